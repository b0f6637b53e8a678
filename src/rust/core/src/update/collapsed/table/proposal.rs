//! Reversible proposals for a table's parameters: slice updates of the surrogate posterior, each
//! along a coordinate that is chosen at random.
//!
//! A radius and its probability lie along a narrow ridge, which may have several modes. So in most
//! moves of a radius, the probability keeps its distance from its conditional mode, in standard
//! deviations.

use super::pattern::HeldPattern;
use crate::base::numeric::logit;
use crate::base::random::{uniform, Rng};
use crate::mcmc::slice;
use crate::model::{LogRadii, Model, PairKernel, Values, PROB};

/// The fewest and the most slice updates of each coordinate. Between those, they cost about as much
/// as the exact evaluation.
const FEWEST_UPDATES: usize = 5;
const MOST_UPDATES: usize = 24;
/// A kernel with no more different discs than this in a pattern has wide brackets.
const FEW_DISCS: usize = 8;
/// The widest bracket of a slice for the radius or the probability of a few discs, and for anything
/// else. Most are narrower, down to a share of that.
const WIDEST_IF_FEW: f64 = 10.0;
const WIDEST: f64 = 1.5;
const NARROWEST: f64 = 0.05;
/// The share of the moves of a radius that follow the ridge.
const RIDGE_SHARE: f64 = 0.8;

/// The parameters, as the surrogate's chain has them.
pub struct Position {
    pub values: Values,
    /// One for each pattern that moves.
    pub factors: Vec<f64>,
    pub log_radii: LogRadii,
}

impl Position {
    pub fn present(patterns: &[HeldPattern], log_radii: LogRadii) -> Self {
        let values = Values::from_slice(patterns[0].held.kernel().values());
        Self {
            values,
            factors: patterns.iter().map(|own| own.held.kernel().size()).collect(),
            log_radii,
        }
    }

    /// False if some pattern cannot afford them.
    fn set_radii(&self, patterns: &mut [HeldPattern], pair: usize) -> bool {
        let mut each = patterns.iter_mut().zip(&self.factors);
        each.all(|(pattern, &factor)| pattern.set_radii(pair, &self.values, factor))
    }

    fn log_surrogate(&self, patterns: &[HeldPattern], pair: usize) -> f64 {
        patterns.iter().map(|pattern| pattern.log_surrogate(pair, &self.values)).sum()
    }

    /// Moves the free values of one kernel.
    pub fn move_kernel(
        &mut self,
        model: &Model,
        patterns: &mut [HeldPattern],
        (pair, kernel): (usize, &PairKernel),
        rng: &mut Rng,
    ) {
        let free: Vec<usize> = kernel.values.clone().filter(|&k| model.prior.is_free(k)).collect();
        let discs: usize = patterns.iter().map(|pattern| pattern.surrogates[pair].cost()).sum();
        if !self.set_radii(patterns, pair) {
            return;
        }
        let points: usize = patterns.iter().map(|pattern| pattern.held.order.len()).sum();
        let updates = (3 * points / (12 * patterns.len() + discs))
            .clamp(FEWEST_UPDATES, MOST_UPDATES + points / 100);
        for _ in 0..free.len() * updates {
            let index = free[(uniform(rng) * free.len() as f64) as usize];
            let is_level = index <= kernel.values.start + PROB || Some(index) == kernel.core();
            let widest = if is_level && discs <= FEW_DISCS * patterns.len() {
                WIDEST_IF_FEW
            } else {
                WIDEST
            };
            self.move_value(model, patterns, (pair, kernel), (index, widest), rng);
        }
    }

    /// The surrogates' radii must be the present ones, and are so afterwards.
    fn move_value(
        &mut self,
        Model { prior, .. }: &Model,
        patterns: &mut [HeldPattern],
        (pair, kernel): (usize, &PairKernel),
        (index, widest): (usize, f64),
        rng: &mut Rng,
    ) {
        let (moves_radii, prob) = (kernel.sets_radius(index), kernel.values.start + PROB);
        let follows = moves_radii && prior.is_free(prob) && uniform(rng) < RIDGE_SHARE;
        let from = [self.values[index], self.values[prob]];
        let (mode, spread) = if follows { ridge(patterns, pair) } else { (0.0, 1.0) };
        let distance = if follows { prior.coordinate(prob, from[1]) - mode } else { 0.0 };
        let mut last = 0.0;
        let mut density = |step: f64| {
            let is_new = std::mem::replace(&mut last, step) != step;
            (self.values[prob], self.values[index]) = (from[1], from[0]);
            if step != 0.0 {
                self.values[index] = prior.moved(index, from[0], step);
            }
            let mut sum =
                prior.log_density_of(index, self.values[index]) + kernel.log_prior(&self.values);
            if !sum.is_finite() || (moves_radii && is_new && !self.set_radii(patterns, pair)) {
                return f64::NEG_INFINITY;
            }
            if follows {
                let (new_mode, new_spread) =
                    if is_new { ridge(patterns, pair) } else { (mode, spread) };
                if step != 0.0 {
                    self.values[prob] =
                        prior.value_at(prob, new_mode + distance * new_spread / spread);
                }
                sum += prior.log_density_of(prob, self.values[prob]) + new_spread.ln();
            }
            sum + self.log_surrogate(patterns, pair)
        };
        // The last value that a slice tries is the one that it takes, unless it stays.
        if step_by_slice(&mut density, widest, rng) == 0.0 {
            density(0.0);
        }
    }

    /// Moves the factor of a lone pattern; or else the standard deviation of the log factors, and all
    /// of them in proportion.
    pub fn move_factors(
        &mut self,
        model: &Model,
        patterns: &mut [HeldPattern],
        pairs: &[usize],
        rng: &mut Rng,
    ) {
        for _ in 0..2 {
            let (logs, sd): (Values, f64) =
                (self.factors.iter().map(|x| x.ln()).collect(), self.log_radii.sd);
            let mut density = |step: f64| {
                let mut sum = if let [log] = logs[..] {
                    self.factors[0] = (log + step).exp();
                    -0.5 * ((log + step) / sd).powi(2)
                } else {
                    self.log_radii.sd = sd * step.exp();
                    self.factors = logs.iter().map(|log| (log * step.exp()).exp()).collect();
                    model.population.map_or(0.0, |prior| prior.log_prior(self.log_radii))
                };
                let is_sound = self.factors.iter().all(|factor| factor.is_normal());
                for &pair in pairs {
                    if !(is_sound && sum.is_finite() && self.set_radii(patterns, pair)) {
                        return f64::NEG_INFINITY;
                    }
                    sum += self.log_surrogate(patterns, pair);
                }
                sum
            };
            let width = if logs.len() == 1 { 12.0 * sd } else { WIDEST_IF_FEW };
            if step_by_slice(&mut density, width, rng) == 0.0 {
                density(0.0);
            }
        }
    }
}

/// From zero, in a bracket of random width.
fn step_by_slice(density: &mut dyn FnMut(f64) -> f64, widest: f64, rng: &mut Rng) -> f64 {
    let width = widest * NARROWEST.powf(uniform(rng).powi(2));
    slice::within(density, 0.0, slice::bracket(0.0, width, rng), rng)
}

/// About the mode and the standard deviation of the logit of a kernel's probability, at the radii
/// that were last set. Its density is taken as `prob (1 - prob)^(close + 1) exp(slope * prob)`.
fn ridge(patterns: &[HeldPattern], pair: usize) -> (f64, f64) {
    let close: f64 = patterns.iter().map(|pattern| pattern.surrogates[pair].discs.close).sum();
    let mut prob = 0.6;
    for _ in 0..2 {
        let of_pattern =
            |own: &HeldPattern| own.surrogates[pair].discs.slope(&own.regressions()[pair], prob);
        let slope = patterns.iter().map(of_pattern).sum::<f64>().max(0.0);
        let middle = close + 2.0 - slope;
        prob = (2.0 / (middle + (middle * middle + 4.0 * slope).sqrt())).min(1.0 - 1e-9);
    }
    (logit(prob), ((close + 1.0) * prob * prob + (1.0 - prob).powi(2)).sqrt().recip())
}

//! The approximate posterior of a disc's log radius as a step function, and proposals from it.
//!
//! The approximation comes from a *surface*, which stands for the smooth part of the log
//! likelihood. The surface's error is smooth in the radius, so a chain corrects most of it with one
//! number that it learns in warm-up. This *tilt* multiplies the approximate density by
//! `exp(tilt * score)`, where the *score* is the standardised radius. The *tempered* approximation
//! is the density raised to a power below 1, without a tilt.
//!
//! A *ridge* is the conditional posterior of the logit of `prob`, the probability of deletion, at
//! one radius. It has a mean (`centre`) and a standard deviation (`spread`).

use super::pieces::Approximation;
use super::ridge::Ridge;
use super::surface::Surface;
use crate::base::numeric::logistic;
use crate::base::random::{between, normal, uniform, Rng};
use crate::mcmc::Piecewise;
use crate::model::{DiscPrior, Prior};

/// The fraction of proposals from the tempered approximation, whose tails are heavier than the true
/// posterior's.
const TEMPERED_PROBABILITY: f64 = 0.04;
/// The fraction of an antithetic [`Proposal`]'s draws that are made to cross the median.
const ANTITHETIC_PROBABILITY: f64 = 0.9;
/// The limit on a score's absolute value, so that a tilt learnt near the mode cannot raise a far
/// region above the mode.
const MAX_SCORE: f64 = 4.0;

/// An interval of radii on which the approximate density is constant.
struct Step {
    /// The ends of the step, as log radii.
    span: [f64; 2],
    ridge: Ridge,
    /// The log density, relative to the highest step.
    log_density: f64,
    /// The radius's distance from the posterior mean, in standard deviations.
    score: f64,
}

impl Step {
    /// The step's density, not normalised, when raised to a `power` and then tilted.
    fn height(&self, power: f64, tilt: f64) -> f64 {
        (power * self.log_density + tilt * self.score).exp().max(1e-300)
    }
}

pub struct RadiusPosterior {
    /// The least and the greatest radius that the steps cover.
    range: [f64; 2],
    steps: Vec<Step>,
    /// The power to which the density is raised to temper it.
    power: f64,
    /// The tempered density of the log radius.
    tempered: Piecewise,
}

impl RadiusPosterior {
    /// Builds the step function for data with `count` points. `distances` are those of all pairs of
    /// points within each pattern, up to the surface's greatest radius, in increasing order.
    pub fn new(surface: &Surface, prior: &DiscPrior, distances: &[f64], count: usize) -> Self {
        let approximation = Approximation { surface, prior, distances };
        let mut steps: Vec<Step> = (approximation.pieces().iter())
            .map(|piece| {
                let (ridge, log_density) = approximation.value(piece);
                Step { span: [piece.from.ln(), piece.to.ln()], ridge, log_density, score: 0.0 }
            })
            .collect();
        standardise(&mut steps);

        // The error of the surface grows with the number of points, so more points get more
        // tempering.
        let power = (100.0 / count as f64).min(1.0 / 3.0);
        let mut tempered = Piecewise::default();
        fill_density(&steps, power, 0.0, &mut tempered);
        Self { range: surface.range, steps, power, tempered }
    }

    pub fn largest_radius(&self) -> f64 {
        self.range[1]
    }

    /// A starting radius from the tempered density, which is wider than the posterior and has all
    /// its modes.
    pub fn disperse(&self, rng: &mut Rng) -> f64 {
        self.draw(&self.tempered, rng)
    }

    /// An overdispersed probability of deletion to go with a radius, or None if the prior rules the
    /// draw out.
    pub fn disperse_prob(&self, radius: f64, prior: &Prior, rng: &mut Rng) -> Option<f64> {
        let ridge = self.ridge(radius);
        let prob = logistic(ridge.centre + 2.0 * ridge.spread * normal(rng));
        prior.on_logit_scale(prob).is_finite().then_some(prob)
    }

    pub fn ridge(&self, radius: f64) -> Ridge {
        self.nearest(radius).ridge
    }

    pub fn score(&self, radius: f64) -> f64 {
        self.nearest(radius).score
    }

    /// Draws a radius from a density of the log radius, and keeps it within the range.
    fn draw(&self, law: &Piecewise, rng: &mut Rng) -> f64 {
        law.draw(rng).map_or(f64::INFINITY, f64::exp).clamp(self.range[0], self.range[1])
    }

    /// The step that holds a radius, or the first or last step for a radius beyond the range.
    fn nearest(&self, radius: f64) -> &Step {
        let (log_radius, last) = (radius.ln(), self.steps.len() - 1);
        &self.steps[self.steps[..last].partition_point(|step| step.span[1] < log_radius)]
    }
}

/// Makes the log densities relative to the highest, and sets the scores.
fn standardise(steps: &mut [Step]) {
    let top = steps.iter().map(|step| step.log_density).fold(f64::MIN, f64::max);
    steps.iter_mut().for_each(|step| step.log_density -= top);

    let radius = |step: &Step| (0.5 * (step.span[0] + step.span[1])).exp();
    let mass = |step: &Step| step.height(1.0, 0.0) * (step.span[1] - step.span[0]);
    let integral = |of: &dyn Fn(f64) -> f64| steps.iter().map(|s| mass(s) * of(radius(s))).sum();
    let total: f64 = integral(&|_| 1.0);
    let mean = integral(&|radius| radius) / total;
    let sd = (integral(&|radius| (radius - mean).powi(2)) / total).sqrt().max(1e-12 * mean);
    for step in steps {
        step.score = ((radius(step) - mean) / sd).clamp(-MAX_SCORE, MAX_SCORE);
    }
}

/// Refills `law` with the steps, at their heights under a power and a tilt.
fn fill_density(steps: &[Step], power: f64, tilt: f64, law: &mut Piecewise) {
    law.clear();
    steps
        .iter()
        .for_each(|step| law.add_flat(step.span[0], step.span[1], step.height(power, tilt)));
}

/// A proposal from the tilted approximation mixed with the tempered one. Unless it is antithetic,
/// it is independent of the present radius. A proposal caches its tilted density, so it must serve
/// only one [`RadiusPosterior`].
#[derive(Default)]
pub struct Proposal {
    /// The tilt for which `tilted` was last built.
    tilt: Option<f64>,
    tilted: Piecewise,
    is_antithetic: bool,
}

impl Proposal {
    /// A proposal that mostly goes to the other side of the median, which offsets the correlation
    /// that rejections cause.
    pub fn antithetic() -> Self {
        Self { is_antithetic: true, ..Self::default() }
    }

    /// Draws a radius, given the present radius `from`. Also returns the log Hastings ratio: the
    /// density of the reverse proposal over that of the forward one, in the log radius. The log
    /// ratio is minus infinity if `from` is beyond the range.
    pub fn draw(
        &mut self,
        posterior: &RadiusPosterior,
        tilt: f64,
        from: f64,
        rng: &mut Rng,
    ) -> (f64, f64) {
        if self.tilt.replace(tilt) != Some(tilt) {
            fill_density(&posterior.steps, 1.0, tilt, &mut self.tilted);
        }
        let density = |radius: f64| {
            let step = posterior.nearest(radius);
            (1.0 - TEMPERED_PROBABILITY) * step.height(1.0, tilt) / self.tilted.total()
                + TEMPERED_PROBABILITY * step.height(posterior.power, 0.0)
                    / posterior.tempered.total()
        };
        let (to, ratio_of_sides) = if self.is_antithetic && uniform(rng) < ANTITHETIC_PROBABILITY {
            self.draw_across_median(posterior, from, rng)
        } else {
            let law = if uniform(rng) < TEMPERED_PROBABILITY {
                &posterior.tempered
            } else {
                &self.tilted
            };
            (posterior.draw(law, rng), 1.0)
        };
        let is_scanned = (posterior.range[0]..=posterior.range[1]).contains(&from);
        (to, (if is_scanned { ratio_of_sides * density(from) } else { 0.0 } / density(to)).ln())
    }

    /// Draws from the mixture, given that the radius crosses the median of the tilted density. Also
    /// returns the mass of the far side over the mass of the present side.
    fn draw_across_median(
        &self,
        posterior: &RadiusPosterior,
        from: f64,
        rng: &mut Rng,
    ) -> (f64, f64) {
        let Some(median) = self.tilted.quantile(0.5) else { return (from, 1.0) };
        let goes_up = from.ln() < median;
        // The range of probabilities on the far side, for a density with this mass below the
        // median.
        let side = |below: f64| if goes_up { [below, 1.0] } else { [0.0, below] };
        let (tilted, tempered) = (side(0.5), side(posterior.tempered.cdf(median)));
        let of_tempered = TEMPERED_PROBABILITY * (tempered[1] - tempered[0]);
        let mass = 0.5 * (1.0 - TEMPERED_PROBABILITY) + of_tempered;
        let (law, [low, high]) = if mass * uniform(rng) < of_tempered {
            (&posterior.tempered, tempered)
        } else {
            (&self.tilted, tilted)
        };
        let to = law.quantile(between(low, high, rng)).map_or(from, f64::exp);
        (to.clamp(posterior.range[0], posterior.range[1]), mass / (1.0 - mass))
    }
}

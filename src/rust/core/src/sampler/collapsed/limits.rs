//! The limits of the softcore radii, with the radii in tow, while the gaps are held.
//!
//! Each radius keeps its quantile between `min` and the lesser of `max` and the distance to the
//! nearest younger point, so no move breaks a constraint. The proposal is a reversible run of
//! slice updates on a stand-in for the posterior. There, the effect of the open areas is
//! `gain * sum_i (births after i) * (area of disc i) / |W|`, and warm-up learns the gain.

use std::f64::consts::PI;

use super::Collapsed;
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern, Window};
use crate::model::{Prior, Softcore, SoftcorePrior};
use crate::random::{accept, uniform, Rng};
use crate::sampler::{admissible, slice, State};

const LEARNING_RATE: f64 = 0.1;
/// How often the proposal is confined, in case the stand-in is poor.
const CONFINED_SHARE: f64 = 0.2;

#[derive(Clone, Copy, Default)]
struct Held {
    ceiling: f64,
    quantile: f64,
    /// What multiplies the squared radius in the stand-in.
    weight: f64,
}

impl Held {
    #[inline]
    fn room(&self, kernel: &Softcore) -> f64 {
        self.ceiling.min(kernel.max) - kernel.min
    }

    #[inline]
    fn radius(&self, kernel: &Softcore) -> f64 {
        kernel.min + self.quantile * self.room(kernel)
    }
}

#[derive(Default)]
pub struct Quantiles {
    points: Vec<Held>,
    /// The largest values that `min` and `max` may take.
    ceilings: [f64; 2],
}

impl Quantiles {
    /// The log of the Jacobian, and the stand-in's sum.
    fn terms(&self, kernel: &Softcore) -> [f64; 2] {
        let (mut log_jacobian, mut sum) = (0.0, 0.0);
        for chunk in self.points.chunks(16) {
            let mut product = 1.0;
            for point in chunk {
                product *= point.room(kernel);
                sum += point.weight * point.radius(kernel).powi(2);
            }
            log_jacobian += f64::ln(product);
        }
        [log_jacobian, sum]
    }

    fn propose(&self, prior: &SoftcorePrior, from: Softcore, gain: f64, rng: &mut Rng) -> Softcore {
        let count = self.points.len();
        let density = |kernel: Softcore| {
            let [log_jacobian, sum] = self.terms(&kernel);
            prior.log_density(&kernel, count) + log_jacobian + gain * sum
        };
        let width = if uniform(rng) < CONFINED_SHARE {
            self.ceilings[1] * ((count + 1) as f64).powf(-uniform(rng))
        } else {
            1e3 * self.ceilings[1]
        };
        let confine = |value: f64, low: f64, high: f64, rng: &mut Rng| {
            let [from, to] = slice::bracket(value, width, rng);
            [from.max(low), to.min(high)]
        };

        let mut kernel = from;
        for moves_max in [true, false, true] {
            let Softcore { min, max } = kernel;
            if moves_max && prior.max.is_free() {
                let range = confine(max, min.max(prior.max.lower), self.ceilings[1], rng);
                kernel.max = slice::within(|max| density(Softcore { min, max }), max, range, rng);
            } else if !moves_max && prior.min.is_free() {
                let range = confine(min, prior.min.lower, max.min(self.ceilings[0]), rng);
                kernel.min = slice::within(|min| density(Softcore { min, max }), min, range, rng);
            }
        }
        kernel
    }
}

impl Collapsed {
    /// Keeps `max` at or below `horizon`.
    pub fn update_limits(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        (lambda, prior): (&Prior, &SoftcorePrior),
        horizon: f64,
        warming_up: bool,
        state: &mut State<Softcore>,
    ) -> Result<()> {
        neighbours.find_points(pattern, horizon)?;
        self.hold_quantiles(pattern, neighbours, horizon, state);
        let gain = 1.0 + state.tuning;
        let to = self.limits.propose(prior, state.kernel, gain, &mut state.rng);
        self.radii.clear();
        let radii = self.limits.points.iter().map(|p| p.radius(&to).min(p.ceiling).min(to.max));
        self.radii.extend(radii);
        let weight = self.weigh_proposal(pattern, neighbours, lambda, &state.times, 1.0)?;

        let rise = self.limits.terms(&to)[1] - self.limits.terms(&state.kernel)[1];
        let error = weight.log_density - self.weight.log_density - gain * rise;
        if accept(error, &mut state.rng) {
            self.adopt_proposal(weight, to, state);
        }
        if warming_up && error.is_finite() {
            state.tuning += LEARNING_RATE * error * rise / (1.0 + rise * rise);
        }
        Ok(())
    }

    fn hold_quantiles(
        &mut self,
        pattern: &Pattern,
        neighbours: &Neighbours,
        horizon: f64,
        state: &State<Softcore>,
    ) {
        let Quantiles { points, ceilings } = &mut self.limits;
        points.resize(pattern.len(), Held::default());
        *ceilings = [horizon; 2];
        for (point, later) in self.gaps.order().rev().zip(1..) {
            let held = &mut points[point];
            held.ceiling = admissible::largest_radius(&state.times, neighbours, point, horizon);
            let above_min = state.radii[point] - state.kernel.min;
            held.quantile = (above_min / held.room(&state.kernel)).clamp(0.0, 1.0);
            held.weight = PI * f64::from(later) / pattern.window.volume();
            ceilings[0] = ceilings[0].min(held.ceiling);
        }
    }
}

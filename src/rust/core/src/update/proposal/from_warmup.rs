//! Random-walk proposals for the kernel's parameters and the levels, from the covariance that
//! warm-up learns.
//!
//! A *level* is the factor `lambda` that scales one type's intensity.

use super::moves::{level_shifts_of_zero, Move};
use crate::base::random::{normal, uniform};
use crate::model::KernelPrior;
use crate::state::{PatternView, View};
use crate::update::common::walk::Step;

/// The share of an estimated shape's walks that are made in the shares of its knots.
const IN_SHARES: f64 = 0.5;

/// A random walk of the free parameters, which the patterns share, and of the level of each type of
/// each pattern.
pub fn walk<const D: usize>(patterns: &mut [PatternView<D>], prior: &KernelPrior) -> Move {
    let rng = &mut patterns[0][0].state.rng;
    if let Some(plain) = prior.in_shares().filter(|_| uniform(rng) < IN_SHARES) {
        return walk_one(patterns, &plain);
    }
    let mut rng = rng.clone();
    let (step, levels) = (Step::new(prior, &mut rng), patterns.iter().flatten().count() as f64);
    let mut of_type =
        |view: &View<D>| step.shifts(view.state, levels.powf(-0.5) * normal(&mut rng));
    let of_patterns = patterns.iter().map(|types| types.iter().map(&mut of_type).unzip());
    let (shifts, level_shifts): (Vec<Vec<_>>, Vec<_>) = of_patterns.unzip();
    patterns[0][0].state.rng = rng;
    Move::shifted(patterns, prior, &shifts[0][0], level_shifts)
}

/// A random walk of one coordinate, at any scale, with the levels as they are. At least half the
/// time that coordinate is the first.
fn walk_one<const D: usize>(patterns: &mut [PatternView<D>], prior: &KernelPrior) -> Move {
    let (free, rng): (Vec<usize>, _) = (prior.free().collect(), &mut patterns[0][0].state.rng);
    let index = *free.get((2.0 * uniform(rng) * free.len() as f64) as usize).unwrap_or(&free[0]);
    let mut shifts = prior.axis(index);
    shifts[index] = 3.0 * 0.05_f64.powf(uniform(rng).powi(2)) * normal(rng);
    Move::shifted(patterns, prior, &shifts, level_shifts_of_zero(patterns))
}

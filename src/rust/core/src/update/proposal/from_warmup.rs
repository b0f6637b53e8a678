//! Random-walk proposals for the kernel's parameters and the baselines, from the covariance that
//! warm-up learns.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The kernel's *coordinates*
//! are its parameters on the scales on which they move, such as logs and logits.

use super::moves::{zero_baseline_shifts, Move};
use crate::base::random::{normal, uniform};
use crate::model::KernelPrior;
use crate::state::{PatternView, View};
use crate::update::common::walk::Step;

/// An estimated shape is a spline for the fall of deletion with distance, and its usual coordinates
/// are the distances of its knots, untransformed. With this probability, a walk uses instead the
/// logit of the ratio of each distance to the next.
const KNOT_RATIO_PROBABILITY: f64 = 0.5;

/// A random walk of the free parameters, which the patterns share, and of the baseline of each type
/// of each pattern. With an estimated shape, the move may instead be [`walk_one`] in the knots'
/// ratios.
pub fn walk<const D: usize>(patterns: &mut [PatternView<D>], prior: &KernelPrior) -> Move {
    let rng = &mut patterns[0][0].state.rng;
    if let Some(in_ratios) =
        prior.in_knot_ratios().filter(|_| uniform(rng) < KNOT_RATIO_PROBABILITY)
    {
        return walk_one(patterns, &in_ratios);
    }
    let mut rng = rng.clone();
    // Each baseline gets noise of its own, which shrinks with the number of baselines.
    let (step, baseline_count) =
        (Step::new(prior, &mut rng), patterns.iter().flatten().count() as f64);
    let mut of_type =
        |view: &View<D>| step.shifts(view.state, baseline_count.powf(-0.5) * normal(&mut rng));
    let of_patterns = patterns.iter().map(|types| types.iter().map(&mut of_type).unzip());
    let (shifts, baseline_shifts): (Vec<Vec<_>>, Vec<_>) = of_patterns.unzip();
    patterns[0][0].state.rng = rng;
    // The kernel takes the shifts of the first type of the first pattern.
    Move::shifted(patterns, prior, &shifts[0][0], baseline_shifts)
}

/// A random walk of one free coordinate, with a random scale, that leaves the baselines as they
/// are. At least half the time that coordinate is the first free one, which is the radius unless
/// that is fixed.
fn walk_one<const D: usize>(patterns: &mut [PatternView<D>], prior: &KernelPrior) -> Move {
    let (free, rng): (Vec<usize>, _) = (prior.free().collect(), &mut patterns[0][0].state.rng);
    let index = *free.get((2.0 * uniform(rng) * free.len() as f64) as usize).unwrap_or(&free[0]);
    let mut shifts = prior.axis(index);
    shifts[index] = 3.0 * 0.05_f64.powf(uniform(rng).powi(2)) * normal(rng);
    Move::shifted(patterns, prior, &shifts, zero_baseline_shifts(patterns))
}

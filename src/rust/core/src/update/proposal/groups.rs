//! Random-walk proposals that move all the random effects of a grouping factor together.
//!
//! A *direction* is a vector in the space of the kernels' parameters. Under hierarchical pooling
//! each pattern has a *size*, which is its radius or a factor that scales all its radii.
//! [`LogRadii`] has the mean and the standard deviation of the log sizes.

use super::moves::{zero_baseline_shifts, Move};
use crate::base::random::normal;
use crate::model::{GroupDirection, LogRadii, Model};
use crate::state::PatternView;
use crate::update::common::groups::{position_of, random_width, ShiftedPosition};

/// Proposes a normal step along a direction, with a random scale. Returns the proposal, and the
/// `LogRadii` to store if it is accepted. The intensities do not change. None if the prior rules
/// the step out.
pub fn walk_group<const D: usize>(
    model: &Model<D>,
    (patterns, log_radii): (&mut [PatternView<D>], LogRadii),
    direction: GroupDirection,
) -> Option<(Move, LogRadii)> {
    let (from, rng) = (position_of(patterns, log_radii), &mut patterns[0][0].state.rng);
    let step = 0.25 * random_width(rng) * normal(rng);
    let ShiftedPosition { position, kernels, log_prior } =
        ShiftedPosition::new(model, &from, direction, step)?;
    let log_ratio = log_prior - ShiftedPosition::new(model, &from, direction, 0.0)?.log_prior;
    let baseline_shifts = zero_baseline_shifts(patterns);
    // `rise` serves only proposals that come from a precomputed posterior.
    Some((Move { kernels, baseline_shifts, log_ratio, rise: None }, position.log_radii))
}

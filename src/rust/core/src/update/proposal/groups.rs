//! Random-walk proposals that move all the random effects of a grouping factor together.
//!
//! A *direction* is a vector in the space of the kernels' parameters. A pattern's *size* scales its
//! radii under hierarchical pooling.

use super::moves::{zero_baseline_shifts, Move};
use crate::base::random::normal;
use crate::model::{GroupDirection, LogRadii, Model};
use crate::state::PatternView;
use crate::update::common::groups::{position_of, random_width, ShiftedPosition};

/// A random walk along a direction, with the distribution of sizes that it leads to. The
/// intensities stay. None if the prior rules the step out.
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
    Some((Move { kernels, baseline_shifts, log_ratio, rise: None }, position.log_radii))
}

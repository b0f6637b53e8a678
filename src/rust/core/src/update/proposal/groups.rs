//! Random-walk proposals that move all the random effects of a grouping factor together.
//!
//! A *line* is one direction in the space of the kernels' parameters. A pattern's *size* scales its
//! radii under hierarchical pooling.

use super::moves::{level_shifts_of_zero, Move};
use crate::base::random::normal;
use crate::model::{GroupLine, LogRadii, Model};
use crate::state::PatternView;
use crate::update::common::groups::{position_of, random_width, Shifted};

/// A random walk along a line, with the distribution of sizes that it leads to. The
/// intensities stay. None if the prior rules the step out.
pub fn walk_group<const D: usize>(
    model: &Model<D>,
    (patterns, log_radii): (&mut [PatternView<D>], LogRadii),
    line: GroupLine,
) -> Option<(Move, LogRadii)> {
    let (from, rng) = (position_of(patterns, log_radii), &mut patterns[0][0].state.rng);
    let step = 0.25 * random_width(rng) * normal(rng);
    let Shifted { position, kernels, log_prior } = Shifted::new(model, &from, line, step)?;
    let log_ratio = log_prior - Shifted::new(model, &from, line, 0.0)?.log_prior;
    let level_shifts = level_shifts_of_zero(patterns);
    Some((Move { kernels, level_shifts, log_ratio, rise: None }, position.log_radii))
}

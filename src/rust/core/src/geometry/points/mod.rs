//! Point patterns, and the search for neighbours.

mod grid;
mod pattern;

pub use grid::{Buckets, Grid};
pub use pattern::{too_many_pairs, Neighbour, Neighbours, Pattern, MAX_PAIRS};

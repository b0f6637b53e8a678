//! The first state of a chain. Starts are more dispersed than the posterior, so that chains can
//! reveal a failure to converge. Any starting values that the user gave are kept.

mod common;
mod disc;
mod general;
mod order;
mod truth;
mod types;

pub use common::draw_radii;
#[cfg(test)]
pub use common::start_type;
pub use disc::start_discs;
pub use general::{start_general, start_trains};
pub use truth::{start_above_closest, start_truths};

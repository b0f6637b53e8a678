//! The first state of a chain: more dispersed than the posterior, but for any values that were
//! given.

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

//! What an update is, and the steps that several blocks share.

pub(super) mod groups;
mod interface;
pub(super) mod prob;
pub(super) mod walk;

pub use groups::update_groups;
pub use interface::{check_reach, within_radius_range, Iteration, Update};
pub use walk::learn_walk;

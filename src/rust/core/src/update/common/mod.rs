//! What an update is, and the steps that several blocks share.

pub(super) mod groups;
mod interface;
pub(super) mod prob;
pub(super) mod walk;

pub use groups::update_groups;
pub use interface::{check_reach, when_radius, Iteration, Update};
pub use walk::learn_walk;

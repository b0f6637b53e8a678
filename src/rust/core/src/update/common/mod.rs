//! The trait of an MCMC update, and the steps that several samplers share: updates of random
//! effects (`groups`) and of the probability of deletion (`prob`), and an adaptive random walk
//! (`walk`).

pub(super) mod groups;
mod interface;
pub(super) mod prob;
pub(super) mod walk;

pub use groups::update_groups;
pub use interface::{check_reach, within_radius_range, Iteration, Update};
pub use walk::learn_walk;

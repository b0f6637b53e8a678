//! What an update is, and the steps that several blocks share.

mod interface;
mod population;
pub(super) mod prob;
pub(super) mod walk;

pub use interface::{check_reach, when_radius, Iteration, Update};
pub use population::update_population;
pub use walk::learn_walk;

//! Metropolis-Hastings proposals for any kernel. An update decides on them by its own likelihood.

mod decay;
mod from_scan;
mod from_warmup;
mod groups;
mod moves;
mod radii;

pub use decay::walk_decay;
pub use from_scan::ScanProposal;
pub use from_warmup::walk;
pub use groups::walk_group;
pub use moves::Move;
pub use radii::carry_radii;

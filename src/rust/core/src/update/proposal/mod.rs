//! Metropolis-Hastings proposals for the parameters of any kernel. The update that uses a proposal
//! adds the likelihood to its ratio, and accepts or rejects it.
//!
//! `moves` defines a proposal. `from_scan` draws one from an approximate posterior that was
//! computed in advance, and `from_warmup` from a learnt covariance. `decay` proposes the rate at
//! which deletion fades with age, `groups` proposes random effects, and `radii` moves the points'
//! own radii to suit a proposal.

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

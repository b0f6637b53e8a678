//! The exchange update moves the kernel together with the factor `lambda` that scales the
//! intensity. The exchange algorithm cancels the likelihood's intractable integral by simulation,
//! so the update needs neither the deleted events nor the areas that the points' discs cover.
//!
//! `sweep` chooses the proposals, `decision` accepts or rejects one, and `auxiliary_points` makes
//! the simulation.

mod auxiliary_points;
mod decision;
mod sweep;

pub use sweep::Exchange;

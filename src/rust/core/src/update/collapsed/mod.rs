//! The updates that integrate out the *thinned events*, the latent events that older survivors
//! deleted. A survivor is a point that was not deleted.
//!
//! Let V be the integral, over the window and the birth times from 0 to 1, of the probability that
//! a new event would survive. The likelihood of the n points of one type and their birth times, at
//! the intensity `lambda`, is `lambda^n exp(-lambda V)`, times the probability that none of them is
//! deleted by an older one. If the intensity varies in space, all areas and volumes are weighted by
//! the relative intensity, and nothing else changes.
//!
//! While the kernel moves, these updates *hold* the order of birth fixed, and change the birth
//! times to suit the new kernel. `order` and `gaps` define that reparametrisation. `discs` is the
//! sweep for points whose discs all have one radius and one probability of deletion, and
//! `any_kernel` is the sweep for other kernels that do not decay with age. `birth_times` and
//! `radii` update one point at a time.

mod any_kernel;
mod birth_times;
mod discs;
mod gaps;
mod order;
mod radii;

pub use any_kernel::HeldOrderSweep;
pub use birth_times::BirthTimes;
pub use discs::{DiscCollapsed, HeldDiscs};
pub use radii::RadiiByCells;

#[cfg(test)]
mod tests;

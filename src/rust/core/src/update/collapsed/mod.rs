//! The updates that integrate the thinned events out, while the order of birth is held.
//!
//! With V the volume of space and time that escapes the shadows, the likelihood of one type is
//! `lambda^n exp(-lambda V)`, times the probability that its points escape the older ones. If the
//! intensity varies in space, all areas and volumes are weighted by the relative intensity, and
//! nothing else changes.
//!
//! The *thinned events* are the latent events that older survivors deleted. A survivor's *shadow*
//! is the region in which it may delete younger events. The order is *held* in that it stays fixed
//! while the kernel moves and the birth times follow.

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

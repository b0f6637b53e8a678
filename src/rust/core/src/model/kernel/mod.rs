//! Repulsion kernels: how a survivor deletes the points born after it.
//!
//! A family of kernels is one file, and a line in [`family_named`]. The simulator and every update
//! that needs no exact areas then take it.

mod disc;
mod family;
mod normal;
mod radii;
mod shaped;
mod softcore;

pub use disc::{Disc, DiscPrior, DISC};
pub use family::{either, Kernel, KernelFamily, Profile, Values};
pub use radii::{draw_below, Quantile, RadiusLaw};
pub use softcore::{Limits, LimitsPrior, SOFTCORE};

pub fn family_named(name: &str) -> Option<&'static KernelFamily> {
    let families = [&DISC, &SOFTCORE, &normal::NORMAL, &shaped::SHAPED];
    families.into_iter().find(|family| family.name == name)
}

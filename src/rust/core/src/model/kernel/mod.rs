//! Repulsion kernels: how a survivor deletes the points born after it.
//!
//! A family of kernels is one file, and an entry in [`family_named`]. The simulator and every
//! update that needs no exact areas then accept the family. A [`Table`] has a kernel for each pair
//! of types.
//!
//! A kernel's parameters are one flat list of *values*.

mod disc;
mod family;
mod knots;
mod normal;
mod pairs;
mod profile;
mod radii;
mod repulsion;
mod shadow;
mod shaped;
mod softcore;
mod table;
mod varying;

pub use disc::{Disc, DiscPrior, DISC};
pub use family::{KernelFamily, ShadowForm, Values};
pub use knots::{distances as knot_distances, KNOTS};
pub use pairs::PairKernel;
pub use profile::{Profile, DECAY, PROB};
pub use radii::{draw_below, Quantile, RadiusLaw};
pub use repulsion::{union_probability, Kernel};
pub use shadow::{Reach, Shadow, Survivor};
pub use softcore::SOFTCORE;
pub use table::Table;
pub use varying::Varying;

pub fn family_named(name: &str) -> Option<&'static KernelFamily> {
    let families =
        [&DISC, &SOFTCORE, &normal::NORMAL, &shaped::SHAPED, &shaped::CORED, &shaped::ESTIMATED];
    families.into_iter().find(|family| family.name == name)
}

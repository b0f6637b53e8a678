//! Repulsion kernels: how a surviving point deletes the points born after it.
//!
//! A family of kernels is defined in one file, and has an entry in [`family_named`]. The simulator
//! then accepts the family, and so does every MCMC update that does not rely on the exact areas of
//! overlapping discs. A [`Table`] has a kernel for each pair of types, and a [`Kernel`] is a table
//! together with the values of its parameters.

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

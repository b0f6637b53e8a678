//! The priors, the repulsion kernels and the intensities.

mod intensity;
mod kernel;
mod prior;

pub use intensity::*;
pub use kernel::{Disc, DiscPrior, Kernel, Softcore, SoftcorePrior};
pub use prior::{Family, GammaLike, Prior};

//! The priors, the repulsion kernels and the intensities.

mod intensity;
mod kernel;
mod prior;

pub use intensity::*;
pub use kernel::{
    either, Disc, DiscPrior, Kernel, NormalRadii, Parameters, Shaped, Softcore, SoftcorePrior,
};
pub use prior::{Family, GammaLike, Prior};

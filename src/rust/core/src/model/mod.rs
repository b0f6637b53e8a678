//! The priors and the repulsion kernels.

mod kernel;
mod prior;

pub use kernel::{Disc, DiscPrior, Kernel, Softcore, SoftcorePrior};
pub use prior::{Family, GammaLike, Prior};

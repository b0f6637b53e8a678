//! The scan: an approximate posterior of a disc's radius and deletion probability, on a grid.
//!
//! The scan depends on the data and the priors alone, and serves for starts and for proposals, so
//! its errors cost speed and never accuracy. The likelihood is the exact step function
//! `q^s(radius)` times a smooth [`Surface`]. Integrating `prob` out of the posterior gives the
//! [`RadiusPosterior`].
//!
//! Any other kernel has too many parameters for a grid, and gets a [`Surrogate`] instead.
//!
//! Here `q = 1 - prob`, and `s(radius)` counts the pairs of points within the radius.

mod close_pairs;
mod exact;
mod features;
mod jump;
mod pieces;
mod posterior;
mod range;
mod ridge;
mod sampled;
mod surface;
mod surrogate;
mod swaps;

pub use exact::ExactScan;
pub use features::{
    first_regression, learn_error, learn_surrogates, mean_decay_factor, rim_fraction,
    SurrogateTerm, VolumeScale,
};
pub use jump::{learn_tilt, Jump};
pub use posterior::{Proposal, RadiusPosterior};
pub use ridge::Ridge;
pub use sampled::SampledScan;
pub use surface::{Surface, WeightedPattern};
pub use surrogate::Surrogate;

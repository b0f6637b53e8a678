//! Approximations to the posterior of a kernel. They serve only for starts and for proposals, so
//! their errors cost speed and never accuracy.
//!
//! The *scan* is an approximate posterior of a disc's radius and its probability of deletion,
//! `prob`, on a grid. It depends on the data and the priors alone. Its likelihood is the product of
//! two factors. One is the exact step function `(1 - prob)^s`, where s counts the pairs of points
//! within the radius. The other is smooth, and a [`Surface`] approximates its log. Integrating
//! `prob` out of the posterior gives the [`RadiusPosterior`].
//!
//! Any other kernel has too many parameters for a grid. It gets a [`Surrogate`] instead: a cheap
//! approximate likelihood, which is evaluated as the chain runs.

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

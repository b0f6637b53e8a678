//! The intensity of the primary events, which are the Poisson points before any are deleted. It is
//! a constant baseline, `lambda`, times a relative intensity that may vary in space.
//!
//! A [`Trend`] gives the relative intensity on a grid, as a function of a vector of parameters.

mod basis;
mod correlation;
mod covariance;
mod factor;
mod families;
mod gp;
mod loglinear;
mod pixels;
mod sharing;
mod sigmoid;
mod trend;

pub use basis::{Basis, Scratch, SlowWaves, Spectrum};
pub use correlation::Loadings;
pub use covariance::Covariance;
pub use factor::Factor;
pub use families::{Gridded, Intensity};
pub use gp::{start_hyperparameters, GpPrior, GpRealisation, KnownValue};
pub use loglinear::{Baseline, LogLinear};
pub use pixels::PixelIntensity;
pub use sharing::{Field, FieldOfTypes, Membership, Sharing};
pub use sigmoid::SigmoidGp;
pub use trend::{Link, Trend};

//! The intensity of the primary events: a baseline, `lambda`, times a relative intensity.
//!
//! The relative intensity of a trend is set by a vector of coordinates, which a chain's state holds
//! as its `field`.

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

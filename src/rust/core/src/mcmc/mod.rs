//! Standard methods of Markov chain Monte Carlo, which know nothing of point patterns.

pub(crate) mod auxiliary_points;
pub mod diagnostics;
pub(crate) mod leapfrog;
mod moments;
mod phase;
mod piecewise;
mod regression;
pub(crate) mod slice;
mod spread;
pub mod thresholds;

pub use moments::Moments;
pub use phase::Phase;
pub(crate) use piecewise::Piecewise;
pub use regression::{Features, Regression, FEATURES};
pub(crate) use spread::next_log_sd;

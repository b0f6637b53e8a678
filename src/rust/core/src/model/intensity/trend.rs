//! What a relative intensity on a grid of pixels must provide.
//!
//! The intensity is a *baseline*, `lambda`, times the relative intensity, or *trend*. The argument
//! `field` is the vector of the trend's coordinates, whether or not it has a Gaussian field.

use super::basis::Scratch;
use super::sharing::Sharing;
use crate::base::random::Rng;
use crate::model::prior::Prior;

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Exponential,
    Logistic,
}

/// A linear predictor on the pixels, as a smooth function of the coordinates. Its [`Link`] turns
/// the predictor into the relative intensity.
pub trait Trend: Send + Sync {
    fn link(&self) -> Link;
    /// About how far each coordinate ranges; zero if it is fixed.
    fn scales(&self) -> &[f64];
    /// How many coordinates, from the first, are parameters that a draw records.
    fn recorded(&self) -> usize;
    /// The coordinates that move jointly with those of other patterns and types, if any do. Their
    /// scales are zero, and [`Self::log_prior`] leaves out the priors of groups and of a field.
    fn sharing(&self) -> Option<&Sharing> {
        None
    }
    /// The terms in which the predictor is linear: for each coordinate from the first, its term on
    /// every pixel.
    fn design(&self) -> &[f64] {
        &[]
    }
    /// Whether an observed point has the relative intensity of its pixel.
    fn bins_points(&self) -> bool;
    /// Dispersed starting coordinates. `given` holds any starting values of the first parameters.
    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64>;
    fn baseline_prior(&self, field: &[f64]) -> Prior;

    /// The terms of the log posterior that involve no pixel, as a density in the coordinates and
    /// any log baseline. Writes the gradient in the coordinates, and returns the value and its
    /// slope in the log baseline.
    fn log_prior(
        &self,
        field: &[f64],
        log_baseline: Option<f64>,
        gradient: &mut [f64],
    ) -> (f64, f64);
    fn predict(&self, field: &[f64], scratch: &mut Scratch, predictor: &mut [f64]);
    /// The chain rule: adds `slopes` in the predictor to the `gradient` of the coordinates. Call
    /// this after [`Self::predict`].
    fn pull_back(&self, field: &[f64], slopes: &[f64], scratch: &mut Scratch, gradient: &mut [f64]);
}

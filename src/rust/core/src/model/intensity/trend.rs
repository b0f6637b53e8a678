//! The interface of a relative intensity on a grid of pixels.
//!
//! The intensity is a constant *baseline*, `lambda`, times the relative intensity, or *trend*. A
//! trend's parameters are on the scales that the sampler uses.

use super::basis::Scratch;
use super::sharing::Sharing;
use crate::base::random::Rng;
use crate::model::prior::Prior;

/// The function that turns a linear predictor into a relative intensity: the inverse link, in the
/// terms of a generalised linear model.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Exponential,
    Logistic,
}

/// A linear predictor on the pixels, as a smooth function of the parameters. Its [`Link`] turns
/// the predictor into the relative intensity.
pub trait Trend: Send + Sync {
    fn link(&self) -> Link;
    /// A rough standard deviation of each parameter, which scales the steps of this trend's own
    /// Hamiltonian update. Zero for a parameter that this update must leave alone.
    fn scales(&self) -> &[f64];
    /// How many parameters, from the first, are saved in every posterior draw. Any others are the
    /// coefficients of a Gaussian process's basis functions.
    fn saved_count(&self) -> usize;
    /// Describes the parameters that are updated jointly with those of other patterns and types,
    /// if there are any. Their scales are zero, and [`Self::log_prior`] leaves out the priors of
    /// their random intercepts and of their Gaussian process.
    fn sharing(&self) -> Option<&Sharing> {
        None
    }
    /// The model matrix of the part of the predictor that is linear in the parameters. It is
    /// stored by columns, with a row for each pixel and a column for each of the first parameters.
    fn design(&self) -> &[f64] {
        &[]
    }
    /// Whether the likelihood gives an observed point the relative intensity of its pixel. If not,
    /// [`Self::log_prior`] includes the log relative intensities at the points' exact locations.
    fn bins_points(&self) -> bool;
    /// Random starting parameters. `given` holds any starting values that the user chose for a
    /// Gaussian process's standard deviation and lengthscale: those values, and not their logs.
    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64>;
    /// The prior of the baseline, given the parameters.
    fn baseline_prior(&self, parameters: &[f64]) -> Prior;

    /// The terms of the log posterior that need no pixel's value: the log prior density of the
    /// parameters, that of the log baseline if one is given, and any terms from the observed
    /// points' exact covariates. Overwrites `gradient` with the derivatives in the parameters.
    /// Returns the value, and its derivative in the log baseline.
    fn log_prior(
        &self,
        parameters: &[f64],
        log_baseline: Option<f64>,
        gradient: &mut [f64],
    ) -> (f64, f64);
    /// Writes the linear predictor on each pixel to `predictor`.
    fn predict(&self, parameters: &[f64], scratch: &mut Scratch, predictor: &mut [f64]);
    /// Applies the chain rule. `slopes` has the derivatives of some function in each pixel's
    /// predictor, and its derivatives in the parameters are added to `gradient`. Call this after
    /// [`Self::predict`], with the same `parameters` and `scratch`.
    fn pull_back(
        &self,
        parameters: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    );
}

//! A relative intensity that is the logistic function of a Gaussian process, which is approximated
//! by a finite basis on a grid of pixels.
//!
//! The *baseline* that multiplies the logistic is the intensity's upper bound. The parameters are
//! the logs of the standard deviation and the lengthscale, and then a standard normal coefficient
//! for each basis function, or *wave*.

use super::basis::{Basis, Scratch};
use super::gp::{start_hyperparameters, GpPrior};
use super::trend::{Link, Trend};
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};
use crate::model::prior::Prior;

pub struct SigmoidGp {
    prior: GpPrior,
    basis: Basis,
    /// A rough prior standard deviation of each parameter, which scales the sampler's steps. It is
    /// zero for a fixed parameter.
    scales: Vec<f64>,
}

impl SigmoidGp {
    pub fn new(prior: GpPrior, basis: Basis) -> Self {
        // The log of a gamma variable has a standard deviation of about `shape^-0.5`, which is
        // capped here at 0.5.
        let spread = |prior: Prior| match prior.fixed() {
            Some(_) => 0.0,
            None => prior.gamma_like().shape.max(4.0).powf(-0.5),
        };
        let scales = prior.hyper.map(spread).into_iter().chain(vec![1.0; basis.waves()]).collect();
        Self { prior, basis, scales }
    }
}

impl Trend for SigmoidGp {
    fn link(&self) -> Link {
        Link::Logistic
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// Every posterior draw saves the first two parameters.
    fn saved_count(&self) -> usize {
        2
    }

    /// The likelihood gives each observed point the relative intensity of its pixel.
    fn bins_points(&self) -> bool {
        true
    }

    /// Random starting parameters. `given` has any starting values of the standard deviation and
    /// the lengthscale themselves, not of their logs.
    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64> {
        let hyper = start_hyperparameters(self.prior.hyper, given, rng);
        hyper.into_iter().chain(self.scales[2..].iter().map(|_| 0.3 * normal(rng))).collect()
    }

    fn baseline_prior(&self, _: &[f64]) -> Prior {
        self.prior.bound
    }

    /// Returns the log prior density of the parameters and of any log baseline, and its derivative
    /// in the log baseline. `log_baseline` is None if the update holds the baseline constant.
    /// Overwrites `gradient` with the derivatives in the parameters.
    fn log_prior(
        &self,
        parameters: &[f64],
        log_baseline: Option<f64>,
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let (mut value, baseline_slope) =
            log_baseline.map_or((0.0, 0.0), |log| self.prior.bound.on_log_scale(log));
        for (k, prior) in self.prior.hyper.iter().enumerate() {
            let (term, slope) = prior.on_log_scale(parameters[k]);
            value += term;
            gradient[k] = slope;
        }
        gradient[2..].iter_mut().zip(&parameters[2..]).for_each(|(slope, white)| *slope = -white);
        (value - 0.5 * dot(&parameters[2..], &parameters[2..]), baseline_slope)
    }

    /// Writes the process's value on each pixel to `predictor`.
    fn predict(&self, parameters: &[f64], scratch: &mut Scratch, predictor: &mut [f64]) {
        self.basis.predict(parameters, scratch, predictor);
    }

    /// Applies the chain rule to `slopes`, the derivatives of some function in each pixel's value,
    /// and adds the result to `gradient`.
    fn pull_back(
        &self,
        parameters: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        self.basis.pull_back(parameters, slopes, scratch, gradient);
    }
}

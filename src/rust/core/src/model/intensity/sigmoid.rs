//! A relative intensity that is the logistic of a Gaussian process, on a basis.
//!
//! The *baseline* that multiplies the logistic is the intensity's upper bound. A `field` holds the
//! logs of the standard deviation and the lengthscale, and then a standard normal for each basis
//! function.

use super::basis::{Basis, Scratch};
use super::gp::{start_hyperparameters, GpPrior};
use super::trend::{Link, Trend};
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};
use crate::model::prior::Prior;

pub struct SigmoidGp {
    prior: GpPrior,
    basis: Basis,
    scales: Vec<f64>,
}

impl SigmoidGp {
    pub fn new(prior: GpPrior, basis: Basis) -> Self {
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

    fn recorded(&self) -> usize {
        2
    }

    fn bins_points(&self) -> bool {
        true
    }

    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64> {
        let hyper = start_hyperparameters(self.prior.hyper, given, rng);
        hyper.into_iter().chain(self.scales[2..].iter().map(|_| 0.3 * normal(rng))).collect()
    }

    fn baseline_prior(&self, _: &[f64]) -> Prior {
        self.prior.bound
    }

    fn log_prior(
        &self,
        field: &[f64],
        log_baseline: Option<f64>,
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let (mut value, baseline_slope) =
            log_baseline.map_or((0.0, 0.0), |log| self.prior.bound.on_log_scale(log));
        for (k, prior) in self.prior.hyper.iter().enumerate() {
            let (term, slope) = prior.on_log_scale(field[k]);
            value += term;
            gradient[k] = slope;
        }
        gradient[2..].iter_mut().zip(&field[2..]).for_each(|(slope, white)| *slope = -white);
        (value - 0.5 * dot(&field[2..], &field[2..]), baseline_slope)
    }

    fn predict(&self, field: &[f64], scratch: &mut Scratch, predictor: &mut [f64]) {
        self.basis.predict(field, scratch, predictor);
    }

    fn pull_back(
        &self,
        field: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        self.basis.pull_back(field, slopes, scratch, gradient);
    }
}

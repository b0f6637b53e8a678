//! A relative intensity whose logarithm is linear in covariates, plus any Gaussian field.
//!
//! The parameters are not the regression coefficients themselves. The caller chooses them so that
//! their posterior is about standard normal, and says how each coefficient that has a prior depends
//! on them.
//!
//! The *baseline* is `lambda`, which multiplies the relative intensity. A *deviation* is the random
//! intercept of the pattern's level of a grouping factor.
//!
//! The first parameters are those with a column in the model matrix: any that are shared with other
//! patterns, including each grouping factor's log standard deviation and deviation, and then the
//! pattern's own, from `Sharing::first_own_coefficient` on. A Gaussian field adds its correlations
//! with other types, the logs of its standard deviation and lengthscale, and a standard normal
//! coefficient for each basis function, or *wave*.

use super::basis::{Basis, Scratch};
use super::gp::start_hyperparameters;
use super::sharing::{Field, Membership, Sharing};
use super::trend::{Link, Trend};
use crate::base::error::{ensure, Result};
use crate::base::numeric::{add_scaled, dot, sum};
use crate::base::random::{normal, Rng};
use crate::model::prior::{LinearPrior, Prior};

/// Where the prior of the baseline comes from.
pub enum Baseline {
    /// The baseline has a prior of its own.
    Own(Prior),
    /// The prior is on the regression's intercept, which is the log baseline plus this linear
    /// function of the parameters.
    Intercept(LinearPrior),
    /// The log baseline is the sum of the pattern's deviations, one for each grouping factor. The
    /// intercept that they deviate from is among the shared parameters.
    Deviations,
}

pub struct LogLinear {
    /// The model matrix, stored by columns. It has a row for each pixel, and a column, or *term*,
    /// for each parameter but the Gaussian field's.
    design: Vec<f64>,
    /// The indices of the parameters whose terms differ between pixels. The term of a variable
    /// that describes a whole pattern, such as a treatment, does not.
    varying: Vec<usize>,
    /// For each column of the model matrix, its value if that is the same on all pixels, and
    /// otherwise zero.
    constants: Vec<f64>,
    /// A known addition to the log intensity on each pixel.
    offset: Vec<f64>,
    /// The sum of each term over the observed points, at their exact locations. Its dot product
    /// with the parameters is the points' contribution to the log likelihood. With a Gaussian
    /// field, the sampler already gives each point the whole relative intensity of its pixel, so
    /// the terms of those pixels have been subtracted.
    observed: Vec<f64>,
    /// The priors of the regression coefficients, each as a function of the parameters.
    priors: Vec<LinearPrior>,
    baseline: Baseline,
    /// The scale of each parameter's steps in this trend's own update. It is zero for those that
    /// move in the joint update of several trends: the shared ones, or all if there is a Gaussian
    /// field.
    scales: Vec<f64>,
    sharing: Sharing,
}

impl LogLinear {
    pub fn new(
        design: Vec<f64>,
        offset: Vec<f64>,
        observed: Vec<f64>,
        priors: Vec<LinearPrior>,
        baseline: Baseline,
        sharing: Sharing,
    ) -> Result<Self> {
        let finite = design.iter().chain(&offset).chain(&observed).all(|x| x.is_finite());
        let sized = design.len() == offset.len() * observed.len();
        let is_sound = finite && sized && sharing.first_own_coefficient() <= observed.len();
        ensure(is_sound, "The covariates are damaged. Fit the model again.")?;
        let (mut varying, mut constants) = (Vec::new(), Vec::new());
        for (parameter, term) in design.chunks(offset.len().max(1)).enumerate() {
            let varies = term.iter().any(|&value| value != term[0]);
            varying.extend(varies.then_some(parameter));
            constants.push(if varies { 0.0 } else { term[0] });
        }
        let mut scales = vec![0.0; observed.len()];
        match &sharing.field {
            Some(field) => {
                scales.resize(observed.len() + field.saved_count() + field.basis.waves(), 0.0)
            }
            None => scales[sharing.first_own_coefficient()..].fill(1.0),
        }
        Ok(Self { design, varying, constants, offset, scales, observed, priors, baseline, sharing })
    }

    fn term(&self, parameter: usize) -> &[f64] {
        &self.design[parameter * self.offset.len()..][..self.offset.len()]
    }

    /// The basis of any Gaussian field, and the index of the first parameter that the basis reads,
    /// which is the log standard deviation.
    fn basis(&self) -> Option<(&Basis, usize)> {
        self.sharing.field.as_ref().map(|field| (&field.basis, self.saved_count() - 2))
    }
}

impl Trend for LogLinear {
    fn link(&self) -> Link {
        Link::Exponential
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// The number of parameters before the waves. These are saved in every posterior draw.
    fn saved_count(&self) -> usize {
        self.observed.len() + self.sharing.field.as_ref().map_or(0, Field::saved_count)
    }

    fn sharing(&self) -> Option<&Sharing> {
        (self.sharing.first_own_coefficient() > 0 || self.sharing.field.is_some())
            .then_some(&self.sharing)
    }

    fn design(&self) -> &[f64] {
        &self.design
    }

    /// Whether the likelihood gives an observed point the relative intensity of its pixel.
    fn bins_points(&self) -> bool {
        self.sharing.field.is_some()
    }

    /// Random starting parameters. `given` has any starting values of the Gaussian field's
    /// standard deviation and lengthscale. The parameters are halved until the coefficients'
    /// priors allow them, which works because the priors allow the origin.
    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64> {
        let mut parameters: Vec<f64> =
            self.scales.iter().map(|scale| 2.0 * scale * normal(rng)).collect();
        for _ in 0..100 {
            if self.priors.iter().all(|term| term.log_density(&parameters).is_finite()) {
                break;
            }
            parameters.iter_mut().for_each(|x| *x /= 2.0);
        }
        for Membership { sd, sd_prior, .. } in &self.sharing.groups {
            // Start at 0.5 if the prior makes that plausible, or else halfway up a plausible range.
            parameters[*sd] = sd_prior.start_near(0.5, 0.5).ln();
        }
        if let Some(Field { hyper, .. }) = &self.sharing.field {
            let first = self.saved_count() - 2;
            parameters[first..first + 2]
                .copy_from_slice(&start_hyperparameters(*hyper, given, rng));
            parameters[first + 2..].iter_mut().for_each(|wave| *wave = 0.3 * normal(rng));
        }
        parameters
    }

    fn baseline_prior(&self, parameters: &[f64]) -> Prior {
        match &self.baseline {
            Baseline::Own(prior) => *prior,
            Baseline::Intercept(term) => term.prior.exponentiated(-term.at(parameters)),
            Baseline::Deviations => self.sharing.baseline_prior(parameters),
        }
    }

    /// The log prior of the coefficients and of any log baseline, plus the observed points'
    /// contribution to the log likelihood. Returns that sum and its derivative in the log baseline,
    /// and overwrites `gradient` with its derivatives in the parameters. The joint update adds the
    /// priors of the deviations and of the Gaussian field.
    fn log_prior(
        &self,
        parameters: &[f64],
        log_baseline: Option<f64>,
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let (of_design, of_field) = gradient.split_at_mut(self.observed.len());
        of_design.copy_from_slice(&self.observed);
        of_field.fill(0.0);
        let of_coefficients: f64 =
            self.priors.iter().map(|term| term.add_to(parameters, 0.0, gradient).0).sum();
        let (baseline, baseline_slope) = match (&self.baseline, log_baseline) {
            (_, None) => (0.0, 0.0),
            (Baseline::Intercept(term), Some(log)) => term.add_to(parameters, log, gradient),
            (_, Some(log)) => self.baseline_prior(parameters).on_log_scale(log),
        };
        (dot(&self.observed, parameters) + of_coefficients + baseline, baseline_slope)
    }

    /// Writes the log relative intensity on each pixel to `predictor`.
    fn predict(&self, parameters: &[f64], scratch: &mut Scratch, predictor: &mut [f64]) {
        if let Some((basis, first)) = self.basis() {
            basis.predict(&parameters[first..], scratch, predictor);
        } else {
            predictor.fill(0.0);
        }
        let constant = dot(&self.constants, parameters);
        predictor.iter_mut().zip(&self.offset).for_each(|(sum, offset)| *sum += offset + constant);
        self.varying.iter().for_each(|&k| add_scaled(predictor, parameters[k], self.term(k)));
    }

    /// Applies the chain rule to `slopes`, the derivatives of some function in each pixel's
    /// predictor, and adds the result to `gradient`.
    fn pull_back(
        &self,
        parameters: &[f64],
        slopes: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) {
        if let Some((basis, first)) = self.basis() {
            basis.pull_back(&parameters[first..], slopes, scratch, &mut gradient[first..]);
        }
        add_scaled(gradient, sum(slopes), &self.constants);
        self.varying.iter().for_each(|&k| gradient[k] += dot(self.term(k), slopes));
    }
}

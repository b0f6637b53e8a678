//! A shape whose logarithm is linear in covariates.
//!
//! The caller chooses coordinates in which the posterior is about standard normal, and says how
//! each coefficient that has a prior depends on them.

use nalgebra::{DMatrix, DVectorView, DVectorViewMut};

use super::trend::{Link, Scratch, Trend};
use crate::base::error::{ensure, Result};
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};
use crate::model::prior::Prior;

/// A prior on `constant + weights . coordinates`.
pub struct LinearPrior {
    pub prior: Prior,
    pub constant: f64,
    pub weights: Vec<f64>,
}

impl LinearPrior {
    fn at(&self, field: &[f64]) -> f64 {
        self.constant + dot(&self.weights, field)
    }

    /// The log density, and its slope, when `extra` is added to the sum.
    fn add_to(&self, field: &[f64], extra: f64, gradient: &mut [f64]) -> (f64, f64) {
        let value = self.at(field) + extra;
        let slope = self.prior.slope(value);
        gradient.iter_mut().zip(&self.weights).for_each(|(sum, weight)| *sum += slope * weight);
        (self.prior.log_density(value), slope)
    }
}

pub enum Level {
    Own(Prior),
    /// The intercept is this sum plus the log level.
    Intercept(LinearPrior),
}

pub struct LogLinear {
    /// A row for each pixel and a column for each coordinate.
    design: DMatrix<f64>,
    offset: Vec<f64>,
    /// The sum of the design's rows at the observed points themselves.
    observed: Vec<f64>,
    priors: Vec<LinearPrior>,
    level: Level,
    scales: Vec<f64>,
}

impl LogLinear {
    pub fn new(
        design: Vec<f64>,
        offset: Vec<f64>,
        observed: Vec<f64>,
        priors: Vec<LinearPrior>,
        level: Level,
    ) -> Result<Self> {
        let finite = design.iter().chain(&offset).chain(&observed).all(|x| x.is_finite());
        let sized = design.len() == offset.len() * observed.len();
        ensure(finite && sized, "The covariates are damaged. Fit the model again.")?;
        let design = DMatrix::from_vec(offset.len(), observed.len(), design);
        Ok(Self { design, offset, scales: vec![1.0; observed.len()], observed, priors, level })
    }
}

impl Trend for LogLinear {
    fn link(&self) -> Link {
        Link::Exponential
    }

    fn scales(&self) -> &[f64] {
        &self.scales
    }

    fn recorded(&self) -> usize {
        self.scales.len()
    }

    fn bins_points(&self) -> bool {
        false
    }

    /// The origin is within the priors, so a small enough spread round it is too.
    fn start(&self, _: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64> {
        let mut field: Vec<f64> = self.scales.iter().map(|_| 2.0 * normal(rng)).collect();
        for _ in 0..100 {
            if self.priors.iter().all(|term| term.prior.log_density(term.at(&field)).is_finite()) {
                break;
            }
            field.iter_mut().for_each(|x| *x /= 2.0);
        }
        field
    }

    fn level_prior(&self, field: &[f64]) -> Prior {
        match &self.level {
            Level::Own(prior) => *prior,
            Level::Intercept(term) => term.prior.exponentiated(-term.at(field)),
        }
    }

    fn log_prior(&self, field: &[f64], log_level: f64, gradient: &mut [f64]) -> (f64, f64) {
        gradient.copy_from_slice(&self.observed);
        let slopes: f64 = self.priors.iter().map(|term| term.add_to(field, 0.0, gradient).0).sum();
        let (level, level_slope) = match &self.level {
            Level::Own(prior) => prior.on_log_scale(log_level),
            Level::Intercept(term) => term.add_to(field, log_level, gradient),
        };
        (dot(&self.observed, field) + slopes + level, level_slope)
    }

    fn predict(&self, field: &[f64], _: &mut Scratch, predictor: &mut [f64]) {
        predictor.copy_from_slice(&self.offset);
        let field = DVectorView::from_slice(field, field.len());
        DVectorViewMut::from_slice(predictor, self.offset.len()).gemv(
            1.0,
            &self.design,
            &field,
            1.0,
        );
    }

    fn pull_back(&self, _: &[f64], slopes: &[f64], _: &mut Scratch, gradient: &mut [f64]) {
        let slopes = DVectorView::from_slice(slopes, slopes.len());
        for (sum, column) in gradient.iter_mut().zip(self.design.column_iter()) {
            *sum += column.dot(&slopes);
        }
    }
}

//! A shape whose logarithm is linear in covariates.
//!
//! The caller chooses coordinates in which the posterior is about standard normal, and says how
//! each coefficient that has a prior depends on them.

use nalgebra::{DMatrix, DVectorView, DVectorViewMut};

use super::trend::{Link, Scratch, Trend};
use crate::base::error::{ensure, Result};
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};
use crate::model::prior::{Family, LinearPrior, Prior};

pub enum Level {
    Own(Prior),
    /// The intercept is this sum plus the log level.
    Intercept(LinearPrior),
    /// The log level is a normal deviation from an intercept that patterns share. This is the prior
    /// of its standard deviation, whose log is the coordinate after the shared ones.
    Deviation(Prior),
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
    shared: usize,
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
        let scales = vec![1.0; observed.len()];
        Ok(Self { design, offset, scales, observed, priors, level, shared: 0 })
    }

    /// The first `count` coordinates are those of other patterns too.
    pub fn sharing(mut self, count: usize) -> Result<Self> {
        let held = count + usize::from(self.deviation().is_some());
        ensure(held <= self.scales.len(), "The covariates are damaged. Fit the model again.")?;
        self.scales[..held].fill(0.0);
        Ok(Self { shared: count, ..self })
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

    fn shared(&self) -> usize {
        self.shared
    }

    fn deviation(&self) -> Option<Prior> {
        match self.level {
            Level::Deviation(prior) => Some(prior),
            _ => None,
        }
    }

    fn bins_points(&self) -> bool {
        false
    }

    /// The origin is within the priors, so a small enough spread round it is too.
    fn start(&self, _: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64> {
        let mut field: Vec<f64> =
            self.scales.iter().map(|scale| 2.0 * scale * normal(rng)).collect();
        for _ in 0..100 {
            if self.priors.iter().all(|term| term.log_density(&field).is_finite()) {
                break;
            }
            field.iter_mut().for_each(|x| *x /= 2.0);
        }
        if let Some(prior) = self.deviation() {
            field[self.shared] = prior.start_near(0.5, 0.5).ln();
        }
        field
    }

    fn level_prior(&self, field: &[f64]) -> Prior {
        match &self.level {
            Level::Own(prior) => *prior,
            Level::Intercept(term) => term.prior.exponentiated(-term.at(field)),
            Level::Deviation(_) => {
                let family = Family::LogNormal { meanlog: 0.0, sdlog: field[self.shared].exp() };
                Prior { family, lower: 0.0, upper: f64::INFINITY }
            }
        }
    }

    fn log_prior(&self, field: &[f64], log_level: Option<f64>, gradient: &mut [f64]) -> (f64, f64) {
        gradient.copy_from_slice(&self.observed);
        let slopes: f64 = self.priors.iter().map(|term| term.add_to(field, 0.0, gradient).0).sum();
        let (level, level_slope) = match (&self.level, log_level) {
            (_, None) => (0.0, 0.0),
            (Level::Intercept(term), Some(log)) => term.add_to(field, log, gradient),
            (_, Some(log)) => self.level_prior(field).on_log_scale(log),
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

//! The linear predictor by which a kernel's log radius, or the logit of its probability, varies
//! with properties of the older point. That point is the *survivor*, and its *terms* are its row of
//! the model matrix. A *group* is a grouping factor, and a *deviation* is a level's random
//! intercept.
//!
//! The parameters of all a pattern's kernels are one list of *values*. The values do not hold the
//! regression coefficients themselves, but *coordinates* that the R code chose, of which each
//! coefficient is a linear function.
//!
//! In the terms, the predictor has a column for each coefficient, and then a column for each group
//! with the number of the point's level. That number counts from one, and is zero for a level that
//! has no deviation.

use std::ops::Range;

use smallvec::SmallVec;

use crate::base::error::{ensure, Result};
use crate::base::numeric::logistic;
use crate::model::prior::LinearPrior;

/// The structure and the priors of one linear predictor.
pub struct Varying {
    /// The index of the predictor's first column in a survivor's terms.
    first_column: usize,
    /// The index of the predictor's first coordinate among the values.
    first_value: usize,
    /// The coefficient of each column is its constant, plus the dot product of its row of `weights`
    /// with the coordinates.
    constants: Vec<f64>,
    /// A matrix with a row for each coefficient and a column for each coordinate, stored by rows.
    weights: Vec<f64>,
    /// The number of coordinates.
    coordinates: usize,
    /// The priors of the coefficients that have one, each as a function of the coordinates.
    priors: Vec<LinearPrior>,
    /// Whether the first coordinate is an intercept, which adds the same to the predictor at every
    /// point.
    has_intercept: bool,
    /// For each group, the number of its deviations, which follow the coordinates among the values.
    /// A group that is constant within each pattern has just the deviation of that pattern's level.
    groups: SmallVec<[usize; 2]>,
}

impl Varying {
    pub fn new(
        [first_column, first_value]: [usize; 2],
        constants: Vec<f64>,
        weights: Vec<f64>,
        priors: Vec<LinearPrior>,
        has_intercept: bool,
    ) -> Result<Self> {
        let coordinates = weights.len() / constants.len().max(1);
        let sound = weights.len() == coordinates * constants.len()
            && (coordinates > 0 || !has_intercept)
            && constants.iter().chain(&weights).all(|x| x.is_finite());
        ensure(sound, "The terms of the repulsion are damaged. Fit the model again.")?;
        Ok(Self {
            first_column,
            first_value,
            constants,
            weights,
            coordinates,
            priors,
            has_intercept,
            groups: SmallVec::new(),
        })
    }

    /// The same predictor with some groups, each with a count of deviations.
    pub fn with_groups(self, counts: impl Iterator<Item = usize>) -> Self {
        Self { groups: counts.collect(), ..self }
    }

    /// The number of columns that a survivor's terms must have for this predictor.
    pub(super) fn columns_needed(&self) -> usize {
        self.first_column + self.constants.len() + self.groups.len()
    }

    /// The indices of the predictor's coordinates and deviations among a table's values.
    pub(super) fn values(&self) -> Range<usize> {
        self.first_value..self.first_value + self.coordinates + self.groups.iter().sum::<usize>()
    }

    /// The indices of the predictor's coordinates among the values.
    pub fn coordinates(&self) -> Range<usize> {
        self.first_value..self.first_value + self.coordinates
    }

    /// The index of any intercept among the values.
    pub(super) fn intercept(&self) -> Option<usize> {
        self.has_intercept.then_some(self.first_value)
    }

    /// The coefficients and the deviations that some values give.
    #[inline]
    pub(super) fn predictor(&self, values: &[f64]) -> Predictor {
        let coordinates = &values[self.coordinates()];
        let coefficient = |(column, constant): (usize, &f64)| {
            let weights = self.weights[column * self.coordinates..].iter().zip(coordinates);
            weights.fold(*constant, |sum, (weight, value)| sum + weight * value)
        };
        let coefficients = self.constants.iter().enumerate().map(coefficient).collect();
        let deviations = SmallVec::from_slice(&values[self.values()][self.coordinates..]);
        let groups = SmallVec::from_slice(&self.groups);
        Predictor { first_column: self.first_column, coefficients, groups, deviations }
    }

    /// The log prior density of the coefficients. That of the deviations is not included.
    pub(super) fn log_prior(&self, values: &[f64]) -> f64 {
        let coordinates = &values[self.coordinates()];
        self.priors.iter().map(|term| term.log_density(coordinates)).sum()
    }
}

/// A linear predictor with its parameters filled in.
#[derive(Clone)]
pub(super) struct Predictor {
    first_column: usize,
    coefficients: SmallVec<[f64; 4]>,
    /// The number of deviations of each group.
    groups: SmallVec<[usize; 2]>,
    /// The deviations of each group in turn.
    deviations: SmallVec<[f64; 2]>,
}

impl Predictor {
    /// The value of the predictor for a survivor with these terms.
    #[inline]
    fn at(&self, terms: &[f64]) -> f64 {
        let (terms, levels) = terms[self.first_column..].split_at(self.coefficients.len());
        let mut sum = terms.iter().zip(&self.coefficients).map(|(x, b)| x * b).sum();
        let mut first = 0;
        for (&count, &level) in self.groups.iter().zip(levels) {
            // If the pattern holds just one deviation of a group, every level but zero maps to it.
            if let Some(index) = (level as usize).min(count).checked_sub(1) {
                sum += self.deviations[first + index];
            }
            first += count;
        }
        sum
    }
}

/// How one kernel varies with a survivor's terms, at some values.
#[derive(Clone)]
pub struct Variation {
    pub(super) radius: Option<Predictor>,
    /// The logit of the probability before the terms, and the predictor that is added to it.
    pub(super) prob: Option<(f64, Predictor)>,
}

impl Variation {
    /// The factor by which a survivor's terms multiply the radius.
    #[inline]
    pub fn radius_factor(&self, terms: &[f64]) -> f64 {
        self.radius.as_ref().map_or(1.0, |predictor| predictor.at(terms).exp())
    }

    /// The probability of deletion, if that varies.
    #[inline]
    pub fn prob(&self, terms: &[f64]) -> Option<f64> {
        self.prob.as_ref().map(|(base, predictor)| logistic(base + predictor.at(terms)))
    }
}

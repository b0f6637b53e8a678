//! What a log-linear trend shares with the trends of other patterns and types. A *trend* is the
//! relative intensity of one type in one pattern, and the *baseline*, `lambda`, multiplies it.
//!
//! A trend's parameters come in this order: the shared coefficients; for each group the log of its
//! standard deviation, and the deviation of the pattern's level; the pattern's own regression
//! coefficients; and the parameters of any Gaussian process. Every pattern has a copy of whatever
//! it shares.
//!
//! A *group* is a grouping factor, and each of its *levels* has a *deviation*, which is its random
//! intercept.

use super::basis::Basis;
use crate::model::prior::{Family, Prior};

#[derive(Default)]
pub struct Sharing {
    /// The number of leading parameters, which are common to the patterns. The shared coefficients
    /// that the user sees are a linear function of them.
    pub coefficients: usize,
    pub groups: Vec<Membership>,
    pub field: Option<Field>,
}

/// A pattern's membership of one group, whose levels have independent normal deviations.
pub struct Membership {
    /// The index of the parameter that is the log of the deviations' standard deviation.
    pub sd: usize,
    /// The prior of the standard deviation itself.
    pub sd_prior: Prior,
    /// The index of the pattern's level, whose deviation is the parameter after `sd`. This may be
    /// None for one group, whose levels are the patterns themselves. That group's deviation is not
    /// a parameter: it is the log of `lambda` minus the other groups' deviations, so that every
    /// update of `lambda` moves it.
    pub level: Option<usize>,
}

impl Membership {
    /// The index of the parameter that is the deviation, or None if `lambda` implies the
    /// deviation.
    pub fn deviation(&self) -> Option<usize> {
        self.level.map(|_| self.sd + 1)
    }
}

/// How the fields of a pattern's types are related.
#[derive(Clone, Copy, PartialEq)]
pub enum FieldOfTypes {
    Correlated,
    Independent,
    /// All the types have the same field.
    Shared,
}

/// A Gaussian process in the log intensity of one type. Its parameters are the atanh of each
/// partial correlation with the field of an earlier type, the logs of its standard deviation and
/// lengthscale, and a coefficient for each basis function. Each of those coefficients is marginally
/// standard normal, and may be correlated with the same coefficient of other types.
pub struct Field {
    pub basis: Basis,
    /// The priors of the standard deviation and the lengthscale.
    pub hyper: [Prior; 2],
    pub types: FieldOfTypes,
    /// The number of earlier types with whose fields this one has a correlation to estimate.
    pub correlations: usize,
    /// The typical distance between neighbouring points, which is below the mean spacing if the
    /// points are clustered. It only tunes the sampler's moves, and is no part of the model.
    pub spacing: f64,
}

impl Field {
    /// How many of the field's parameters are saved in every posterior draw: the correlations, the
    /// standard deviation and the lengthscale.
    pub fn saved_count(&self) -> usize {
        self.correlations + 2
    }
}

impl Sharing {
    /// Adds a group, whose parameters follow those of the others.
    pub fn join(&mut self, level: Option<usize>, sd_prior: Prior) {
        self.groups.push(Membership { sd: self.first_own_coefficient(), sd_prior, level });
    }

    /// The index of the first parameter after those of the shared coefficients and the groups.
    pub fn first_own_coefficient(&self) -> usize {
        let after = |group: &Membership| group.deviation().unwrap_or(group.sd) + 1;
        self.groups.last().map_or(self.coefficients, after)
    }

    /// The sum of the deviations that are parameters.
    pub fn sum_of_deviations(&self, parameters: &[f64]) -> f64 {
        self.groups.iter().filter_map(|group| Some(parameters[group.deviation()?])).sum()
    }

    /// The prior of a baseline that is the exponential of the sum of all the deviations, given the
    /// parameters. It is log-normal if one deviation is not a parameter, and otherwise a point
    /// mass.
    pub(super) fn baseline_prior(&self, parameters: &[f64]) -> Prior {
        let meanlog = self.sum_of_deviations(parameters);
        match self.groups.iter().find(|group| group.level.is_none()) {
            Some(group) => {
                let family = Family::LogNormal { meanlog, sdlog: parameters[group.sd].exp() };
                Prior { family, lower: 0.0, upper: f64::INFINITY }
            }
            None => Prior::at(meanlog.exp()),
        }
    }
}

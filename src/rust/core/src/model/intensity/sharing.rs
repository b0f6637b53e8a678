//! What a log-linear trend shares with the trends of other patterns and types.
//!
//! A trend's coordinates come in this order: the shared coefficients; for each group the log of its
//! standard deviation, and the deviation of the pattern's level; the pattern's own slopes; and the
//! coordinates of any field. Every pattern has a copy of whatever it shares.
//!
//! A group's *level* is a category of a grouping factor, and its *deviation* is its random
//! intercept. The *baseline* is `lambda`, the factor that scales the intensity.

use super::basis::Basis;
use crate::model::prior::{Family, Prior};

#[derive(Default)]
pub struct Sharing {
    /// The number of coordinates of the shared coefficients.
    pub coefficients: usize,
    pub groups: Vec<Membership>,
    pub field: Option<Field>,
}

/// A pattern's membership of one group, whose levels have independent normal deviations.
pub struct Membership {
    /// The coordinate that is the log of the deviations' standard deviation, and the prior of that
    /// standard deviation.
    pub sd: usize,
    pub sd_prior: Prior,
    /// The index of the pattern's level, whose deviation is the coordinate after `sd`. One group
    /// whose levels are the patterns themselves may have none. Its deviation is then what the other
    /// groups leave of the log of `lambda`, so that every update of `lambda` moves that deviation.
    pub level: Option<usize>,
}

impl Membership {
    /// The coordinate that is the deviation, unless `lambda` holds that.
    pub fn deviation(&self) -> Option<usize> {
        self.level.map(|_| self.sd + 1)
    }
}

/// How the fields of a pattern's types are related.
#[derive(Clone, Copy, PartialEq)]
pub enum FieldOfTypes {
    Correlated,
    Independent,
    Shared,
}

/// A Gaussian process in the log intensity. Its coordinates are its correlations with those of
/// earlier types, and then those of its basis. Each wave is standard normal within one type.
pub struct Field {
    pub basis: Basis,
    /// The priors of the standard deviation and the lengthscale.
    pub hyper: [Prior; 2],
    pub types: FieldOfTypes,
    /// The number of earlier types with which it has a correlation to estimate.
    pub correlations: usize,
    /// The spacing of the points within their clusters.
    pub spacing: f64,
}

impl Field {
    /// How many of the field's coordinates are parameters that a draw records.
    pub fn recorded(&self) -> usize {
        self.correlations + 2
    }
}

impl Sharing {
    /// Adds a group, whose coordinates follow those of the others.
    pub fn join(&mut self, level: Option<usize>, sd_prior: Prior) {
        self.groups.push(Membership { sd: self.first_slope(), sd_prior, level });
    }

    /// The first coordinate after those of the shared coefficients and the groups.
    pub fn first_slope(&self) -> usize {
        let after = |group: &Membership| group.deviation().unwrap_or(group.sd) + 1;
        self.groups.last().map_or(self.coefficients, after)
    }

    /// The sum of the deviations that are coordinates.
    pub fn sum_of_deviations(&self, field: &[f64]) -> f64 {
        self.groups.iter().filter_map(|group| Some(field[group.deviation()?])).sum()
    }

    /// The prior of a baseline that is the exponential of the sum of all the deviations.
    pub(super) fn baseline_prior(&self, field: &[f64]) -> Prior {
        let meanlog = self.sum_of_deviations(field);
        match self.groups.iter().find(|group| group.level.is_none()) {
            Some(group) => {
                let family = Family::LogNormal { meanlog, sdlog: field[group.sd].exp() };
                Prior { family, lower: 0.0, upper: f64::INFINITY }
            }
            None => Prior::at(meanlog.exp()),
        }
    }
}

//! What a log-linear trend shares with those of other patterns and types.
//!
//! Its coordinates come in this order: the shared coefficients; for each group the log of its
//! standard deviation, and the deviation of the pattern's level; the pattern's own slopes; and those
//! of any field. Every pattern has a copy of whatever it shares.

use super::basis::Basis;
use crate::model::prior::{Family, Prior};

#[derive(Default)]
pub struct Sharing {
    /// The number of coordinates of the shared coefficients.
    pub coefficients: usize,
    pub groups: Vec<Membership>,
    pub field: Option<Field>,
}

/// A pattern's place in one group, whose levels have independent normal deviations.
pub struct Membership {
    pub level: usize,
    /// The coordinate that is the log of the deviations' standard deviation, and that one's prior.
    pub sd: usize,
    pub sd_prior: Prior,
    /// The coordinate that is the deviation. One group whose levels are the patterns themselves has
    /// none: its deviation is what the other groups leave of the log level, so that every update
    /// of the level moves that deviation.
    pub deviation: Option<usize>,
}

/// How the fields of a pattern's types are related.
#[derive(Clone, Copy, PartialEq)]
pub enum FieldOfTypes {
    Correlated,
    Independent,
    Shared,
}

/// A Gaussian process in the log intensity. Its coordinates are those of the correlations with
/// earlier types, and then those of its basis. Each wave is standard normal within one type.
pub struct Field {
    pub basis: Basis,
    /// The priors of the standard deviation and the lengthscale.
    pub hyper: [Prior; 2],
    pub types: FieldOfTypes,
    /// The number of earlier types with which it has a correlation to estimate.
    pub correlations: usize,
}

impl Field {
    /// How many of its coordinates are parameters that a draw records.
    pub fn recorded(&self) -> usize {
        self.correlations + 2
    }
}

impl Sharing {
    /// Adds a group. With `is_of_level`, the level of the intensity holds the group's deviation.
    pub fn join(&mut self, level: usize, sd_prior: Prior, is_of_level: bool) {
        let sd = self.first_slope();
        let deviation = (!is_of_level).then_some(sd + 1);
        self.groups.push(Membership { level, sd, sd_prior, deviation });
    }

    /// The first coordinate after those of the shared coefficients and the groups.
    pub fn first_slope(&self) -> usize {
        let after = |group: &Membership| group.deviation.unwrap_or(group.sd) + 1;
        self.groups.last().map_or(self.coefficients, after)
    }

    /// The sum of the deviations that are coordinates.
    pub fn sum_of_deviations(&self, field: &[f64]) -> f64 {
        self.groups.iter().filter_map(|group| Some(field[group.deviation?])).sum()
    }

    /// The prior of a level that is the exponential of the sum of all the deviations.
    pub(super) fn level_prior(&self, field: &[f64]) -> Prior {
        let meanlog = self.sum_of_deviations(field);
        match self.groups.iter().find(|group| group.deviation.is_none()) {
            Some(group) => {
                let family = Family::LogNormal { meanlog, sdlog: field[group.sd].exp() };
                Prior { family, lower: 0.0, upper: f64::INFINITY }
            }
            None => Prior::at(meanlog.exp()),
        }
    }
}

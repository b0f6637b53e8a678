//! Random intercepts in the kernels. A *group* is a grouping factor. Each of its *levels* has a
//! normal *deviation*, which is added to a log radius or to the logit of a probability of deletion.
//!
//! Each pattern holds the parameters of its kernels as one list of *values*. The list has a copy of
//! each parameter that all patterns share, and only those deviations that bear on the pattern.
//!
//! A pattern's *size* is the value that scales its radii: the radius itself, say, or a factor on
//! all of them. Hierarchical pooling makes the sizes log-normal. It is treated as a group with a
//! level for each pattern. The values then hold the size itself, and the deviation is
//! `ln(size) - log_radii.mean`.

use super::kernel::{Kernel, Values};
use super::parameters::KernelPrior;
use super::population::LogRadii;
use super::prior::{Family, Prior};
use crate::base::numeric::{logistic, logit};

/// A position in the space of the parameters: the values of the kernels of some patterns, and the
/// distribution of the patterns' sizes.
#[derive(Clone)]
pub struct Position {
    /// The values of each pattern.
    pub values: Vec<Values>,
    pub log_radii: LogRadii,
}

impl Position {
    pub fn new<'a>(kernels: impl Iterator<Item = &'a Kernel>, log_radii: LogRadii) -> Self {
        Self { values: kernels.map(|kernel| kernel.values().into()).collect(), log_radii }
    }

    /// Copies another position of the same patterns into this one, without allocating.
    pub fn return_to(&mut self, other: &Self) {
        self.values.iter_mut().zip(&other.values).for_each(|(to, from)| to.copy_from_slice(from));
        self.log_radii = other.log_radii;
    }

    /// Sets a value that all the patterns share.
    pub fn set_shared(&mut self, value_index: usize, value: f64) {
        self.values.iter_mut().for_each(|values| values[value_index] = value);
    }

    /// Moves the parameters that `prior` leaves free, which all the patterns must share. The move
    /// is `step` times `direction`, which has an element for every value, free or not. It is made
    /// on the transformed scales (mostly logs and logits) that `prior` defines. Returns the log
    /// prior density on those scales, without the terms that involve several parameters.
    pub fn shift_shared(&mut self, prior: &KernelPrior, direction: &[f64], step: f64) -> f64 {
        let (first, others) = self.values.split_at_mut(1);
        prior.shift_values(&mut first[0], direction, step);
        for values in others {
            prior.free().for_each(|value_index| values[value_index] = first[0][value_index]);
        }
        prior.log_density_of_each(&first[0])
    }
}

/// Where the deviation of one level is stored.
#[derive(Clone)]
pub struct GroupLevel {
    /// The index of the level's deviation, or size, among a pattern's values.
    pub value_index: usize,
    /// The patterns whose values hold the level's deviation, in increasing order.
    pub patterns: Vec<usize>,
}

impl GroupLevel {
    /// The indices of the level's patterns in a position, which has either all the model's patterns
    /// or just the level's.
    fn indices<'a>(&'a self, position: &Position) -> impl Iterator<Item = usize> + 'a {
        let has_only_level = position.values.len() == self.patterns.len();
        self.patterns
            .iter()
            .enumerate()
            .map(move |(k, &index)| if has_only_level { k } else { index })
    }
}

#[derive(Clone)]
pub struct Group {
    pub levels: Vec<GroupLevel>,
    /// The index of the standard deviation among every pattern's values. The patterns' sizes have
    /// no such index, since [`LogRadii`] holds their standard deviation.
    pub sd_index: Option<usize>,
    pub sd_prior: Prior,
}

impl Group {
    /// The group of hierarchical pooling, for `count` patterns. Each pattern's size is its value at
    /// `value_index`.
    pub(super) fn for_sizes(count: usize, value_index: usize, sd_prior: Prior) -> Self {
        let levels =
            (0..count).map(|pattern| GroupLevel { value_index, patterns: vec![pattern] }).collect();
        Self { levels, sd_index: None, sd_prior }
    }

    pub fn sd(&self, position: &Position) -> f64 {
        self.sd_index.map_or(position.log_radii.sd, |value_index| position.values[0][value_index])
    }

    pub fn set_sd(&self, position: &mut Position, sd: f64) {
        match self.sd_index {
            Some(value_index) => position.set_shared(value_index, sd),
            None => position.log_radii.sd = sd,
        }
    }

    pub fn deviation(&self, level: &GroupLevel, position: &Position) -> f64 {
        let value = position.values[level.indices(position).next().unwrap_or(0)][level.value_index];
        self.sd_index.map_or_else(|| value.ln() - position.log_radii.mean, |_| value)
    }

    pub fn deviations(&self, position: &Position) -> Vec<f64> {
        self.levels.iter().map(|level| self.deviation(level, position)).collect()
    }

    /// The normal log density of one level's deviation, without the term that depends only on the
    /// standard deviation.
    pub fn log_density(&self, level: &GroupLevel, position: &Position) -> f64 {
        -0.5 * (self.deviation(level, position) / self.sd(position)).powi(2)
    }

    /// Adds a step to the deviation of one level.
    pub fn shift(&self, level: &GroupLevel, position: &mut Position, step: f64) {
        for pattern in level.indices(position) {
            let value = &mut position.values[pattern][level.value_index];
            *value = if self.sd_index.is_some() { *value + step } else { *value * step.exp() };
        }
    }

    /// The prior of the value that a level stores, given the group's parameters in `position`:
    /// normal for a deviation, and log-normal for a size.
    pub fn level_prior(&self, position: &Position) -> Prior {
        let family = Family::Normal { mean: 0.0, sd: self.sd(position) };
        let normal = Prior { family, lower: f64::NEG_INFINITY, upper: f64::INFINITY };
        self.sd_index.map_or_else(|| position.log_radii.radius_prior(), |_| normal)
    }
}

/// A direction in the space of the parameters along which changes in coefficients and deviations
/// cancel, exactly or nearly. For example, an intercept rises while every deviation of a group
/// falls.
pub struct Recentring {
    /// The index of each shared value that moves, with its change per unit step. A radius changes
    /// on the log scale, and a probability on the logit scale.
    pub values: Vec<(usize, f64)>,
    /// Each level that moves, as the indices `[group, level]`, with the change in its deviation per
    /// unit step.
    pub levels: Vec<([usize; 2], f64)>,
    /// Whether the changes cancel exactly, so that no kernel changes. If not, the kernels change a
    /// little, so a move in this direction needs the likelihood. The `values` then name only
    /// regression coefficients, in the sampler's linear reparametrisation, and no radius or
    /// probability.
    pub is_exact: bool,
}

impl Recentring {
    /// Each level with its group, and the change in its deviation.
    pub fn levels_of<'a>(
        &'a self,
        groups: &'a [Group],
    ) -> impl Iterator<Item = (&'a Group, &'a GroupLevel, f64)> + Clone {
        let find = |&([group, level], change): &([usize; 2], f64)| {
            (&groups[group], &groups[group].levels[level], change)
        };
        self.levels.iter().map(find)
    }

    /// Moves the shared parameters among one pattern's `values` by `step`. Returns the sum of their
    /// log prior densities, with the Jacobians of any logs and logits. The terms that involve
    /// several parameters, [`KernelPrior::log_coupling`], are left out.
    pub fn shift_values(
        &self,
        (kernel, prior): (&Kernel, &KernelPrior),
        values: &mut [f64],
        step: f64,
    ) -> f64 {
        let shift = |&(value_index, change): &(usize, f64)| {
            let (value, step) = (&mut values[value_index], step * change);
            let log_jacobian = if kernel.is_radius(value_index) {
                *value *= step.exp();
                value.ln()
            } else if kernel.is_prob(value_index) {
                *value = logistic(logit(*value) + step);
                (*value * (1.0 - *value)).ln()
            } else {
                *value += step;
                0.0
            };
            prior.parameters[value_index].log_density(*value) + log_jacobian
        };
        self.values.iter().map(shift).sum()
    }
}

//! The directions in the space of the parameters along which updates move a model's
//! random intercepts.
//!
//! A *group* is a grouping factor, and each of its *levels* has a *deviation*, which is its random
//! intercept on the log of a radius or the logit of a probability. A *recentring* changes
//! regression coefficients or deviations, and makes up for that with opposite changes in other
//! deviations. It is *exact* if the kernels then stay as they were.
//!
//! Each pattern holds the parameters of its kernels as one list of *values*. A pattern's *size* is
//! the value that scales its radii, and not its number of points. Under hierarchical pooling the
//! model has a `population`: the log sizes are normal, and they count as group 0, with a level for
//! each pattern.

use super::groups::{Position, Recentring};
use super::kernel::Values;
use super::posterior::Model;
use super::prior::Prior;

/// A direction along which groups move. Groups, levels and recentrings are named by their indices.
#[derive(Clone, Copy)]
pub enum GroupDirection {
    /// The deviation of one level.
    Level { group: usize, level: usize },
    /// The non-centred move of a group's log standard deviation, with its deviations in proportion.
    Spread { group: usize },
    /// The non-centred move of the mean of the patterns' log sizes, with their deviations held.
    /// `median` is the prior of the exponential of that mean.
    Mean { median: Prior },
    /// One of the model's recentrings.
    Recentring { index: usize },
}

impl<const D: usize> Model<D> {
    /// The directions that move many levels at once and change the kernels: the mean log size and
    /// each group's standard deviation, unless their priors fix them, and the recentrings that are
    /// not exact.
    pub(crate) fn directions_of_whole_groups(&self) -> impl Iterator<Item = GroupDirection> + '_ {
        let median = self.population.map(|population| population.median).filter(Prior::is_free);
        let spreads = (0..self.groups.len()).filter(|&group| self.groups[group].sd_prior.is_free());
        let inexact = (0..self.recentrings.len()).filter(|&k| !self.recentrings[k].is_exact);
        let mean = median.map(|median| GroupDirection::Mean { median }).into_iter();
        mean.chain(spreads.map(|group| GroupDirection::Spread { group }))
            .chain(inexact.map(|index| GroupDirection::Recentring { index }))
    }

    /// The index, in the table of kernels for the pairs of types, of the kernel that a direction
    /// moves. None if no one kernel can be named, as when the direction moves the sizes and so
    /// every kernel.
    pub(crate) fn kernel_of(&self, direction: GroupDirection) -> Option<usize> {
        self.kernel.table().kernel_index_of(self.value_index_moved_by(direction)?)
    }

    /// The index of one of the values that a direction moves. Any others belong to the same kernel.
    /// None if the direction moves the sizes, or is a recentring of deviations alone.
    pub(crate) fn value_index_moved_by(&self, direction: GroupDirection) -> Option<usize> {
        match direction {
            GroupDirection::Level { group, level } => {
                // The group of the sizes is the only one without an `sd_index`.
                self.groups[group].sd_index.and(Some(self.groups[group].levels[level].value_index))
            }
            GroupDirection::Spread { group } => {
                self.value_index_moved_by(GroupDirection::Level { group, level: 0 })
            }
            GroupDirection::Mean { .. } => None,
            GroupDirection::Recentring { index } => Some(self.recentrings[index].values.first()?.0),
        }
    }

    /// Moves the parameters in `position` by `step` along a direction. Returns the log prior
    /// density of the parameters that moved, with the Jacobian that makes it a density in `step`.
    /// The caller must add the prior's terms that involve several of a kernel's values at once,
    /// which `KernelPrior::log_coupling` gives.
    pub(crate) fn shift_along(
        &self,
        direction: GroupDirection,
        position: &mut Position,
        step: f64,
    ) -> f64 {
        let log_prior = match direction {
            GroupDirection::Level { group, level } => {
                let (group, level) = (&self.groups[group], &self.groups[group].levels[level]);
                group.shift(level, position, step);
                group.log_density(level, position)
            }
            GroupDirection::Spread { group } => {
                let group = &self.groups[group];
                let sd = group.sd(position) * step.exp();
                group.set_sd(position, sd);
                for level in &group.levels {
                    group.shift(level, position, group.deviation(level, position) * step.exp_m1());
                }
                group.sd_prior.log_density(sd) + sd.ln()
            }
            GroupDirection::Mean { median } => {
                let sizes = &self.groups[0];
                sizes.levels.iter().for_each(|level| sizes.shift(level, position, step));
                position.log_radii.mean += step;
                median.on_log_scale(position.log_radii.mean).0
            }
            GroupDirection::Recentring { index } => {
                self.recentre(&self.recentrings[index], position, step)
            }
        };
        // A size that underflowed or overflowed would have no finite deviation. Here `is_normal` is
        // the floating-point test that a number is finite and neither zero nor subnormal.
        let has_usable_size = |values: &Values| values[self.kernel.table().size()].is_normal();
        if self.population.is_none() || position.values.iter().all(has_usable_size) {
            log_prior
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Moves `position` by `step` along a recentring, and returns the log prior density as
    /// [`Self::shift_along`] does. The coefficients are common to all patterns, so they move in the
    /// first pattern and are copied to the others.
    pub(crate) fn recentre(
        &self,
        recentring: &Recentring,
        position: &mut Position,
        step: f64,
    ) -> f64 {
        let mut log_prior =
            recentring.shift_values((&self.kernel, &self.prior), &mut position.values[0], step);
        for &(value_index, _) in &recentring.values {
            position.set_shared(value_index, position.values[0][value_index]);
        }
        for (group, level, change) in recentring.levels_of(&self.groups) {
            group.shift(level, position, step * change);
            log_prior += group.log_density(level, position);
        }
        log_prior
    }
}

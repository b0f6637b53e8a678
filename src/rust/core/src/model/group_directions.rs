//! The directions in the space of the parameters along which updates move a model's
//! random intercepts.
//!
//! A *group* is a grouping factor, and each of its *levels* has a *deviation*, which is its random
//! intercept. A *recentring* trades coefficients against deviations. A pattern's *size* is the
//! value that scales its radii, and not its number of points.

use super::groups::{Position, Recentring};
use super::kernel::Values;
use super::posterior::Model;
use super::prior::Prior;

/// A direction along which groups move. Groups, levels and recentrings are named by their indices.
#[derive(Clone, Copy)]
pub enum GroupDirection {
    /// The deviation of one level.
    Level {
        group: usize,
        level: usize,
    },
    /// The non-centred move of a group's log standard deviation, with its deviations in proportion.
    Spread {
        group: usize,
    },
    /// The non-centred move of the mean of the patterns' log sizes, with their deviations held.
    Mean {
        median: Prior,
    },
    Recentring {
        index: usize,
    },
}

impl<const D: usize> Model<D> {
    /// The directions that move all the levels of a group at once, and change the kernels.
    pub(crate) fn directions_of_whole_groups(&self) -> impl Iterator<Item = GroupDirection> + '_ {
        let median = self.population.map(|population| population.median).filter(Prior::is_free);
        let spreads = (0..self.groups.len()).filter(|&group| self.groups[group].sd_prior.is_free());
        let inexact = (0..self.recentrings.len()).filter(|&k| !self.recentrings[k].is_exact);
        let mean = median.map(|median| GroupDirection::Mean { median }).into_iter();
        mean.chain(spreads.map(|group| GroupDirection::Spread { group }))
            .chain(inexact.map(|index| GroupDirection::Recentring { index }))
    }

    /// The index of the kernel that a direction moves, or none if it moves the sizes and so every
    /// kernel.
    pub(crate) fn kernel_of(&self, direction: GroupDirection) -> Option<usize> {
        self.kernel.table().kernel_index_of(self.value_index_moved_by(direction)?)
    }

    /// The index of one value of the predictor that a direction moves, unless it moves the sizes.
    pub(crate) fn value_index_moved_by(&self, direction: GroupDirection) -> Option<usize> {
        match direction {
            GroupDirection::Level { group, level } => {
                self.groups[group].sd_index.and(Some(self.groups[group].levels[level].value_index))
            }
            GroupDirection::Spread { group } => {
                self.value_index_moved_by(GroupDirection::Level { group, level: 0 })
            }
            GroupDirection::Mean { .. } => None,
            GroupDirection::Recentring { index } => Some(self.recentrings[index].values.first()?.0),
        }
    }

    /// Goes a step along a direction. Returns the log prior of what moves, as a density in the
    /// step, but for the terms that join a kernel's values.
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
        // A size that underflowed or overflowed would have no finite deviation.
        let has_size = |values: &Values| values[self.kernel.table().size()].is_normal();
        if self.population.is_none() || position.values.iter().all(has_size) {
            log_prior
        } else {
            f64::NEG_INFINITY
        }
    }

    /// As [`Self::shift_along`], for a recentring.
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

//! The directions in the space of the parameters, or *lines*, along which updates move a model's
//! random intercepts.
//!
//! A *group* is a grouping factor, and each of its *levels* has a *deviation*, which is its random
//! intercept. A *recentring* trades coefficients against deviations. A pattern's *size* is the
//! value that scales its radii, and not its number of points. The *place* of a value is its index
//! among the kernel's values, and not a location.

use super::groups::{Position, Recentring};
use super::kernel::Values;
use super::posterior::Model;
use super::prior::Prior;

/// A line along which groups move. Groups, levels and recentrings are named by their indices.
#[derive(Clone, Copy)]
pub enum GroupLine {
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
    /// The lines that move all the levels of a group at once, and change the kernels.
    pub(crate) fn lines_of_whole_groups(&self) -> impl Iterator<Item = GroupLine> + '_ {
        let median = self.population.map(|population| population.median).filter(Prior::is_free);
        let spreads = (0..self.groups.len()).filter(|&group| self.groups[group].sd_prior.is_free());
        let inexact = (0..self.recentrings.len()).filter(|&k| !self.recentrings[k].is_exact);
        let mean = median.map(|median| GroupLine::Mean { median }).into_iter();
        mean.chain(spreads.map(|group| GroupLine::Spread { group }))
            .chain(inexact.map(|index| GroupLine::Recentring { index }))
    }

    /// The index of the kernel that a line moves, or none if it moves the sizes and so every kernel.
    pub(crate) fn kernel_of(&self, line: GroupLine) -> Option<usize> {
        self.kernel.table().holder_of(self.place_moved_by(line)?)
    }

    /// The place of one value of the predictor that a line moves, unless it moves the sizes.
    pub(crate) fn place_moved_by(&self, line: GroupLine) -> Option<usize> {
        match line {
            GroupLine::Level { group, level } => {
                self.groups[group].sd_place.and(Some(self.groups[group].levels[level].place))
            }
            GroupLine::Spread { group } => {
                self.place_moved_by(GroupLine::Level { group, level: 0 })
            }
            GroupLine::Mean { .. } => None,
            GroupLine::Recentring { index } => Some(self.recentrings[index].values.first()?.0),
        }
    }

    /// Goes a step along a line. Returns the log prior of what moves, as a density in the step, but
    /// for the terms that join a kernel's values.
    pub(crate) fn shift_along(&self, line: GroupLine, position: &mut Position, step: f64) -> f64 {
        let log_prior = match line {
            GroupLine::Level { group, level } => {
                let (group, level) = (&self.groups[group], &self.groups[group].levels[level]);
                group.shift(level, position, step);
                group.log_density(level, position)
            }
            GroupLine::Spread { group } => {
                let group = &self.groups[group];
                let sd = group.sd(position) * step.exp();
                group.set_sd(position, sd);
                for level in &group.levels {
                    group.shift(level, position, group.deviation(level, position) * step.exp_m1());
                }
                group.sd_prior.log_density(sd) + sd.ln()
            }
            GroupLine::Mean { median } => {
                let sizes = &self.groups[0];
                sizes.levels.iter().for_each(|level| sizes.shift(level, position, step));
                position.log_radii.mean += step;
                median.on_log_scale(position.log_radii.mean).0
            }
            GroupLine::Recentring { index } => {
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
        for &(place, _) in &recentring.values {
            position.set_shared(place, position.values[0][place]);
        }
        for (group, level, change) in recentring.levels_of(&self.groups) {
            group.shift(level, position, step * change);
            log_prior += group.log_density(level, position);
        }
        log_prior
    }
}

//! The groups of a table's formulas, from R.
//!
//! A *group* is a grouping factor with a random intercept for each of its *levels*. A *recentring*
//! is a direction that trades coefficients against those intercepts.

use matern3_core::base::error::Result;
use matern3_core::model::{Group, GroupLevel, KernelPrior, Recentring};

use crate::read::{malformed, Fields};

fn indices(spec: &Fields, name: &str) -> Result<Vec<usize>> {
    spec.positions(name)?.into_iter().collect::<Option<_>>().ok_or_else(|| malformed(name))
}

fn index(spec: &Fields, name: &str) -> Result<usize> {
    indices(spec, name)?.pop().ok_or_else(|| malformed(name))
}

/// Reads a group: the index of its `sd`, and its `levels`, each with its `place` and its
/// `patterns`.
pub fn group(spec: &Fields, prior: &KernelPrior) -> Result<Group> {
    let level = |level: &Fields| {
        Ok(GroupLevel {
            value_index: index(level, "place")?,
            patterns: indices(level, "patterns")?,
        })
    };
    let value_index = index(spec, "sd")?;
    let sd_prior = *prior.parameters.get(value_index).ok_or_else(|| malformed("sd"))?;
    Ok(Group { levels: spec.each("levels", level)?, sd_index: Some(value_index), sd_prior })
}

/// Reads a recentring: the `places` of shared values with their `changes`, the `groups` and
/// `levels` with their `effects`, and whether the recentring is `exact`.
pub fn recentring(spec: &Fields) -> Result<Recentring> {
    let levels = indices(spec, "groups")?.into_iter().zip(indices(spec, "levels")?);
    Ok(Recentring {
        values: indices(spec, "places")?.into_iter().zip(spec.numbers("changes")?).collect(),
        levels: levels.map(<[usize; 2]>::from).zip(spec.numbers("effects")?).collect(),
        is_exact: spec.flag("exact")?,
    })
}

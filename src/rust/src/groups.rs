//! Reads from R the random intercepts in the formulas for the kernels' radii and probabilities.
//!
//! A *group* is a grouping factor, as in `(1 | g)`, with a random intercept, or *deviation*, for
//! each of its *levels*. Each pattern has one vector of *values* for all its kernels' parameters,
//! which include the deviations and their standard deviations. R counts indices from one, and
//! they are read as indices from zero.

use matern3_core::base::error::Result;
use matern3_core::model::{Group, GroupLevel, KernelPrior, Recentring};

use crate::read::{malformed, NamedList};

/// Reads the element `name` as indices. A zero in R is an error.
fn indices(spec: &NamedList, name: &str) -> Result<Vec<usize>> {
    spec.indices_from_one(name)?.into_iter().collect::<Option<_>>().ok_or_else(|| malformed(name))
}

/// Reads the element `name` as a single index.
fn index(spec: &NamedList, name: &str) -> Result<usize> {
    indices(spec, name)?.pop().ok_or_else(|| malformed(name))
}

/// Reads a group. `sd` is the index of its standard deviation among the values, and so of that
/// parameter's prior in `prior`. Each of the `levels` has a `place`, the index of its deviation
/// among the values, and the `patterns` in which the level occurs.
pub fn group(spec: &NamedList, prior: &KernelPrior) -> Result<Group> {
    let level = |level: &NamedList| {
        Ok(GroupLevel {
            value_index: index(level, "place")?,
            patterns: indices(level, "patterns")?,
        })
    };
    let value_index = index(spec, "sd")?;
    let sd_prior = *prior.parameters.get(value_index).ok_or_else(|| malformed("sd"))?;
    Ok(Group { levels: spec.each("levels", level)?, sd_index: Some(value_index), sd_prior })
}

/// Reads a recentring: a direction in parameter space along which the deviations make up for a
/// change in the coefficients. For a unit step, the shared values at the indices `places` move by
/// their `changes`. The vectors `groups`, `levels` and `effects` run in parallel, and give a
/// group's index, the index of a level within that group, and the change in that level's deviation.
/// The recentring is `exact` if no kernel changes at all.
pub fn recentring(spec: &NamedList) -> Result<Recentring> {
    let levels = indices(spec, "groups")?.into_iter().zip(indices(spec, "levels")?);
    Ok(Recentring {
        values: indices(spec, "places")?.into_iter().zip(spec.numbers("changes")?).collect(),
        levels: levels.map(<[usize; 2]>::from).zip(spec.numbers("effects")?).collect(),
        is_exact: spec.flag("exact")?,
    })
}

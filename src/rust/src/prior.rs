//! Reads priors from R. Each prior is a list with the name of its `family` and the `values` of that
//! family's parameters. The functions that take `priors` and a `name` read that element of the
//! list.

use matern3_core::base::error::Result;
use matern3_core::model::{Family, LinearPrior, Prior};

use crate::read::{malformed, NamedList};

fn family(priors: &NamedList, name: &str) -> Result<Family> {
    let prior = priors.named_list(name)?;
    Ok(match (prior.text("family")?.as_str(), prior.numbers("values")?.as_slice()) {
        ("fixed", &[value]) => Family::Fixed(value),
        ("gamma", &[shape, rate]) => Family::Gamma { shape, rate },
        ("beta", &[shape1, shape2]) => Family::Beta { shape1, shape2 },
        ("uniform", &[min, max]) => Family::Uniform { min, max },
        ("lognormal", &[meanlog, sdlog]) => Family::LogNormal { meanlog, sdlog },
        ("normal", &[mean, sd]) => Family::Normal { mean, sd },
        ("flat", &[]) => Family::Flat { min: f64::NEG_INFINITY },
        ("flat", &[min]) => Family::Flat { min },
        _ => return Err(malformed(name)),
    })
}

/// Reads the prior of a positive parameter, such as an intensity or a radius.
pub fn positive(priors: &NamedList, name: &str) -> Result<Prior> {
    Prior::positive(family(priors, name)?)
}

/// Reads the prior of a parameter that may have either sign, such as a coefficient.
pub fn real(priors: &NamedList, name: &str) -> Result<Prior> {
    Prior::real(family(priors, name)?)
}

/// Reads a prior that comes with the `range` of its parameter, and truncates the prior to that
/// range.
pub fn in_given_range(priors: &NamedList, name: &str) -> Result<Prior> {
    let [floor, ceiling] = priors.named_list(name)?.array("range")?;
    Prior::cut(family(priors, name)?, floor, ceiling)
}

/// Reads the `prior` of a regression coefficient. The sampler works in transformed coordinates, so
/// the coefficient is `constant` plus the dot product of `weights` and those coordinates.
pub fn linear(term: &NamedList) -> Result<LinearPrior> {
    let (constant, weights) = (term.number("constant")?, term.numbers("weights")?);
    Ok(LinearPrior { prior: real(term, "prior")?, constant, weights })
}

//! Patterns, windows and priors from R.

use matern3_core::error::{ensure, Result};
use matern3_core::geometry::{Pattern, Polygon};
use matern3_core::model::{DiscPrior, Family, Prior, SoftcorePrior};

use crate::read::{malformed, Fields};

/// `edges` is a matrix with the columns x0, y0, x1, y1. The window lies to the left of each edge.
pub fn window(job: &Fields) -> Result<Polygon> {
    let edges = job.numbers("edges")?;
    ensure(edges.len() % 4 == 0, "The edges of the window need four columns.")?;
    let count = edges.len() / 4;
    let end = |row: usize, column: usize| [column, column + 1].map(|k| edges[k * count + row]);
    Polygon::new((0..count).map(|row| [end(row, 0), end(row, 2)]))
}

pub fn pattern(job: &Fields) -> Result<Pattern> {
    let (x, y) = (job.numbers("x")?, job.numbers("y")?);
    ensure(x.len() == y.len(), "The coordinates must have the same length.")?;
    Pattern::new(x.into_iter().zip(y).map(|(x, y)| [x, y]).collect(), window(job)?)
}

fn family(priors: &Fields, name: &str) -> Result<Family> {
    let prior = priors.fields(name)?;
    Ok(match (prior.text("family")?.as_str(), prior.numbers("values")?.as_slice()) {
        ("fixed", &[value]) => Family::Fixed(value),
        ("gamma", &[shape, rate]) => Family::Gamma { shape, rate },
        ("beta", &[shape1, shape2]) => Family::Beta { shape1, shape2 },
        ("uniform", &[min, max]) => Family::Uniform { min, max },
        ("lognormal", &[meanlog, sdlog]) => Family::LogNormal { meanlog, sdlog },
        ("normal", &[mean, sd]) => Family::Normal { mean, sd },
        ("flat", &[]) => Family::Flat { min: 0.0 },
        ("flat", &[min]) => Family::Flat { min },
        _ => return Err(malformed(name)),
    })
}

pub fn positive(priors: &Fields, name: &str) -> Result<Prior> {
    Prior::positive(family(priors, name)?)
}

pub fn disc_prior(priors: &Fields) -> Result<DiscPrior> {
    let prob = Prior::probability(family(priors, "prob")?)?;
    Ok(DiscPrior { radius: positive(priors, "radius")?, prob })
}

pub fn softcore_prior(priors: &Fields) -> Result<SoftcorePrior> {
    Ok(SoftcorePrior {
        min: positive(priors, "radius_min")?,
        max: positive(priors, "radius_max")?,
        width_power: priors.number("width_power")?,
    })
}

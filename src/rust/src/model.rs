//! Patterns, windows and priors from R.

use extendr_api::Robj;
use matern3_core::error::{ensure, Result};
use matern3_core::geometry::{Pattern, Point, Polygon};
use matern3_core::model::{Family, Prior};
use matern3_core::sampler::{Births, KernelPrior, Population, Site};

use crate::intensity;
use crate::read::{malformed, Fields};

/// `edges` is a matrix with the columns x0, y0, x1, y1. The window lies to the left of each edge.
pub fn window(job: &Fields) -> Result<Polygon> {
    let edges = job.numbers("edges")?;
    ensure(edges.len() % 4 == 0, "The edges of the window need four columns.")?;
    let count = edges.len() / 4;
    let end = |row: usize, column: usize| [column, column + 1].map(|k| edges[k * count + row]);
    Polygon::new((0..count).map(|row| [end(row, 0), end(row, 2)]))
}

pub fn points(job: &Fields) -> Result<Vec<Point<2>>> {
    let (x, y) = (job.numbers("x")?, job.numbers("y")?);
    let finite = x.iter().chain(&y).all(|value| value.is_finite());
    ensure(finite && x.len() == y.len(), "The coordinates must be finite, and equally many.")?;
    Ok(x.into_iter().zip(y).map(|(x, y)| [x, y]).collect())
}

pub fn pattern(job: &Fields) -> Result<Pattern> {
    Pattern::new(points(job)?, window(job)?)
}

pub fn site(site: &Robj) -> Result<Site> {
    let site = Fields::new(site)?;
    let pattern = pattern(&site)?;
    let births = site.numbers("times").ok().map(|times| Births::new(times, pattern.len()));
    let intensity = intensity::read(&site.fields("intensity")?, &pattern)?;
    Ok(Site { pattern, intensity, births: births.transpose()? })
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
        ("flat", &[]) => Family::Flat { min: f64::NEG_INFINITY },
        ("flat", &[min]) => Family::Flat { min },
        _ => return Err(malformed(name)),
    })
}

pub fn positive(priors: &Fields, name: &str) -> Result<Prior> {
    Prior::positive(family(priors, name)?)
}

pub fn real(priors: &Fields, name: &str) -> Result<Prior> {
    Prior::real(family(priors, name)?)
}

/// Under hierarchical pooling, the prior of the radius that `varies` is that of its median.
pub fn population(priors: &Fields, varies: Prior) -> Result<Option<Population>> {
    let sdlog = priors.fields("radius_sdlog").ok().map(|_| positive(priors, "radius_sdlog"));
    Ok(sdlog.transpose()?.map(|sdlog| Population { median: varies, sdlog }))
}

/// The elements `first`, `second` and `third`, of which the one numbered `probability` is one.
pub fn kernel_prior(priors: &Fields) -> Result<KernelPrior> {
    let probability = priors.count("probability")?;
    let [first, second, third] =
        [(1, "first"), (2, "second"), (3, "third")].map(|(number, name)| {
            if number == probability {
                Prior::probability(family(priors, name)?)
            } else {
                positive(priors, name)
            }
        });
    Ok(KernelPrior { parameters: [first?, second?, third?], power: priors.number("width_power")? })
}

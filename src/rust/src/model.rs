//! Sites and priors from R.

use extendr_api::Robj;
use matern3_core::error::Result;
use matern3_core::model::{Family, Prior};
use matern3_core::sampler::{Band, Births, KernelPrior, Pilot, Population, Site};

use crate::read::{malformed, Fields};
use crate::{intensity, space};

pub fn site<const D: usize>(spec: &Robj) -> Result<Site<D>> {
    let spec = Fields::new(spec)?;
    let pattern = space::pattern(&spec)?;
    let births = spec.numbers("times").ok().map(|times| Births::new(times, pattern.len()));
    let intensity = intensity::read(&spec.fields("intensity")?, &pattern)?;
    let mut site = Site::new(pattern, intensity);
    site.births = births.transpose()?;
    if let Ok(band) = spec.fields("band") {
        site.band = Some(Band::new(&site, space::window(&band)?, pilot(&band)?)?);
    }
    Ok(site)
}

/// `pilot` has, draw after draw, the level and the kernel's parameters.
fn pilot(band: &Fields) -> Result<Pilot> {
    let values = band.numbers("pilot")?;
    let draws = values.chunks_exact(4);
    let kernels = draws.clone().map(|draw| [draw[1], draw[2], draw[3]]).collect();
    Ok(Pilot { levels: draws.map(|draw| draw[0]).collect(), kernels })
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

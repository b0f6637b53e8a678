//! Intensities from R, and their shapes at given places.

use matern3_core::error::{ensure, Result};
use matern3_core::geometry::{Pattern, Point, Raster};
use matern3_core::model::{
    Anchors, Basis, Covariance, GpPrior, Gridded, Intensity, Level, LinearPrior, LogLinear,
    Realised, Scratch, Trend,
};
use matern3_core::random::Rng;

use crate::model::{positive, real};
use crate::read::{malformed, Fields};

pub fn read(spec: &Fields, pattern: &Pattern) -> Result<Intensity> {
    let trend: Box<dyn Trend> = match spec.text("type")?.as_str() {
        "constant" => return Ok(Intensity::Constant(positive(spec, "level")?)),
        "exact" => return Ok(Intensity::Exact(gp_prior(spec)?)),
        "basis" => Box::new(basis(spec)?),
        "loglinear" => Box::new(loglinear(spec)?),
        _ => return Err(malformed("type")),
    };
    Ok(Intensity::Gridded(Gridded::new(raster(spec)?, pattern, trend)))
}

pub fn raster(spec: &Fields) -> Result<Raster> {
    let grid = spec.fields("grid")?;
    Raster::new(grid.array("low")?, grid.array("step")?, grid.array("shape")?.map(|n| n as usize))
}

pub fn gp_prior(spec: &Fields) -> Result<GpPrior> {
    let covariance = match spec.text("covariance")?.as_str() {
        "squared_exponential" => Covariance::SquaredExponential,
        "matern52" => Covariance::Matern52,
        "matern32" => Covariance::Matern32,
        _ => return Err(malformed("covariance")),
    };
    let hyper = [positive(spec, "sd")?, positive(spec, "lengthscale")?];
    Ok(GpPrior { covariance, bound: positive(spec, "level")?, hyper })
}

fn basis(spec: &Fields) -> Result<Basis> {
    let waves = spec.array("waves")?.map(|count| count as usize);
    Basis::new(gp_prior(spec)?, &raster(spec)?, spec.number("margin")?, waves)
}

fn linear_prior(term: &Fields) -> Result<LinearPrior> {
    let (constant, weights) = (term.number("constant")?, term.numbers("weights")?);
    Ok(LinearPrior { prior: real(term, "prior")?, constant, weights })
}

fn loglinear(spec: &Fields) -> Result<LogLinear> {
    let terms = spec.list("terms")?;
    let priors = terms.iter().map(|term| linear_prior(&Fields::new(term)?));
    let level = match spec.fields("intercept") {
        Ok(term) => Level::Intercept(linear_prior(&term)?),
        Err(_) => Level::Own(positive(spec, "level")?),
    };
    let (design, offset) = (spec.numbers("design")?, spec.numbers("offset")?);
    ensure(offset.len() == raster(spec)?.pixels(), "The covariates do not fit their grid.")?;
    LogLinear::new(design, offset, spec.numbers("observed")?, priors.collect::<Result<_>>()?, level)
}

/// The values of a Gaussian process at some places, given a state's field. A basis gives them as a
/// function of the field. An exact process draws them, `jointly` or each by itself.
pub fn gp_values(
    spec: &Fields,
    field: &[f64],
    places: &[Point<2>],
    jointly: bool,
    rng: &mut Rng,
) -> Result<Vec<f64>> {
    let finite = field.iter().all(|x| x.is_finite());
    if spec.text("type")? == "exact" {
        ensure(finite && field.len() % 3 == 2, "The Gaussian process is damaged.")?;
        let mut process = Realised::given(gp_prior(spec)?.covariance, &Anchors::read(field))?;
        return process.extend(places, jointly, rng);
    }
    let (basis, raster) = (basis(spec)?, raster(spec)?);
    ensure(finite && field.len() == basis.scales().len(), "The Gaussian process is damaged.")?;
    let mut pixels = vec![0.0; raster.pixels()];
    basis.predict(field, &mut Scratch::default(), &mut pixels);
    Ok(places.iter().map(|place| raster.interpolate(&pixels, place)).collect())
}

//! Intensities from R, and their shapes at given places.

use std::sync::Arc;

use matern3_core::base::error::{ensure, Result};
use matern3_core::geometry::{resize, Pattern, Raster};
use matern3_core::model::{
    Basis, Covariance, GpPrior, Gridded, Intensity, Level, LogLinear, Realised, Scratch, Trend,
};

use crate::prior::{linear, positive};
use crate::read::{malformed, Fields};
use crate::space;
use crate::state::unpack_exact;

pub fn read<const D: usize>(spec: &Fields, pattern: &Pattern<D>) -> Result<Intensity> {
    let trend: Arc<dyn Trend> = match spec.text("type")?.as_str() {
        "constant" => return Ok(Intensity::Constant(positive(spec, "level")?)),
        "exact" => return Ok(Intensity::Exact(gp_prior(spec)?)),
        "basis" => Arc::new(basis(spec, D)?),
        "loglinear" => Arc::new(loglinear(spec, D)?),
        _ => return Err(malformed("type")),
    };
    Ok(Intensity::Gridded(Arc::new(Gridded::new(raster(spec, D)?, pattern, trend))))
}

pub fn raster(spec: &Fields, axes: usize) -> Result<Raster> {
    let grid = spec.fields("grid")?;
    Raster::new(&grid.numbers("low")?, &grid.numbers("step")?, &counts(&grid, "shape", axes)?)
}

/// One for each axis.
fn counts(spec: &Fields, name: &str, axes: usize) -> Result<Vec<usize>> {
    let counts: Vec<usize> = spec.numbers(name)?.into_iter().map(|count| count as usize).collect();
    (counts.len() == axes).then_some(counts).ok_or_else(|| malformed(name))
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

fn basis(spec: &Fields, axes: usize) -> Result<Basis> {
    let waves = counts(spec, "waves", axes)?;
    Basis::new(gp_prior(spec)?, &raster(spec, axes)?, spec.number("margin")?, &waves)
}

fn loglinear(spec: &Fields, axes: usize) -> Result<LogLinear> {
    let level = match spec.fields("intercept") {
        Ok(term) => Level::Intercept(linear(&term)?),
        Err(_) if spec.has("deviation") => Level::Deviation(positive(spec, "deviation")?),
        Err(_) => Level::Own(positive(spec, "level")?),
    };
    let (design, offset) = (spec.numbers("design")?, spec.numbers("offset")?);
    ensure(offset.len() == raster(spec, axes)?.pixels(), "The covariates do not fit their grid.")?;
    LogLinear::new(design, offset, spec.numbers("observed")?, spec.each("terms", linear)?, level)?
        .sharing(spec.count("shared")? as usize)
}

/// The values of a Gaussian process at some places, given a state's field. A basis gives them as a
/// function of the field. An exact process draws them, `jointly` or each by itself.
pub fn gp_values(request: &Fields) -> Result<Vec<f64>> {
    let (spec, field) = (&request.fields("gp")?, &request.numbers("field")?);
    let (places, axes) = (&space::points(request)?, space::compiled_axes(request)?);
    let finite = field.iter().all(|x| x.is_finite());
    if spec.text("type")? == "exact" {
        ensure(finite, "The Gaussian process is damaged.")?;
        let (field, known) = unpack_exact(field, axes)?;
        let mut process = Realised::given(gp_prior(spec)?.covariance, &field, &known)?;
        return process.extend(places, request.flag("jointly")?, &mut request.rng()?);
    }
    let (basis, raster) = (basis(spec, axes)?, raster(spec, axes)?);
    ensure(finite && field.len() == basis.scales().len(), "The Gaussian process is damaged.")?;
    let mut pixels = vec![0.0; raster.pixels()];
    basis.predict(field, &mut Scratch::default(), &mut pixels);
    Ok(places.iter().map(|place| raster.interpolate(&pixels, &resize(place))).collect())
}

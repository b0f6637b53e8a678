//! Reads intensities from R, and gives the values of a Gaussian process at given locations.
//!
//! An intensity is a *baseline*, the constant `lambda`, times a relative intensity that may vary in
//! space. R sends the baseline's prior as `level`, except within a grouping factor, where `level`
//! has its usual sense. The relative intensity is a function of a vector of parameters. A `spec` is
//! the named R list that describes the thing to be read.

use std::sync::Arc;

use matern3_core::base::error::{ensure, Result};
use matern3_core::geometry::{resize, Pattern, Point, Raster};
use matern3_core::model::{
    Baseline, Basis, Covariance, Field, FieldOfTypes, GpPrior, GpRealisation, Gridded, Intensity,
    LogLinear, Prior, Scratch, Sharing, SigmoidGp, Trend,
};

use crate::prior::{linear, positive};
use crate::read::{malformed, NamedList};
use crate::space;
use crate::state::unpack_exact;

const DAMAGED_PROCESS: &str = "The Gaussian process is damaged. Fit the model again.";

/// Reads the intensity of one type's `pattern`. Its `type` is "constant"; "exact" or "basis" for
/// the logistic of a Gaussian process, which is drawn exactly or approximated by basis functions;
/// or "loglinear" for a regression on covariates. The last two are constant on each pixel of a
/// grid.
pub fn read<const D: usize>(spec: &NamedList, pattern: &Pattern<D>) -> Result<Intensity> {
    let trend: Arc<dyn Trend> = match spec.text("type")?.as_str() {
        "constant" => return Ok(Intensity::Constant(positive(spec, "level")?)),
        "exact" => return Ok(Intensity::Exact(gp_prior(spec)?)),
        "basis" => Arc::new(SigmoidGp::new(gp_prior(spec)?, basis(spec, D)?)),
        "loglinear" => Arc::new(loglinear(spec, &pattern.points)?),
        _ => return Err(malformed("type")),
    };
    Ok(Intensity::Gridded(Arc::new(Gridded::new(raster(spec, D)?, pattern, trend))))
}

/// Reads a `grid` of pixels. For each axis it has the `low` end, the `step` between pixels, and the
/// number of pixels (`shape`).
pub fn raster(spec: &NamedList, axes: usize) -> Result<Raster> {
    let grid = spec.named_list("grid")?;
    Raster::new(&grid.numbers("low")?, &grid.numbers("step")?, &counts(&grid, "shape", axes)?)
}

/// Reads an element that must hold one count for each axis.
fn counts(spec: &NamedList, name: &str, axes: usize) -> Result<Vec<usize>> {
    let counts: Vec<usize> = spec.numbers(name)?.into_iter().map(|count| count as usize).collect();
    (counts.len() == axes).then_some(counts).ok_or_else(|| malformed(name))
}

fn covariance(spec: &NamedList) -> Result<Covariance> {
    match spec.text("covariance")?.as_str() {
        "squared_exponential" => Ok(Covariance::SquaredExponential),
        "matern52" => Ok(Covariance::Matern52),
        "matern32" => Ok(Covariance::Matern32),
        _ => Err(malformed("covariance")),
    }
}

fn hyperpriors(spec: &NamedList) -> Result<[Prior; 2]> {
    Ok([positive(spec, "sd")?, positive(spec, "lengthscale")?])
}

/// Reads the prior of an intensity that is the baseline times the logistic of a Gaussian process.
/// The baseline is then the intensity's upper `bound`.
pub fn gp_prior(spec: &NamedList) -> Result<GpPrior> {
    let (covariance, hyper) = (covariance(spec)?, hyperpriors(spec)?);
    Ok(GpPrior { covariance, bound: positive(spec, "level")?, hyper })
}

/// Reads the basis functions, or waves, of a Gaussian process. If there are `nodes`, they give the
/// frequencies and weights of a quadrature of the spectral density along each axis. Otherwise the
/// basis has a number of sine `waves` on each axis, which vanish beyond either end of the grid, at
/// the distance `margin`.
fn basis(spec: &NamedList, axes: usize) -> Result<Basis> {
    let (covariance, raster) = (covariance(spec)?, raster(spec, axes)?);
    if !spec.has("nodes") {
        let waves = counts(spec, "waves", axes)?;
        return Basis::from_sines(covariance, &raster, spec.number("margin")?, &waves);
    }
    let along = |nodes: &NamedList| {
        let pairs = nodes.numbers("frequencies")?.into_iter().zip(nodes.numbers("weights")?);
        Ok(pairs.map(<[f64; 2]>::from).collect())
    };
    Basis::from_quadrature(covariance, &raster, &spec.each("nodes", along)?)
}

/// Reads a Gaussian process that is added to the log intensity. `types` says how the processes of a
/// pattern's types are related, `correlations` counts the earlier types with which this one has a
/// correlation to estimate, and `spacing` is the typical distance between neighbouring points where
/// the pattern is clustered. The spacing only tunes the sampler's moves, and is not in the model.
fn field(spec: &NamedList, axes: usize) -> Result<Field> {
    let types = match spec.text("types")?.as_str() {
        "correlated" => FieldOfTypes::Correlated,
        "independent" => FieldOfTypes::Independent,
        "shared" => FieldOfTypes::Shared,
        _ => return Err(malformed("types")),
    };
    let correlations = spec.count("correlations")? as usize;
    Ok(Field {
        basis: basis(spec, axes)?,
        hyper: hyperpriors(spec)?,
        types,
        correlations,
        spacing: spec.number("spacing")?,
    })
}

/// The sum of each column of the design matrix over the observed `points`, as [`LogLinear`] takes
/// it. `design` has one column after another, with a row for each pixel. R sends the sums at the
/// points' exact locations as `observed`. With a Gaussian `field`, the sampler gives each point the
/// whole intensity of its pixel, so the pixels' rows are subtracted to leave only a correction. For
/// data with errors, whose true points move, R sends no `observed`. The result is then zero, and
/// each point has the covariates of its pixel.
fn observed_sums<const D: usize>(
    spec: &NamedList,
    (design, raster): (&[f64], &Raster),
    points: &[Point<D>],
) -> Vec<f64> {
    let columns = design.chunks(raster.pixels());
    let Ok(mut sums) = spec.numbers("observed") else { return vec![0.0; columns.len()] };
    for (sum, column) in sums.iter_mut().zip(columns).filter(|_| spec.has("field")) {
        *sum -= points.iter().filter_map(|point| column.get(raster.pixel(point))).sum::<f64>();
    }
    sums
}

/// Reads a log-linear intensity. `design` and `offset` are given on the pixels, and `terms` has the
/// priors of the coefficients. The first `shared` parameters are common to the patterns. Each of
/// the `groups` is a grouping factor, with this pattern's `level` and the prior of the random
/// intercepts' `sd`. A factor whose levels are the patterns themselves may have no `level`: its
/// random intercept is then no parameter, but is the log baseline less those of the other factors.
fn loglinear<const D: usize>(spec: &NamedList, points: &[Point<D>]) -> Result<LogLinear> {
    let field = spec.named_list("field").ok().map(|spec| field(&spec, D)).transpose()?;
    let coefficients = spec.count("shared")? as usize;
    let mut sharing = Sharing { coefficients, groups: Vec::new(), field };
    let membership = |group: &NamedList| {
        let level = group.has("level").then(|| group.count("level")).transpose()?;
        Ok((level.map(|level| level as usize), positive(group, "sd")?))
    };
    for (level, sd_prior) in spec.each("groups", membership)? {
        sharing.join(level, sd_prior);
    }
    // The baseline's prior follows from that of an `intercept`, which is the log baseline plus a
    // linear combination of the parameters; or the log baseline is the sum of the pattern's random
    // intercepts; or the baseline has a prior of its own.
    let baseline = match spec.named_list("intercept") {
        Ok(term) => Baseline::Intercept(linear(&term)?),
        Err(_) if !sharing.groups.is_empty() => Baseline::Deviations,
        Err(_) => Baseline::Own(positive(spec, "level")?),
    };
    let (design, offset) = (spec.numbers("design")?, spec.numbers("offset")?);
    let raster = raster(spec, D)?;
    ensure(offset.len() == raster.pixels(), "The covariates do not fit their grid.")?;
    let observed = observed_sums(spec, (&design, &raster), points);
    LogLinear::new(design, offset, observed, spec.each("terms", linear)?, baseline, sharing)
}

/// The values of the Gaussian process `gp` at the request's `points`. The request's element `field`
/// comes from a chain's state. It starts with the logs of the standard deviation and the
/// lengthscale. For a basis the coefficients follow, and determine the values. For an exact process
/// its known values follow, and the new values are drawn given those, `jointly` or each by itself.
pub fn gp_values(request: &NamedList) -> Result<Vec<f64>> {
    let (spec, packed) = (&request.named_list("gp")?, &request.numbers("field")?);
    let (locations, axes) = (&space::points(request)?, space::compiled_axes(request)?);
    let finite = packed.iter().all(|x| x.is_finite());
    if spec.text("type")? == "exact" {
        ensure(finite, DAMAGED_PROCESS)?;
        let (parameters, known) = unpack_exact(packed, axes)?;
        let mut process = GpRealisation::given(covariance(spec)?, &parameters, &known)?;
        return process.extend(locations, request.flag("jointly")?, &mut request.rng()?);
    }
    let (basis, raster) = (basis(spec, axes)?, raster(spec, axes)?);
    ensure(finite && packed.len() == 2 + basis.waves(), DAMAGED_PROCESS)?;
    let mut pixels = vec![0.0; raster.pixels()];
    basis.predict(packed, &mut Scratch::default(), &mut pixels);
    Ok(locations.iter().map(|location| raster.interpolate(&pixels, &resize(location))).collect())
}

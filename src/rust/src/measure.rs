//! Measurements of patterns and windows. Each function takes a `request`, which is a named R list.

use matern3_core::area::{exact_depths, rescale_intervals};
use matern3_core::base::error::{ensure, Result};
use matern3_core::geometry::{Neighbours, Pattern, Weights};

use crate::intensity;
use crate::kernel;
use crate::read::{malformed, NamedList};
use crate::space;
use crate::table;

/// The volume of the window in each pixel of a grid.
pub fn coverage<const D: usize>(request: &NamedList) -> Result<Vec<f64>> {
    Ok(intensity::raster(request, D)?.coverage(&space::window::<D>(request)?))
}

/// One summary of a pattern, as the element `measure` chooses: the "closest" distance between two
/// points, the number of unordered "pairs" closer than a `radius`, or the area of a planar window
/// that discs of that radius round the points leave "uncovered".
pub fn measure<const D: usize>(request: &NamedList) -> Result<f64> {
    let radius = || {
        let radius = request.number("radius")?;
        ensure(radius >= 0.0 && radius.is_finite(), "The radius must be finite.").map(|()| radius)
    };
    match request.text("measure")?.as_str() {
        "closest" => Ok(space::pattern::<D>(request)?.closest_distance()),
        "pairs" => Ok(space::pattern::<D>(request)?.count_pairs(radius()?) as f64),
        "uncovered" => {
            let pattern: Pattern = space::pattern(request)?;
            // The depths are the unweighted areas under exactly 0, 1, 2, ... discs.
            Ok(exact_depths(&pattern, &mut Neighbours::default(), radius()?, None)?.0[0])
        }
        _ => Err(malformed("measure")),
    }
}

/// Time rescaling for a train, whose events are born from left to right on a line. Returns the
/// distribution function, given the past, at each of the n - 1 intervals between a type's n events,
/// for each of the `types` in turn. Under the model these values are independent and uniform.
///
/// The request has a `kernel` with its `parameters`. Each type has its events, its intensity before
/// deletion (`lambda`) on each pixel of a grid, and the covariates (`terms`) of its events if the
/// kernel varies with any.
pub fn rescale(request: &NamedList) -> Result<Vec<f64>> {
    let kernel = kernel::read(request)?;
    let of_type = |spec: &NamedList| {
        let (pattern, raster) = (space::pattern::<1>(spec)?, intensity::raster(spec, 1)?);
        let (values, mut weights) = (spec.numbers("lambda")?, Weights::new(raster));
        ensure(values.len() == raster.pixels(), "Each pixel needs an intensity.")?;
        weights.set(&values, &raster.coverage(&pattern.window));
        let terms = table::terms(spec, pattern.len(), &kernel)?;
        Ok((pattern, terms, weights))
    };
    let types = request.each("types", of_type)?;
    let is_sound = kernel.is_valid() && types.len() == kernel.types();
    ensure(is_sound, "The model has an impossible value.")?;
    let events: Vec<_> = types.iter().map(|(pattern, terms, _)| (pattern, terms)).collect();
    let of_type =
        |type_index: usize| rescale_intervals(&events, type_index, &kernel, &types[type_index].2);
    Ok((0..types.len()).flat_map(of_type).collect())
}

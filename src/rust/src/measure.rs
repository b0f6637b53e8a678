//! Measurements of patterns and windows.

use matern3_core::area::rescale_intervals;
use matern3_core::base::error::{ensure, Result};
use matern3_core::geometry::{Depths, Neighbours, Outline, Pattern, PatternDiscs, Weights};

use crate::intensity;
use crate::kernel;
use crate::read::{malformed, Fields};
use crate::space;

/// The volume of the window in each pixel of a grid.
pub fn coverage<const D: usize>(request: &Fields) -> Result<Vec<f64>> {
    Ok(intensity::raster::<D>(request)?.coverage(&space::window::<D>(request)?))
}

/// The closest distance in a pattern; or, for a radius, the number of pairs within it or the area
/// of the plane that the discs leave uncovered.
pub fn measure<const D: usize>(request: &Fields) -> Result<f64> {
    let radius = || {
        let radius = request.number("radius")?;
        ensure(radius >= 0.0 && radius.is_finite(), "The radius must be finite.").map(|()| radius)
    };
    match request.text("measure")?.as_str() {
        "closest" => Ok(space::pattern::<D>(request)?.closest_distance()),
        "pairs" => Ok(space::pattern::<D>(request)?.count_pairs(radius()?) as f64),
        "uncovered" => {
            let pattern: Pattern = space::pattern(request)?;
            let (radii, mut neighbours) = (vec![radius()?; pattern.len()], Neighbours::default());
            let discs = PatternDiscs::new(&pattern, &mut neighbours, &radii)?;
            Ok(Depths::new(&discs, &mut Outline::default()).0[0])
        }
        _ => Err(malformed("measure")),
    }
}

/// The rescaled intervals of a train, under a kernel's `parameters` and the intensity `lambda` on a grid.
pub fn rescale(request: &Fields) -> Result<Vec<f64>> {
    let (pattern, raster) = (space::pattern::<1>(request)?, intensity::raster::<1>(request)?);
    let (kernel, values) = (kernel::read(request)?, request.numbers("lambda")?);
    let is_sound = kernel.is_valid() && values.len() == raster.pixels();
    ensure(is_sound, "The model has an impossible value.")?;
    let mut weights = Weights::new(raster);
    weights.set(&values, &raster.coverage(&pattern.window));
    Ok(rescale_intervals(&pattern, &kernel, &weights))
}

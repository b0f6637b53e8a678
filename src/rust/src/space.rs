//! Points and windows from R, in any dimension.

use extendr_api::prelude::*;
use matern3_core::base::error::{ensure, Result};
use matern3_core::geometry::{resize, Cuboid, Pattern, Point, Polygon, Region};

use crate::read::{malformed, NamedList};

/// Calls a function that is generic in the dimension, at the dimension that [`compiled_axes`] gives
/// for a request.
macro_rules! in_dimension {
    ($request:expr, $function:ident($($argument:expr),*)) => {
        match $crate::space::compiled_axes($request)? {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            3 => $function::<3>($($argument),*),
            _ => $function::<8>($($argument),*),
        }
    };
}
pub(crate) use in_dimension;

/// The dimension `D` that serves a request, an R list whose element `axes` is the true dimension.
/// The code is compiled only for 1, 2, 3 and 8, so four to seven axes are padded to eight.
pub fn compiled_axes(request: &NamedList) -> Result<usize> {
    match request.count("axes")? {
        axes @ 1..=3 => Ok(axes as usize),
        4..=8 => Ok(8),
        _ => Err(malformed("axes")),
    }
}

/// Reads a window. In the plane, `edges` is a matrix with the columns x0, y0, x1, y1, and the
/// window lies to the left of each edge. Otherwise the window is the box from `low` to `high`.
pub fn window<const D: usize>(spec: &NamedList) -> Result<Region<D>> {
    if D != 2 {
        let (low, high) = (resize(&spec.numbers("low")?), resize(&spec.numbers("high")?));
        return Region::from_box(Cuboid { low, high });
    }
    let edges = spec.numbers("edges")?;
    let sound = edges.len() % 4 == 0 && edges.iter().all(|x| x.is_finite());
    ensure(sound, "The edges of the window need four columns of finite numbers.")?;
    let count = edges.len() / 4;
    let end = |row: usize, column: usize| [column, column + 1].map(|k| edges[k * count + row]);
    Region::from_polygon(Polygon::new((0..count).map(|row| [end(row, 0), end(row, 2)]))?)
}

/// Reads the element `points`, which is a list with a vector of coordinates for each axis. Any
/// further axes up to `D` are padded with zeros.
pub fn points<const D: usize>(spec: &NamedList) -> Result<Vec<Point<D>>> {
    let list = spec.list("points")?;
    let axes = list.iter().map(|axis| axis.as_real_slice().ok_or_else(|| malformed("points")));
    let axes = axes.collect::<Result<Vec<_>>>()?;
    let count = axes.first().map_or(0, |axis| axis.len());
    let sound = |axis: &&[f64]| axis.len() == count && axis.iter().all(|x| x.is_finite());
    ensure(axes.iter().all(sound), "Each point needs a finite coordinate on every axis.")?;
    let point = |row: usize| std::array::from_fn(|k| axes.get(k).map_or(0.0, |axis| axis[row]));
    Ok((0..count).map(point).collect())
}

/// The inverse of [`points`]. The list includes any axes that were added as padding.
pub fn write_points<const D: usize>(points: impl Iterator<Item = Point<D>> + Clone) -> List {
    List::from_values((0..D).map(|k| points.clone().map(|point| point[k]).collect::<Vec<f64>>()))
}

pub fn pattern<const D: usize>(spec: &NamedList) -> Result<Pattern<D>> {
    Pattern::new(points(spec)?, window(spec)?)
}

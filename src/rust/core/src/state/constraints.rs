//! What the observed points rule out when each has its own radius and deletion is certain:
//! no point may lie in the disc of an older one.

use super::configuration::Configuration;
use crate::base::numeric::LogProduct;
use crate::geometry::{Neighbours, Window};
use crate::model::Quantile;

/// If each point has its own radius, each radius as its quantile below the nearest younger point.
/// Also returns the log probability that every radius is below that distance.
pub fn quantiles<const D: usize>(survivors: &Configuration<D>) -> (Vec<Quantile>, f64) {
    let Configuration { observed, times, shadows, kernel, .. } = survivors;
    let Some(law) = kernel.radii() else { return (Vec::new(), 0.0) };
    let widest = (0..D).map(|axis| observed.window.frame().side(axis)).fold(0.0, f64::hypot);
    let mut masses = LogProduct::default();
    let of_point = |(point, location)| {
        let (mut reach, mut nearest) = (0.75 * observed.spacing, f64::INFINITY);
        while nearest.is_infinite() && reach <= widest {
            reach *= 2.0;
            observed.grid.near(location, reach, |other, square| {
                nearest = if times[other] > times[point] { nearest.min(square) } else { nearest };
            });
        }
        let (quantile, mass) = Quantile::from_radius(law, shadows[0][point].radius, nearest.sqrt());
        masses.multiply(mass);
        quantile
    };
    (observed.points.iter().enumerate().map(of_point).collect(), masses.ln())
}

/// The distance to the nearest younger point, or `limit` if that is less. The lists of
/// neighbours must be good up to `limit`.
#[inline]
pub fn largest_radius(times: &[f64], neighbours: &Neighbours, point: usize, limit: f64) -> f64 {
    let younger = |id: u32| times[id as usize] > times[point];
    neighbours.nearest(point, limit, younger).unwrap_or(limit)
}

//! The bounds on the radii when each point has its own radius and deletion is certain. No observed
//! point may lie in the disc of an older one, so each radius is at most the distance to the nearest
//! younger point. Such a model has only one type of point.

use super::configuration::Configuration;
use crate::base::numeric::LogProduct;
use crate::geometry::{Neighbours, Window};
use crate::model::Quantile;

/// Puts each observed point's radius in non-centred form: the distribution function at that radius,
/// under the distribution of radii truncated at the distance to the nearest younger point. Also
/// returns the log probability that independent radii would all be below those distances. If the
/// points do not have their own radii, the list is empty and the log probability is zero.
pub fn quantiles<const D: usize>(survivors: &Configuration<D>) -> (Vec<Quantile>, f64) {
    let Configuration { observed, times, shadows, kernel, .. } = survivors;
    let Some(law) = kernel.radii() else { return (Vec::new(), 0.0) };
    let diagonal = (0..D).map(|axis| observed.window.frame().side(axis)).fold(0.0, f64::hypot);
    let mut masses = LogProduct::default();
    let of_point = |(point, location)| {
        // The search widens from the typical distance between points, until it finds a younger
        // point or covers the window.
        let (mut search_radius, mut nearest_square) = (0.75 * observed.spacing, f64::INFINITY);
        while nearest_square.is_infinite() && search_radius <= diagonal {
            search_radius *= 2.0;
            observed.grid.near(location, search_radius, |other, square| {
                nearest_square = if times[other] > times[point] {
                    nearest_square.min(square)
                } else {
                    nearest_square
                };
            });
        }
        // `shadows[0][point]` is the point's disc, on the only type.
        let (quantile, mass) =
            Quantile::from_radius(law, shadows[0][point].radius, nearest_square.sqrt());
        masses.multiply(mass);
        quantile
    };
    (observed.points.iter().enumerate().map(of_point).collect(), masses.ln())
}

/// The largest radius that a point can have: the distance to the nearest younger point, or `limit`
/// if that is less. `times` has the birth times, and `neighbours` must list every pair closer than
/// `limit`.
#[inline]
pub fn largest_radius(times: &[f64], neighbours: &Neighbours, point: usize, limit: f64) -> f64 {
    let younger = |id: u32| times[id as usize] > times[point];
    neighbours.nearest(point, limit, younger).unwrap_or(limit)
}

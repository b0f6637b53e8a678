//! What the observed points rule out when each has its own radius and deletion is certain:
//! no point may lie in the disc of an older one.
//!
//! The lists of neighbours must be good up to the kernel's reach, or to `limit`.

use super::variables::PatternState;
use crate::geometry::Neighbours;

/// A point is born after those in its disc, and before those whose discs hold it.
#[inline]
pub fn birth_times(state: &PatternState, neighbours: &Neighbours, point: usize) -> [f64; 2] {
    let [mut earliest, mut latest] = [0.0_f64, 1.0_f64];
    if state.kernel.has_own_radii() {
        for near in neighbours.points(point, state.kernel.reach()) {
            let other = near.id as usize;
            if near.distance < state.radii[point] {
                earliest = earliest.max(state.times[other]);
            }
            if near.distance < state.radii[other] {
                latest = latest.min(state.times[other]);
            }
        }
    }
    [earliest, latest]
}

/// The distance to the nearest younger point, or `limit` if that is less.
#[inline]
pub fn largest_radius(times: &[f64], neighbours: &Neighbours, point: usize, limit: f64) -> f64 {
    let younger = |id: u32| times[id as usize] > times[point];
    neighbours.nearest(point, limit, younger).unwrap_or(limit)
}

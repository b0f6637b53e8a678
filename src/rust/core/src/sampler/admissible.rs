//! What the observed points rule out when each has its own radius and deletion is certain:
//! no point may lie in the disc of an older one.
//!
//! The lists of neighbours must be good up to the kernel's reach, or to `horizon`.

use super::member::{Member, Work};
use super::State;
use crate::error::Result;
use crate::geometry::Neighbours;
use crate::model::Kernel;
use crate::random::uniform;

/// A point is born after those in its disc, and before those whose discs hold it.
#[inline]
pub fn birth_times<K: Kernel>(state: &State<K>, neighbours: &Neighbours, point: usize) -> [f64; 2] {
    let [mut earliest, mut latest] = [0.0_f64, 1.0_f64];
    if K::OWN_RADII {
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

/// The distance to the nearest younger point, or `horizon` if that is less.
#[inline]
pub fn largest_radius(times: &[f64], neighbours: &Neighbours, point: usize, horizon: f64) -> f64 {
    let younger = |id: u32| times[id as usize] > times[point];
    neighbours.nearest(point, horizon, younger).unwrap_or(horizon)
}

/// The largest radius that a point can have, and the kernel's probability of no more than that.
pub fn room<K: Kernel>(state: &State<K>, neighbours: &Neighbours, point: usize) -> (f64, f64) {
    let ceiling = largest_radius(&state.times, neighbours, point, state.kernel.reach());
    (ceiling, state.kernel.radius_cdf(ceiling))
}

/// A radius from the kernel, given that it holds no younger point. None if none can be so small.
pub fn draw_radius<K: Kernel>(
    state: &mut State<K>,
    neighbours: &Neighbours,
    point: usize,
) -> Option<f64> {
    let (ceiling, mass) = room(state, neighbours, point);
    let share = mass * uniform(&mut state.rng);
    (share > 0.0).then(|| state.kernel.radius_quantile(share).min(ceiling))
}

/// Draws every radius, if each point has its own, and says whether that was possible.
pub fn draw_radii<K: Kernel, const D: usize>(member: &mut Member<K, D>) -> Result<bool> {
    let Member { site, state, work: Work { neighbours, .. } } = member;
    if K::OWN_RADII {
        neighbours.find_points(&site.pattern, state.kernel.reach())?;
        for point in 0..state.radii.len() {
            let Some(radius) = draw_radius(state, neighbours, point) else {
                return Ok(false);
            };
            state.radii[point] = radius;
        }
    }
    Ok(true)
}

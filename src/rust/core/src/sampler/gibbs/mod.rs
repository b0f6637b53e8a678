//! The updates of the paper's sampler, which condition on the thinned events.
//!
//! With m thinned events, of which event j lies under `k_j` older discs, and s observed pairs
//! within the radius, the likelihood is
//! `lambda^(n + m) exp(-lambda |W|) (1 - prob)^s prod_j (1 - (1 - prob)^k_j)`.

mod birth_times;
mod limits;
mod prob;
mod radii;
mod radius;
mod thinned;

pub use limits::{limits_density, move_limits, update_limits};
pub use prob::update_prob;
pub use radius::update_radius;
pub use thinned::{check_candidates, Thinned};

use super::piecewise::Piecewise;
use crate::geometry::Lists;

/// The thinned events and the buffers of the updates. Draw and index the events first.
#[derive(Default)]
pub struct Gibbs<const D: usize> {
    pub thinned: Thinned<D>,
    /// The links of each observed point.
    by_point: Lists<thinned::Link>,
    /// Where a step function steps, and the event that makes it.
    steps: Vec<(f64, u32)>,
    /// Where a log likelihood steps, and by how much.
    rises: Vec<(f64, f64)>,
    levels: Vec<f64>,
    law: Piecewise,
}

impl<const D: usize> Gibbs<D> {
    /// The index, the distance and the time of each event within the kernel's reach of a point.
    #[inline]
    pub fn events_near(&self, point: usize) -> impl Iterator<Item = (u32, f64, f64)> + '_ {
        let time = |event: u32| self.thinned.events[event as usize].time;
        self.by_point[point].iter().map(move |link| (link.event, link.distance, time(link.event)))
    }

    /// Groups the links by observed point, of which there are `count`.
    pub fn index(&mut self, count: usize) {
        self.by_point
            .group(count, self.thinned.links.iter().map(|link| (link.point as usize, *link)));
    }
}

fn sort_steps(steps: &mut [(f64, u32)]) {
    steps.sort_unstable_by_key(|&(place, event)| (place.to_bits(), event));
}

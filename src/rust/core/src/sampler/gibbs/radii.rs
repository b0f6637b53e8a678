//! Each point's own radius given the thinned events.
//!
//! It is uniform: above every event that no other disc shadows, and below the nearest younger
//! observed point.

use super::Gibbs;
use crate::geometry::Neighbours;
use crate::model::Softcore;
use crate::random::between;
use crate::sampler::{admissible, State};

impl<const D: usize> Gibbs<D> {
    /// The lists of `neighbours` must be good up to the kernel's reach.
    pub fn update_radii(&mut self, neighbours: &Neighbours, state: &mut State<Softcore>) {
        let events = &mut self.thinned.events;
        for (point, links) in self.by_point.iter().enumerate() {
            let (born, radius) = (state.times[point], &mut state.radii[point]);
            let mut low = state.kernel.min;
            for link in links {
                let event = &mut events[link.event as usize];
                event.shadows -= usize::from((born < event.time) & (link.distance < *radius));
                if event.shadows == 0 {
                    low = low.max(link.distance);
                }
            }
            let high =
                admissible::largest_radius(&state.times, neighbours, point, state.kernel.max);
            let candidate = between(low, high, &mut state.rng);
            if low < candidate && candidate <= high {
                *radius = candidate;
            }
            for link in links {
                let event = &mut events[link.event as usize];
                event.shadows += usize::from((born < event.time) & (link.distance < *radius));
            }
        }
    }
}

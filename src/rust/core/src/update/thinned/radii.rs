//! Each point's own radius given the thinned events.
//!
//! It is uniform: above every event that no other disc shadows, and below the nearest younger
//! observed point.

use super::events::Thinned;
use crate::base::random::between;
use crate::model::Limits;
use crate::state::{constraints, View};

/// Follows the birth times' update, which finds the neighbours.
pub fn update_radii(view: &mut View, Thinned { events, by_point, .. }: &mut Thinned<2>) {
    let View { state, neighbours, .. } = view;
    let Limits { min, max } = Limits::of(state.kernel.values());
    for (point, links) in by_point.iter().enumerate() {
        let (born, radius) = (state.times[point], &mut state.radii[point]);
        let mut low = min;
        for link in links {
            let event = &mut events[link.event as usize];
            event.shadows -= usize::from((born < event.time) & (link.distance < *radius));
            if event.shadows == 0 {
                low = low.max(link.distance);
            }
        }
        let high = constraints::largest_radius(&state.times, neighbours, point, max);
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

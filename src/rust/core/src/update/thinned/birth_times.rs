//! A Gibbs update of each birth time given the thinned events.
//!
//! The density of a birth time steps down at each event in the point's disc, since a point born
//! after an event no longer shadows it, and falls to zero at the first event that nothing else
//! shadows.
//!
//! The *thinned events* are the latent events that older survivors deleted. A point *shadows* the
//! younger events in its disc, and each thinned event needs at least one shadow. An event's
//! `shadows` is the number of points that shadow it. A *link* joins an event to a point whose disc
//! holds it, whichever is older. Birth times lie between 0 and 1.

use super::events::{sort_breakpoints, Breakpoints, Event, Link, ThinnedEvents};
use crate::base::random::uniform;
use crate::geometry::Lists;
use crate::mcmc::Piecewise;
use crate::model::Disc;
use crate::state::View;

/// The buffers of the update.
#[derive(Default)]
pub struct BirthTimes {
    /// The links of each observed point.
    by_point: Lists<Link>,
    /// The time and the index of each event in the disc of the point that is being updated.
    steps: Breakpoints,
    /// The density of that point's birth time.
    density: Piecewise,
}

impl BirthTimes {
    /// Draws each birth time in turn, and keeps the events' `shadows` up to date. All points must
    /// have the same radius and probability of deletion.
    pub fn update(&mut self, view: &mut View, thinned: &mut ThinnedEvents<2>) {
        let View { pattern, state, .. } = view;
        let ThinnedEvents { events, links } = thinned;
        self.by_point.refill(pattern.len(), links.iter().map(|link| (link.point as usize, *link)));
        for point in 0..pattern.len() {
            let mut latest = 1.0_f64;
            if self.by_point[point].is_empty() {
                state.times[point] = uniform(&mut state.rng);
                continue;
            }
            // Take this point out of its events' counts. The point must be born before any event
            // that is then left with no shadow.
            self.steps.clear();
            for link in self.by_point[point].iter() {
                let event = &mut events[link.event as usize];
                event.shadows -= usize::from(state.times[point] < event.time);
                if event.shadows == 0 {
                    latest = latest.min(event.time);
                }
                self.steps.push((event.time, link.event));
            }

            self.build_density(events, Disc::from_kernel(&state.kernel), latest);
            let time = self.density.draw(&mut state.rng).unwrap_or(state.times[point]);
            state.times[point] = time;
            for &(event_time, event) in &self.steps {
                events[event as usize].shadows += usize::from(time < event_time);
            }
        }
    }

    /// Builds the density of a birth time, from 0 to `latest`. The events' counts must leave out
    /// the point itself. `disc.deletion(k)` is the probability of deletion under k shadows.
    #[inline]
    fn build_density(&mut self, events: &[Event<2>], disc: Disc, latest: f64) {
        self.density.clear();
        let (mut from, mut height) = (0.0, 1.0);
        // If deletion is certain, a second shadow adds nothing.
        if disc.prob < 1.0 {
            sort_breakpoints(&mut self.steps);
            for &(time, event) in self.steps.iter().filter(|s| s.0 < latest) {
                self.density.add_flat(from, time, height);
                let others = events[event as usize].shadows;
                height *= disc.deletion(others) / disc.deletion(others + 1);
                from = time;
            }
        }
        self.density.add_flat(from, latest, height);
    }
}

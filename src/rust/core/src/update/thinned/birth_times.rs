//! Each birth time given the thinned events.
//!
//! Its density steps down at each event in the point's disc, since a point born after an event no
//! longer shadows it, and falls to zero at the first event that nothing else shadows.

use super::events::{sort_steps, Event, Steps, Thinned};
use crate::base::error::Result;
use crate::base::random::between;
use crate::mcmc::Piecewise;
use crate::model::Disc;
use crate::state::{constraints, View};

#[derive(Default)]
pub struct BirthTimes {
    steps: Steps,
    law: Piecewise,
}

impl BirthTimes {
    /// For a flat kernel.
    pub fn update(&mut self, view: &mut View, thinned: &mut Thinned<2>) -> Result<()> {
        let View { pattern, state, neighbours, .. } = view;
        let Thinned { events, by_point, .. } = thinned;
        if state.kernel.has_own_radii() {
            neighbours.find_points(pattern, state.kernel.reach())?;
        }
        for point in 0..pattern.len() {
            let [earliest, mut latest] = constraints::birth_times(state, neighbours, point);
            if by_point[point].is_empty() {
                state.times[point] = between(earliest, latest, &mut state.rng);
                continue;
            }
            self.steps.clear();
            for link in by_point[point].iter().filter(|l| l.distance < state.radii[point]) {
                let event = &mut events[link.event as usize];
                event.shadows -= usize::from(state.times[point] < event.time);
                if event.shadows == 0 {
                    latest = latest.min(event.time);
                }
                self.steps.push((event.time, link.event));
            }

            self.lay_steps(events, Disc::of(&state.kernel), [earliest, latest]);
            let time = self.law.draw(&mut state.rng).unwrap_or(state.times[point]);
            state.times[point] = time;
            for &(event_time, event) in &self.steps {
                events[event as usize].shadows += usize::from(time < event_time);
            }
        }
        Ok(())
    }

    #[inline]
    fn lay_steps(&mut self, events: &[Event<2>], disc: Disc, [earliest, latest]: [f64; 2]) {
        self.law.clear();
        let (mut from, mut height) = (earliest, 1.0);
        // If deletion is certain, a second shadow adds nothing.
        if disc.prob < 1.0 {
            sort_steps(&mut self.steps);
            for &(time, event) in self.steps.iter().filter(|s| earliest < s.0 && s.0 < latest) {
                self.law.flat(from, time, height);
                let others = events[event as usize].shadows;
                height *= disc.deletion(others) / disc.deletion(others + 1);
                from = time;
            }
        }
        self.law.flat(from, latest, height);
    }
}

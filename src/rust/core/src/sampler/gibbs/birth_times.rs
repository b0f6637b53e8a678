//! Each birth time given the thinned events.
//!
//! Its density steps down at each event in the point's disc, since a point born after an event no
//! longer shadows it, and falls to zero at the first event that nothing else shadows.

use super::{sort_steps, Gibbs};
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern};
use crate::model::Kernel;
use crate::random::between;
use crate::sampler::{admissible, State};

impl<const D: usize> Gibbs<D> {
    pub fn update_birth_times<K: Kernel>(
        &mut self,
        pattern: &Pattern<D>,
        neighbours: &mut Neighbours,
        state: &mut State<K>,
    ) -> Result<()> {
        if K::OWN_RADII {
            neighbours.find_points(pattern, state.kernel.reach())?;
        }
        for point in 0..pattern.len() {
            let [earliest, mut latest] = admissible::birth_times(state, neighbours, point);
            if self.by_point[point].is_empty() {
                state.times[point] = between(earliest, latest, &mut state.rng);
                continue;
            }
            self.steps.clear();
            for link in self.by_point[point].iter().filter(|l| l.distance < state.radii[point]) {
                let event = &mut self.thinned.events[link.event as usize];
                event.shadows -= usize::from(state.times[point] < event.time);
                if event.shadows == 0 {
                    latest = latest.min(event.time);
                }
                self.steps.push((event.time, link.event));
            }

            self.lay_steps(&state.kernel, earliest, latest);
            let time = self.law.draw(&mut state.rng).unwrap_or(state.times[point]);
            state.times[point] = time;
            for &(event_time, event) in &self.steps {
                self.thinned.events[event as usize].shadows += usize::from(time < event_time);
            }
        }
        Ok(())
    }

    #[inline]
    fn lay_steps(&mut self, kernel: &impl Kernel, earliest: f64, latest: f64) {
        self.law.clear();
        let (mut from, mut height) = (earliest, 1.0);
        // If deletion is certain, a second shadow adds nothing.
        if kernel.prob() < 1.0 {
            sort_steps(&mut self.steps);
            for &(time, event) in self.steps.iter().filter(|s| earliest < s.0 && s.0 < latest) {
                self.law.flat(from, time, height);
                let others = self.thinned.events[event as usize].shadows;
                height *= kernel.deletion(others) / kernel.deletion(others + 1);
                from = time;
            }
        }
        self.law.flat(from, latest, height);
    }
}

//! Each point's own radius without the thinned events, by Metropolis-Hastings.
//!
//! A larger radius closes the ring between the two circles, from the point's birth until that of
//! the oldest other disc over each part of the ring. Only the discs nearby need be swept.

use super::Collapsed;
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern};
use crate::model::Softcore;
use crate::random::{accept, between, normal, uniform};
use crate::sampler::{admissible, State};

/// The numbers of the point's own two discs in the selection.
const INNER: u32 = 0;
const OUTER: u32 = 1;

impl Collapsed {
    pub fn update_radii(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        state: &mut State<Softcore>,
    ) -> Result<()> {
        let Softcore { min, max } = state.kernel;
        neighbours.find_for_discs(pattern, max)?;
        for point in 0..pattern.len() {
            let high = admissible::largest_radius(&state.times, neighbours, point, max);
            let (from, rng) = (state.radii[point], &mut state.rng);
            let to = if uniform(rng) < 0.5 {
                between(min, high, rng)
            } else {
                from + (high - min) * 0.01_f64.powf(uniform(rng)) * normal(rng)
            };
            // A larger radius only ever raises the likelihood.
            if (min..=high).contains(&to)
                && (to >= from || {
                    let opened = self.ring_volume(pattern, neighbours, state, point, to);
                    accept(-state.lambda * opened, &mut state.rng)
                })
            {
                state.radii[point] = to;
            }
        }
        Ok(())
    }

    /// The volume of space and time that opens if a point's radius shrinks to `inner`.
    pub(super) fn ring_volume(
        &mut self,
        pattern: &Pattern,
        neighbours: &Neighbours,
        state: &State<Softcore>,
        point: usize,
        inner: f64,
    ) -> f64 {
        let outer = state.radii[point];
        let discs = &mut self.selection.discs;
        discs.clear();
        discs.extend([(point, inner), (point, outer)]);
        for near in neighbours.points(point, outer + state.kernel.max) {
            let radius = state.radii[near.id as usize];
            if near.distance < outer + radius {
                discs.push((near.id as usize, radius));
            }
        }
        self.local.rebuild(&self.selection.on(pattern, neighbours), &mut self.outline);

        let birth = |disc: &u32| state.times[self.selection.discs[*disc as usize].0];
        let cells = self.local.members.iter().zip(&self.local.areas);
        let ring = cells.filter(|(discs, _)| discs.contains(&OUTER) && !discs.contains(&INNER));
        ring.map(|(discs, area)| {
            let closes = discs.iter().filter(|&&disc| disc != OUTER).map(birth).fold(1.0, f64::min);
            area * (closes - state.times[point]).max(0.0)
        })
        .sum()
    }
}

//! Each point's own radius without the thinned events, by Metropolis-Hastings.
//!
//! A larger radius closes the ring between the two circles, from the point's birth until that of
//! the oldest other disc over each part of the ring. Only the discs nearby need be swept.

use crate::base::error::Result;
use crate::base::random::{accept, between, normal, uniform};
use crate::geometry::{Arrangement, Outline, PatternDiscs, Selection};
use crate::model::Limits;
use crate::state::{constraints, View};

/// The numbers of the point's own two discs in the selection.
const INNER: u32 = 0;
const OUTER: u32 = 1;

#[derive(Default)]
pub struct Radii {
    selection: Selection,
    cells: Arrangement,
    outline: Outline,
}

impl Radii {
    pub fn update(&mut self, view: &mut View) -> Result<()> {
        let Limits { min, max } = Limits::of(view.state.kernel.values());
        PatternDiscs::find_neighbours(view.pattern, view.neighbours, max)?;
        for point in 0..view.pattern.len() {
            let high = constraints::largest_radius(&view.state.times, view.neighbours, point, max);
            let (from, rng) = (view.state.radii[point], &mut view.state.rng);
            let to = if uniform(rng) < 0.5 {
                between(min, high, rng)
            } else {
                from + (high - min) * 0.01_f64.powf(uniform(rng)) * normal(rng)
            };
            let mut may_shrink = || {
                let log_ratio = -view.state.lambda * self.ring_volume(view, point, to);
                accept(log_ratio, &mut view.state.rng)
            };
            // A larger radius only ever raises the likelihood.
            if (min..=high).contains(&to) && (to >= from || may_shrink()) {
                view.state.radii[point] = to;
            }
        }
        Ok(())
    }

    /// The volume of space and time that is freed if a point's radius shrinks to `inner`.
    pub(super) fn ring_volume(&mut self, view: &View, point: usize, inner: f64) -> f64 {
        let (Self { selection, cells, outline }, View { state, neighbours, .. }) = (self, view);
        let (outer, discs) = (state.radii[point], &mut selection.discs);
        discs.clear();
        discs.extend([(point, inner), (point, outer)]);
        for near in neighbours.points(point, outer + state.kernel.reach()) {
            let radius = state.radii[near.id as usize];
            if near.distance < outer + radius {
                discs.push((near.id as usize, radius));
            }
        }
        cells.rebuild(&selection.on(view.pattern, neighbours), outline, view.weights());

        let birth = |disc: &u32| state.times[selection.discs[*disc as usize].0];
        let cells = cells.members.iter().zip(&cells.areas);
        let ring = cells.filter(|(discs, _)| discs.contains(&OUTER) && !discs.contains(&INNER));
        ring.map(|(discs, area)| {
            let closes = discs.iter().filter(|&&disc| disc != OUTER).map(birth).fold(1.0, f64::min);
            area * (closes - state.times[point]).max(0.0)
        })
        .sum()
    }
}

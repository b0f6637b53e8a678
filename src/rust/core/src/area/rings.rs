//! What one point's own radius does to the exposure, in the plane.
//!
//! A larger radius closes the ring between the two circles, from the point's birth until that of
//! the oldest other disc over each part of the ring. Only the discs nearby need be swept.
//!
//! An update of that radius needs the change for its acceptance ratio. The *exposure* is the
//! integral of the probability of survival over the window and the period of births, weighted by
//! the relative intensity.

use crate::base::error::Result;
use crate::geometry::{Arrangement, Outline, PatternDiscs, Selection};
use crate::state::View;

/// The indices, in the selection, of the two discs round the point whose radius changes.
const INNER: u32 = 0;
const OUTER: u32 = 1;

#[derive(Default)]
pub struct Rings {
    selection: Selection,
    cells: Arrangement,
    outline: Outline,
}

impl Rings {
    /// Finds the neighbours that [`Self::volume`] needs for radii up to the `largest`.
    pub fn prepare(view: &mut View, largest: f64) -> Result<()> {
        PatternDiscs::find_neighbours(view.pattern, view.neighbours, largest)
    }

    /// The volume of space and time that is freed if a point's radius shrinks to `inner`.
    pub fn volume(&mut self, view: &View, point: usize, inner: f64) -> f64 {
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

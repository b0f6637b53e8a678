//! How the exposure changes with one point's radius, when each point of a planar pattern has its
//! own radius and deletes every younger point within it. A proposal to shrink that radius needs the
//! change for its acceptance ratio. A larger radius can only raise the likelihood, so the update
//! accepts it without computing the change.
//!
//! The *exposure* is the integral of the probability of survival over the window and the birth
//! times from 0 to 1, weighted by the intensity relative to its baseline. A smaller radius frees
//! the ring between the two circles, from the point's birth until that of the oldest other disc
//! over each part of the ring. So only the discs that overlap the ring are needed. A [`View`] holds
//! the pattern, the chain's state for it and a cache of each point's neighbours.

use crate::base::error::Result;
use crate::geometry::{Arrangement, Outline, PatternDiscs, Selection};
use crate::state::View;

/// The indices, in the selection, of the two discs round the point whose radius changes.
const INNER: u32 = 0;
const OUTER: u32 = 1;

/// Buffers that are reused from one point to the next.
#[derive(Default)]
pub struct Rings {
    /// The point's two discs and the discs that overlap them, each as a point's index and a radius.
    selection: Selection,
    /// The parts of the window under each set of those discs, with their areas.
    cells: Arrangement,
    /// Scratch space for finding those parts.
    outline: Outline,
}

impl Rings {
    /// Finds the neighbours that [`Self::volume`] needs for radii up to the `largest`.
    pub fn prepare(view: &mut View, largest: f64) -> Result<()> {
        PatternDiscs::find_neighbours(view.pattern, view.neighbours, largest)
    }

    /// The rise in the exposure, a volume of space and time, if a point's radius shrinks to
    /// `inner`.
    pub fn volume(&mut self, view: &View, point: usize, inner: f64) -> f64 {
        let (Self { selection, cells, outline }, View { state, neighbours, .. }) = (self, view);
        let (outer, discs) = (state.radii[point], &mut selection.discs);
        discs.clear();
        discs.extend([(point, inner), (point, outer)]);
        // The kernel's reach is the largest radius that a point can have.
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
            let covered_from =
                discs.iter().filter(|&&disc| disc != OUTER).map(birth).fold(1.0, f64::min);
            area * (covered_from - state.times[point]).max(0.0)
        })
        .sum()
    }
}

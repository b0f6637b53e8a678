//! The cells into which intervals cut a line, by one sweep along it.
//!
//! A *cell* is a stretch that one set of intervals covers. Each interval is a point's disc in one
//! dimension, within which it may delete younger points. So the cells' lengths give exactly the
//! integral of the probability that a new point survives.

use crate::geometry::{Arrangement, Cuboid, Weights};

/// The sweep's buffers.
#[derive(Default)]
pub struct Intervals {
    /// The ends of the intervals. Each is a location, and a code that is twice the disc's index,
    /// plus one for the right end.
    ends: Vec<(f64, u32)>,
    /// The indices of the discs that cover the sweep's location, oldest first.
    covering: Vec<u32>,
}

impl Intervals {
    /// Fills `cells` with the discs over each cell, oldest first, and with the cell's length within
    /// the window `frame`. With `weights`, that length is their integral over the cell. Each of the
    /// `discs` is a centre and a radius, and `born` gives a disc's birth time from its index.
    pub fn lay<const D: usize>(
        &mut self,
        cells: &mut Arrangement,
        frame: &Cuboid<D>,
        discs: impl Iterator<Item = (f64, f64)> + Clone,
        born: impl Fn(u32) -> f64,
        weights: Option<&Weights>,
    ) {
        let Self { ends, covering } = self;
        // The weighted length up to a location, apart from a constant.
        let mass = |x: f64| {
            let x = x.clamp(frame.low[0], frame.high[0]);
            weights.map_or(x, |weights| weights.up_to(x))
        };
        ends.clear();
        for side in [-1.0, 1.0] {
            let discs = discs.clone().zip(0..).filter(|((_, radius), _)| *radius > 0.0);
            ends.extend(discs.map(|((centre, radius), id)| {
                (centre + side * radius, 2 * id + u32::from(side > 0.0))
            }));
        }
        sort_ends(ends);

        // This leaves only the first cell, which is all that no disc covers. The 0 reserves no room
        // for looking cells up by their discs, since the sweep only appends cells.
        cells.reset(0);
        covering.clear();
        let mut from = mass(frame.low[0]);
        for &(x, end) in ends.iter() {
            let (to, disc) = (mass(x), end / 2);
            if !covering.is_empty() {
                covering.iter().for_each(|&disc| cells.members.push(disc));
                cells.members.close();
                cells.areas.push(to - from);
            }
            from = to;
            if end % 2 == 0 {
                let is_older = |&&other: &&u32| born(other) < born(disc);
                let rank = covering.iter().filter(is_older).count();
                covering.insert(rank, disc);
            } else {
                covering.retain(|&other| other != disc);
            }
        }
        // The uncovered cell gets the rest of the window's length.
        cells.complete(mass(frame.high[0]) - mass(frame.low[0]));
    }
}

/// Sorts the ends by location. Since R sorts the points, the left ends and the right ones are each
/// nearly in order already, which a stable sort makes use of.
fn sort_ends(ends: &mut [(f64, u32)]) {
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
}

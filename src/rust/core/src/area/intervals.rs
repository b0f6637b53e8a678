//! The cells into which intervals cut a line, by one sweep along it.
//!
//! A *cell* is a stretch that one set of intervals covers. Each interval is a point's disc in one
//! dimension, so the cells' lengths give exactly how much of the line is open to new points.

use crate::geometry::{Arrangement, Cuboid, Weights};

#[derive(Default)]
pub struct Intervals {
    /// The ends of the intervals. Each has twice its point's index, plus one at the far end.
    ends: Vec<(f64, u32)>,
    /// The points whose intervals cover the sweep's location, oldest first.
    covering: Vec<u32>,
}

impl Intervals {
    /// Fills `cells` from the centre and the radius of each of the `discs`. Each cell lists its
    /// oldest disc first.
    pub fn lay<const D: usize>(
        &mut self,
        cells: &mut Arrangement,
        frame: &Cuboid<D>,
        discs: impl Iterator<Item = (f64, f64)> + Clone,
        born: impl Fn(u32) -> f64,
        weights: Option<&Weights>,
    ) {
        let Self { ends, covering } = self;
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

        cells.reset(0);
        covering.clear();
        let mut from = mass(frame.low[0]);
        for &(x, end) in ends.iter() {
            let (to, point) = (mass(x), end / 2);
            if !covering.is_empty() {
                covering.iter().for_each(|&point| cells.members.push(point));
                cells.members.close();
                cells.areas.push(to - from);
            }
            from = to;
            if end % 2 == 0 {
                let is_older = |&&other: &&u32| born(other) < born(point);
                let rank = covering.iter().filter(is_older).count();
                covering.insert(rank, point);
            } else {
                covering.retain(|&other| other != point);
            }
        }
        cells.complete(mass(frame.high[0]) - mass(frame.low[0]));
    }
}

/// The near ends and the far ones are each nearly in order, which a stable sort makes use of.
fn sort_ends(ends: &mut [(f64, u32)]) {
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
}

//! The distances from some older points to the younger ones near them, in a held order of birth.
//!
//! The approximate likelihood needs these distances for the probability that no observed point was
//! deleted. The order is *held* in that it stays fixed while many radii are tried.

use crate::state::View;

/// The rank of birth of each point, and the index of each type's first point.
#[derive(Default)]
pub struct Ranks {
    pub of_point: Vec<u32>,
    pub type_starts: Vec<usize>,
}

/// Some points of one type, and the types whose points they can delete.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub type_index: usize,
    pub points: &'a [usize],
    pub younger: &'a [usize],
}

/// A cache of the close pairs whose older point is among some [`Sources`]. The lists grow on
/// demand.
#[derive(Default)]
pub struct ClosePairs {
    /// The pairs within `reach`, nearest first. Each has its distance, the point that would be
    /// older, and the other point.
    candidates: Vec<(f64, u32, u32)>,
    reach: f64,
    /// The distances of the candidates whose first point is indeed older, among the first `seen`
    /// candidates.
    distances: Vec<f64>,
    seen: usize,
}

impl ClosePairs {
    pub fn forget_order(&mut self) {
        self.distances.clear();
        self.seen = 0;
    }

    /// The distances below a radius, in increasing order.
    #[inline]
    pub fn within<const D: usize>(
        &mut self,
        radius: f64,
        sources: Sources,
        types: &[View<D>],
        ranks: &Ranks,
    ) -> &[f64] {
        if radius > self.reach {
            self.find_candidates(1.3 * radius, sources, types, ranks);
        }
        while let Some(&(distance, first, second)) =
            self.candidates.get(self.seen).filter(|next| next.0 < radius)
        {
            if ranks.of_point[first as usize] < ranks.of_point[second as usize] {
                self.distances.push(distance);
            }
            self.seen += 1;
        }
        &self.distances[..self.distances.partition_point(|&distance| distance < radius)]
    }

    /// The pairs within a radius that has been asked for, in either order: each distance, the point
    /// that would be older, and the other.
    pub fn in_any_order(&self, radius: f64) -> impl Iterator<Item = (f64, u32, u32)> + '_ {
        let within = self.candidates.iter().copied().take_while(move |pair| pair.0 < radius);
        within.filter(|pair| pair.1 != pair.2)
    }

    #[cold]
    fn find_candidates<const D: usize>(
        &mut self,
        reach: f64,
        sources: Sources,
        types: &[View<D>],
        ranks: &Ranks,
    ) {
        self.candidates.clear();
        for &type_index in sources.younger {
            let (first, first_other) =
                (ranks.type_starts[sources.type_index], ranks.type_starts[type_index]);
            for &point in sources.points {
                let location = &types[sources.type_index].pattern.points[point];
                // Search slightly further, so that rounding in the squared distances loses no
                // point.
                types[type_index].pattern.grid.near(location, 1.001 * reach, |other, square| {
                    self.candidates.push((
                        square.sqrt(),
                        (first + point) as u32,
                        (first_other + other) as u32,
                    ));
                });
            }
        }
        self.sort(reach);
    }

    fn sort(&mut self, reach: f64) {
        self.candidates.sort_unstable_by_key(|candidate| candidate.0.to_bits());
        self.reach = reach;
        self.forget_order();
    }
}

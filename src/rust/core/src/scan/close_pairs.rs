//! The distances from some points to the younger points near them, for a given order of birth.
//!
//! An approximate likelihood needs these distances for the probability that no observed point was
//! deleted. It tries many radii in one order of birth, so the distances are cached. Points are
//! numbered through all the types of a pattern, in order of type, unless a comment says otherwise.

use crate::state::View;

/// An order of birth.
#[derive(Default)]
pub struct Ranks {
    /// The rank of each point, from 0 for the oldest.
    pub of_point: Vec<u32>,
    /// The index of each type's first point.
    pub type_starts: Vec<usize>,
}

/// Some points of one type, the *deleters*, and the types whose points they can delete.
#[derive(Clone, Copy)]
pub struct Deleters<'a> {
    pub type_index: usize,
    /// The indices of the points within their type.
    pub points: &'a [usize],
    /// The indices of the types that the points can delete.
    pub younger: &'a [usize],
}

/// A cache of the close pairs whose older point is among some [`Deleters`]. The lists grow on
/// demand. Every call must pass the same deleters.
#[derive(Default)]
pub struct ClosePairs {
    /// The pairs within `reach`, nearest first, whatever the order of birth. Each has its distance,
    /// the deleter, and the other point, which may be the deleter itself.
    candidates: Vec<(f64, u32, u32)>,
    /// The distance up to which the candidates are complete.
    reach: f64,
    /// The distances of the candidates whose deleter is the older, among the first `seen`
    /// candidates.
    distances: Vec<f64>,
    seen: usize,
}

impl ClosePairs {
    /// Clears what depends on the order of birth. Call this whenever the ranks change.
    pub fn forget_order(&mut self) {
        self.distances.clear();
        self.seen = 0;
    }

    /// The distances below a radius from a deleter to a younger point, in increasing order.
    /// `types` has the points of each type.
    #[inline]
    pub fn within<const D: usize>(
        &mut self,
        radius: f64,
        deleters: Deleters,
        types: &[View<D>],
        ranks: &Ranks,
    ) -> &[f64] {
        if radius > self.reach {
            // Search further than is needed, so that a slightly larger radius needs no new search.
            self.find_candidates(1.3 * radius, deleters, types, ranks);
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

    /// The pairs of distinct points within a radius, whichever is older: each distance, the
    /// deleter, and the other point. The radius must be no larger than one that [`Self::within`]
    /// was given. Two deleters that can delete each other appear once in each order.
    pub fn in_any_order(&self, radius: f64) -> impl Iterator<Item = (f64, u32, u32)> + '_ {
        let within = self.candidates.iter().copied().take_while(move |pair| pair.0 < radius);
        within.filter(|pair| pair.1 != pair.2)
    }

    #[cold]
    fn find_candidates<const D: usize>(
        &mut self,
        reach: f64,
        deleters: Deleters,
        types: &[View<D>],
        ranks: &Ranks,
    ) {
        self.candidates.clear();
        for &type_index in deleters.younger {
            let (first, first_other) =
                (ranks.type_starts[deleters.type_index], ranks.type_starts[type_index]);
            for &point in deleters.points {
                let location = &types[deleters.type_index].pattern.points[point];
                // Search slightly further, so that rounding in the squared distances loses no
                // point.
                types[type_index].pattern.grid.near(
                    location,
                    1.001 * reach,
                    |other, squared_distance| {
                        self.candidates.push((
                            squared_distance.sqrt(),
                            (first + point) as u32,
                            (first_other + other) as u32,
                        ));
                    },
                );
            }
        }
        self.sort(reach);
    }

    /// Sorts new candidates by distance, and notes that they are complete up to `reach`.
    fn sort(&mut self, reach: f64) {
        self.candidates.sort_unstable_by_key(|candidate| candidate.0.to_bits());
        self.reach = reach;
        self.forget_order();
    }
}

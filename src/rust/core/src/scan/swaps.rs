//! Metropolis moves of the order of birth, in which two points swap their ranks. The target is the
//! *surrogate*, a cheap approximate log likelihood.
//!
//! A point *spares* a younger one if it does not delete it, and the younger one then *escapes* it.
//! If two close points would not spare each other equally, a fixed order of birth holds the kernel
//! in a narrow range. Swapping ranks between the moves of the kernel frees it, at little cost.

use rand::seq::SliceRandom;

use crate::base::random::{accept, uniform, Rng};
use crate::geometry::Lists;

/// A point keeps its rank if its entry in [`OrderTerms::gains`] reaches this limit in absolute
/// value, since the surrogate's error is proportional to that gain.
const MOST_GAIN: f64 = 4.0;

/// The terms of the surrogate that depend on the order, at fixed kernels.
#[derive(Default)]
pub struct OrderTerms {
    /// The index of a point, the index of a point that it could delete, and the log probability
    /// that the second is spared if it is younger.
    pub links: Vec<(u32, u32, f64)>,
    /// For each point, what the rest of the surrogate gains if the point is born first and not
    /// last. The rest stands for the area that the points keep clear of later births, and is linear
    /// in each point's rank.
    pub gains: Vec<f64>,
}

/// An entry in one point's list: another point, and what the log density gains if that other point
/// is the younger of the two and not the older.
type Link = (u32, f64);

impl OrderTerms {
    /// Tries swaps between points of the same type, among those whose order bears on an escape.
    /// Each type gets as many tries as it has such points. `ranks` has each point's rank, from 0
    /// for the oldest. The points are in order of type, and `type_starts` has the index of each
    /// type's first.
    pub fn swap(&self, ranks: &mut [u32], type_starts: &[usize], rng: &mut Rng) {
        let (links, count) = (self.net_links(), ranks.len() as f64);
        let can_swap =
            |&point: &usize| !links[point].is_empty() && self.gains[point].abs() < MOST_GAIN;
        let linked: Vec<usize> = (0..ranks.len()).filter(can_swap).collect();
        let type_of = |point: usize| type_starts.partition_point(|&first| first <= point);
        // The terms of the log density that depend on one point's rank, up to a constant.
        let log_terms_of = |point: usize, ranks: &[u32]| -> f64 {
            let signed = |&(other, gain): &Link| {
                if ranks[point] < ranks[other as usize] {
                    gain
                } else {
                    0.0
                }
            };
            links[point].iter().map(signed).sum::<f64>()
                - self.gains[point] * f64::from(ranks[point]) / count
        };
        // The types come in a random order, which makes the whole sequence reversible.
        let mut by_type: Vec<_> = linked.chunk_by(|&a, &b| type_of(a) == type_of(b)).collect();
        by_type.shuffle(rng);
        for points in by_type {
            for _ in 0..points.len() {
                let [first, second] =
                    [(); 2].map(|()| points[(uniform(rng) * points.len() as f64) as usize]);
                // The link between the two points is in both sums, so its change is counted twice,
                // and is taken out once.
                let mutual = links[first]
                    .iter()
                    .find(|link| link.0 as usize == second)
                    .map_or(0.0, |link| link.1);
                let mutual_change = if ranks[first] < ranks[second] { -mutual } else { mutual };
                let before = log_terms_of(first, ranks) + log_terms_of(second, ranks);
                ranks.swap(first, second);
                if !accept(
                    log_terms_of(first, ranks) + log_terms_of(second, ranks)
                        - before
                        - mutual_change,
                    rng,
                ) {
                    ranks.swap(first, second);
                }
            }
        }
    }

    /// For each point, the other points for which it matters which of the two is older. The `links`
    /// of a pair in both directions are merged into one net gain.
    fn net_links(&self) -> Lists<Link> {
        // The log escape that stands for certain deletion. No swap that incurs it is ever accepted.
        const IMPOSSIBLE: f64 = -1e6;
        let both_ways = self.links.iter().flat_map(|&(older, younger, log_escape)| {
            let gain = log_escape.max(IMPOSSIBLE);
            [(older as usize, (younger, gain)), (younger as usize, (older, -gain))]
        });
        let (mut directed, mut net) = (Lists::default(), Lists::default());
        directed.refill(self.gains.len(), both_ways);
        for links in directed.iter_mut() {
            links.sort_unstable_by_key(|link| link.0);
            for same in links.chunk_by(|a, b| a.0 == b.0) {
                let gain: f64 = same.iter().map(|link| link.1).sum();
                if gain != 0.0 {
                    net.push((same[0].0, gain));
                }
            }
            net.close();
        }
        net
    }
}

//! An order of birth in which no point lies in the certain shadow of an older one.
//!
//! A point's *certain shadow* is the region in which it deletes every younger point. A chain that
//! started with a point there would have a likelihood of zero.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::geometry::Lists;
use crate::state::{Configuration, View};

/// Reassigns one pattern's present birth times among its points, so that each point is older than
/// every point whose certain shadow holds it. The method is a topological sort (Kahn, 1962), which
/// keeps the present order where it can. If there is no such order, the times stay as they are.
/// `types` has the data and the state of each type.
pub fn order_births<const D: usize>(types: &mut [View<D>]) {
    let mut survivors = Configuration::from_state(types);
    let (count, mut edges) = (survivors.times.len(), Vec::new());
    // Each edge says that `point` must be born before `deleter`. The tiny difference in age takes
    // any repulsion that fades with age at its strongest.
    survivors.close_pairs(f64::MIN_POSITIVE, |deleter, point, survival_probability| {
        edges.extend((survival_probability == 0.0).then_some((point, deleter)));
    });
    // For each point, the points that must be born later, and the number that must be born earlier
    // and are not yet in the order.
    let (mut later, mut waiting_for) = (Lists::default(), vec![0_usize; count]);
    later.refill(count, edges.iter().copied());
    edges.iter().for_each(|&(_, deleter)| waiting_for[deleter] += 1);

    // The heap gives the oldest point first. The bits of the times sort as the times do.
    let key = |point: usize| Reverse((survivors.times[point].to_bits(), point));
    let mut ready: BinaryHeap<_> =
        (0..count).filter(|&point| waiting_for[point] == 0).map(key).collect();
    let mut order = Vec::new();
    while let Some(Reverse((_, point))) = ready.pop() {
        order.push(point);
        for &deleter in &later[point] {
            waiting_for[deleter] -= 1;
            ready.extend((waiting_for[deleter] == 0).then(|| key(deleter)));
        }
    }
    if order.len() == count {
        let mut times = survivors.times.clone();
        times.sort_unstable_by(f64::total_cmp);
        order.into_iter().zip(times).for_each(|(point, time)| survivors.times[point] = time);
        survivors.store(types);
    }
}

//! A Metropolis move between the two modes of a *directed* pair of types, whose kernel depends on
//! which type is the older. In one mode the first type deletes the second over a long distance, and
//! in the other mode the second deletes the first.
//!
//! The move swaps the two kernels. Points of the two types that are close enough for one to delete
//! the other are linked into clusters, and each cluster's order of birth is reversed. So in every
//! such pair of points, the younger survives the older with the same probability as before. The
//! move is its own inverse.

use super::pattern::{Change, HeldPattern};
use crate::base::numeric::sort_by_number;
use crate::base::random::{uniform, Rng};
use crate::geometry::Lists;
use crate::model::{KernelPrior, Model, PairKernel, Profile, Table, Values};
use crate::state::Configuration;

/// Whether the model has any pair of types to which the move applies.
pub fn has_directed_pairs<const D: usize>(model: &Model<D>) -> bool {
    !directed_pairs(model.kernel.table(), &model.prior).is_empty()
}

/// Proposes the move for a random directed pair of types. Returns each pattern's new kernel, with
/// its new birth times as `order`, and the log prior ratio of the parameters that were swapped.
pub fn transpose<const D: usize>(patterns: &[HeldPattern<D>], rng: &mut Rng) -> (Vec<Change>, f64) {
    let Model { kernel, prior, .. } = patterns[0].model;
    let pairs = directed_pairs(kernel.table(), prior);
    let (type_indices, value_indices) = &pairs[(uniform(rng) * pairs.len() as f64) as usize];
    let change = |pattern: &HeldPattern<D>| {
        let mut survivors = pattern.present.survivors.clone();
        let mut values = Values::from_slice(survivors.kernel.values());
        value_indices.iter().for_each(|&[j, k]| values.swap(j, k));
        reverse_clusters(&mut survivors, *type_indices);
        Change {
            kernel: Some(kernel.with(&values)),
            order: Some(survivors.times),
            ..Change::default()
        }
    };
    let values = patterns[0].present.survivors.kernel.values();
    // The change in parameter j's log prior when it takes the value of parameter k.
    let gain = |j: usize, k: usize| {
        prior.parameters[j].log_density(values[k]) - prior.parameters[j].log_density(values[j])
    };
    (
        patterns.iter().map(change).collect(),
        value_indices.iter().map(|&[j, k]| gain(j, k) + gain(k, j)).sum(),
    )
}

/// The pairs of types to which the move applies, each with the pairs of indices of the free
/// parameters to swap. The two kernels must be distinct, have the same shape, depend on no
/// covariates, and agree in their fixed parameters.
fn directed_pairs(table: &Table, prior: &KernelPrior) -> Vec<([usize; 2], Vec<[usize; 2]>)> {
    let of_types = |[a, b]: [usize; 2]| {
        let [first, second] = [table.pair(a, b)?, table.pair(b, a)?].map(|k| &table.kernels[k]);
        let value_indices = first.values.clone().zip(second.values.clone()).map(|(j, k)| [j, k]);
        let fixed = |k: usize| prior.parameters[k].fixed();
        let suits = first.values != second.values
            && has_same_shape(first, second)
            && !(first.varies() || second.varies())
            && value_indices.clone().all(|[j, k]| fixed(j) == fixed(k));
        suits.then(|| ([a, b], value_indices.filter(|&[j, _]| prior.is_free(j)).collect()))
    };
    (0..table.types).flat_map(|a| (0..a).map(move |b| [a, b])).filter_map(of_types).collect()
}

/// Whether the probability of deletion falls with distance by the same form of curve in two
/// kernels. Only then are the same points linked after the swap.
fn has_same_shape(first: &PairKernel, second: &PairKernel) -> bool {
    match (&first.profile, &second.profile) {
        (Some(Profile::Estimated { .. }), Some(Profile::Estimated { .. })) => true,
        (first, second) => first == second,
    }
}

/// Reverses the order of birth within each cluster of points of the types `a` and `b`, by
/// exchanging the points' birth times.
fn reverse_clusters<const D: usize>(survivors: &mut Configuration<D>, [a, b]: [usize; 2]) {
    let (count, mut links, mut linked) = (survivors.times.len(), Vec::new(), Lists::default());
    // The kernels do not decay, so any positive difference in age will do.
    survivors.close_pairs(1.0, |first, second, _| {
        let type_indices = [survivors.type_of(first), survivors.type_of(second)];
        if type_indices == [a, b] || type_indices == [b, a] {
            links.extend([(first, second), (second, first)]);
        }
    });
    linked.refill(count, links.into_iter());
    let (times, mut is_seen) = (&mut survivors.times, vec![false; count]);
    for first in 0..count {
        let (mut cluster, mut next) = (Vec::new(), vec![first]);
        while let Some(point) = next.pop() {
            if !std::mem::replace(&mut is_seen[point], true) {
                cluster.push(point);
                next.extend(&linked[point]);
            }
        }
        sort_by_number(&mut cluster, |&point| times[point]);
        let half = cluster.len() / 2;
        cluster[..half].iter().zip(cluster.iter().rev()).for_each(|(&j, &k)| times.swap(j, k));
    }
}

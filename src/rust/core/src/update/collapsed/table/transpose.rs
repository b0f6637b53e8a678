//! A Metropolis move between the two modes of a directed pair of types: either can be the one that
//! deletes the other from afar.
//!
//! The two kernels change places. The close pairs of those types link the points into clusters, and
//! each cluster's order of birth is reversed, so that every such pair escapes as it did. The move is
//! its own inverse.

use super::held::{HeldTypes, Types};
use crate::area::{is_affordable, CellsByType};
use crate::base::numeric::sort_by_number;
use crate::base::random::{accept, uniform};
use crate::geometry::Lists;
use crate::model::{KernelPrior, Table, Values};
use crate::state::{Configuration, View};

/// For one such pair of types, at random. The counts of thinned events are stale afterwards.
pub fn transpose(
    views: &mut [View],
    cells: &mut [CellsByType],
    table: &Table,
    prior: &KernelPrior,
) {
    let (pairs, mut rng) = (directed_pairs(table, prior), views[0].state.rng.clone());
    if pairs.is_empty() {
        return;
    }
    let (kinds, places) = &pairs[(uniform(&mut rng) * pairs.len() as f64) as usize];
    let transposed = |view: &View| {
        let mut values = Values::from_slice(view.state.kernel.values());
        places.iter().for_each(|&[j, k]| values.swap(j, k));
        view.state.kernel.with(&values)
    };
    let log_prior = |values: &[f64]| -> f64 {
        places.iter().flatten().map(|&k| prior.parameters[k].log_density(values[k])).sum()
    };
    let mut log_ratio =
        log_prior(transposed(&views[0]).values()) - log_prior(views[0].state.kernel.values());
    let mut patterns = Vec::new();
    for (types, cells) in views.chunks_mut(table.types).zip(cells) {
        let mut survivors = Configuration::under(types, transposed(&types[0]), &[]);
        reverse_clusters(&mut survivors, *kinds);
        log_ratio += survivors.log_survival() - Configuration::of(types).log_survival();
        if !(log_ratio.is_finite() && is_affordable(&survivors)) {
            log_ratio = f64::NEG_INFINITY;
            break;
        }
        let mut held = HeldTypes::new(types, cells, Types::Together);
        held.hold(&mut rng);
        let outcome = held.propose_in_order(types, survivors);
        log_ratio += outcome.log_density - held.present.log_density;
        patterns.push((held, outcome));
    }
    let is_accepted = accept(log_ratio, &mut rng);
    views[0].state.rng = rng;
    if is_accepted {
        for ((mut held, outcome), types) in patterns.into_iter().zip(views.chunks_mut(table.types))
        {
            held.adopt(outcome);
            held.release(types);
        }
    }
}

/// The pairs of types with two constant discs, and the free values that would change places.
fn directed_pairs(table: &Table, prior: &KernelPrior) -> Vec<([usize; 2], Vec<[usize; 2]>)> {
    let of_types = |[a, b]: [usize; 2]| {
        let [first, second] = [table.pair(a, b)?, table.pair(b, a)?].map(|k| &table.kernels[k]);
        let places = first.values.clone().zip(second.values.clone()).map(|(j, k)| [j, k]);
        let fixed = |k: usize| prior.parameters[k].fixed();
        let suits = first.values != second.values
            && !(first.varies() || second.varies())
            && places.clone().all(|[j, k]| fixed(j) == fixed(k));
        suits.then(|| ([a, b], places.filter(|&[j, _]| prior.is_free(j)).collect()))
    };
    (0..table.types).flat_map(|a| (0..a).map(move |b| [a, b])).filter_map(of_types).collect()
}

fn reverse_clusters(survivors: &mut Configuration, [a, b]: [usize; 2]) {
    let (count, mut links, mut linked) = (survivors.times.len(), Vec::new(), Lists::default());
    survivors.close_pairs(1.0, |first, second, _| {
        let kinds = [survivors.kind_of(first), survivors.kind_of(second)];
        if kinds == [a, b] || kinds == [b, a] {
            links.extend([(first, second), (second, first)]);
        }
    });
    linked.group(count, links.into_iter());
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

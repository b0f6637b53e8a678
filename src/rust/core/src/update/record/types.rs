//! Samples the type of each *record*, or point in the data, whose type was not recorded, given the
//! birth times, the kernel and the intensities. A *member* is an entry in the list of survivors,
//! which are the true points, and `id` is its index there.
//!
//! Under strong repulsion within types, two close points must differ in type, so neither can change
//! alone. A single-cluster move (Wolff, 1989) swaps two types over a cluster of such points.
//!
//! A pair's weight is the probability that its older point spares the younger. With the two types a
//! and b, a pair is like in two ways (aa and bb) and unlike in two (ab and ba). Let c be the mean
//! weight of the two ways that match the pair as it now is, and o the mean of the other two. The
//! pair is bonded, and so joins one cluster, with the probability `max(0, 1 - o / c)`. A swap of
//! both its points changes neither c nor o, so the ratio of the proposals is the product of `c / o`
//! over the cluster's boundary. That cancels the boundary's part of the likelihood ratio if the two
//! types have the same kernels. The change of the exposures is left to auxiliary points.
//!
//! A pair is *like* if its points have the same type, and to *spare* a point is not to delete it.
//! The *exposure* is the integral, over locations and times, of the probability that an event would
//! survive, weighted by the relative intensity. *Auxiliary points* are the simulated data of the
//! exchange algorithm, which cancel an intractable factor of the acceptance ratio.
//!
//! A survivor's *shadow* is the region in which it may delete younger events.

use smallvec::SmallVec;

use super::moves::{Status, TruePattern};
use super::renewal;
use super::survivors::{Survivors, TrueSurvivor};
use crate::base::random::{accept, uniform, Rng};
use crate::geometry::{distance_squared, Point};
use crate::mcmc::auxiliary_points::{Candidates, USUAL_RATE};
use crate::state::Source;

/// The fraction of the moves that grow a cluster. The others change one point.
const CLUSTER_PROBABILITY: f64 = 0.8;
/// A cluster that grows beyond a random limit is given up, as its reverse would be. The limit is
/// the first of these numbers divided by a uniform number, and is at most the second. A cluster can
/// grow from any of its points, so this keeps a large cluster from being tried more often than a
/// small one.
const SIZE_LIMITS: [f64; 2] = [2.0, 32.0];

/// The indices of some members.
type Cluster = SmallVec<[usize; 8]>;

/// A Metropolis-Hastings update of the type of the record with this index, and perhaps of a cluster
/// round it. The record must be one whose type was not recorded.
pub fn update_type<const D: usize>(pattern: &mut TruePattern<D>, record: usize, rng: &mut Rng) {
    let survivors = &mut pattern.survivors;
    let Status::Survivor(seed) = pattern.records[record].status else {
        // The record is spurious. All types have one intensity of those, so its type is uniform.
        pattern.records[record].type_index =
            (uniform(rng) * survivors.models.len() as f64) as usize;
        return;
    };
    // The other type is proposed in proportion to its peak, or maximum intensity.
    let types = [survivors.members[seed].type_index, survivors.rates.draw_type(rng)];
    if types[0] == types[1] {
        return;
    }
    let grown = if uniform(rng) < CLUSTER_PROBABILITY {
        grow_cluster(survivors, seed, types, rng)
    } else {
        Some((Cluster::from_slice(&[seed]), 0.0))
    };
    let Some((cluster, log_ratio_of_bonds)) = grown else { return };
    let swap = |&id: &usize| {
        let member = survivors.members[id];
        TrueSurvivor { type_index: types[0] + types[1] - member.type_index, ..member }
    };
    let swapped: SmallVec<[TrueSurvivor<D>; 8]> = cluster.iter().map(swap).collect();
    let log_ratio = (survivors.rates.peak(types[0]) / survivors.rates.peak(types[1])).ln()
        + log_ratio_of_bonds
        + log_ratio_of_swap(survivors, &cluster, &swapped, rng);
    if accept(log_ratio, rng) {
        for member in swapped {
            if let Some(Source::Untyped(record)) = member.source {
                pattern.records[record].type_index = member.type_index;
                pattern.set_location(record, member.location, Some(member));
            }
        }
    }
}

/// Grows a cluster from the member `seed`, among the members that now have one of the two `types`
/// and whose types were not recorded. Returns it with the log ratio of the reverse proposal to this
/// one, or None if the cluster is too large.
fn grow_cluster<const D: usize>(
    survivors: &Survivors<D>,
    seed: usize,
    types: [usize; 2],
    rng: &mut Rng,
) -> Option<(Cluster, f64)> {
    let (mut cluster, mut next) = (Cluster::from_slice(&[seed]), 0);
    let limit = (SIZE_LIMITS[0] / uniform(rng)).min(SIZE_LIMITS[1]) as usize;
    let mut unbonded = SmallVec::<[(usize, f64); 16]>::new();
    while let Some(&id) = cluster.get(next) {
        let member = &survivors.members[id];
        let reach = bond_reach(survivors, member, types);
        survivors.search(&member.location, (0, [reach; 2]), |other_id, distance| {
            let other = &survivors.members[other_id];
            let can_join = matches!(other.source, Some(Source::Untyped(_)))
                && types.contains(&other.type_index)
                && !cluster.contains(&other_id)
                && distance < bond_reach(survivors, other, types);
            if can_join {
                let [present, opposite] = pair_weights(survivors, [member, other], types, distance);
                if opposite < present && uniform(rng) * present >= opposite {
                    cluster.push(other_id);
                } else if opposite != present {
                    unbonded.push((other_id, present / opposite));
                }
            }
            true
        });
        if cluster.len() > limit {
            return None;
        }
        next += 1;
    }
    let boundary = unbonded.iter().filter(|(id, _)| !cluster.contains(id));
    let log_ratio = boundary.map(|(_, ratio)| ratio.ln()).sum();
    Some((cluster, log_ratio))
}

/// The largest radius of a member's shadow on either of two types, whichever of them it has itself.
/// Bonds are limited to this distance, which a swap does not change.
fn bond_reach<const D: usize>(
    survivors: &Survivors<D>,
    member: &TrueSurvivor<D>,
    [a, b]: [usize; 2],
) -> f64 {
    let radius = |&[type_index, younger]: &[usize; 2]| {
        survivors.shadow(&TrueSurvivor { type_index, ..*member }, younger).radius
    };
    [[a, a], [a, b], [b, a], [b, b]].iter().map(radius).fold(0.0, f64::max)
}

/// Returns `[2 c, 2 o]` for a pair at some distance, with c and o as in the module's header.
fn pair_weights<const D: usize>(
    survivors: &Survivors<D>,
    [first, second]: [&TrueSurvivor<D>; 2],
    [a, b]: [usize; 2],
    distance: f64,
) -> [f64; 2] {
    let weight = |first_type: usize, second_type: usize| {
        let first = TrueSurvivor { type_index: first_type, ..*first };
        survivors.pair_escape(
            &first,
            &TrueSurvivor { type_index: second_type, ..*second },
            distance,
        )
    };
    let (like, unlike) = (weight(a, a) + weight(b, b), weight(a, b) + weight(b, a));
    if first.type_index == second.type_index {
        [like, unlike]
    } else {
        [unlike, like]
    }
}

/// The log likelihood ratio if the members of a cluster are replaced by the `swapped` ones.
fn log_ratio_of_swap<const D: usize>(
    survivors: &mut Survivors<D>,
    cluster: &[usize],
    swapped: &[TrueSurvivor<D>],
    rng: &mut Rng,
) -> f64 {
    // Events on a line that are born from left to right have a likelihood of their own.
    if survivors.in_order {
        return renewal::log_ratio(survivors, cluster, swapped, rng);
    }
    // With the cluster taken out, a search finds only the members that stay as they are.
    cluster.iter().for_each(|&id| survivors.members[id].is_alive = false);
    let present: SmallVec<[TrueSurvivor<D>; 8]> =
        cluster.iter().map(|&id| survivors.members[id]).collect();
    let mut log_ratio = log_density(survivors, swapped);
    if log_ratio.is_finite() {
        log_ratio += log_ratio_of_exposures(survivors, cluster, swapped, rng)
            - log_density(survivors, &present);
    }
    cluster.iter().for_each(|&id| survivors.members[id].is_alive = true);
    log_ratio
}

/// The log of the likelihood's factors, but for the exposures, that involve the survivors in
/// `cluster`: the intensity at each, and the weights of their pairs with each other and with the
/// living members. The cluster's own members must be marked as not alive.
fn log_density<const D: usize>(survivors: &Survivors<D>, cluster: &[TrueSurvivor<D>]) -> f64 {
    let member_term = |(index, member): (usize, &TrueSurvivor<D>)| {
        let weight = |other: &TrueSurvivor<D>| {
            let distance = distance_squared(&member.location, &other.location).sqrt();
            survivors.pair_escape(member, other, distance)
        };
        (survivors.density(member, None) * cluster[..index].iter().map(weight).product::<f64>())
            .ln()
    };
    cluster.iter().enumerate().map(member_term).sum()
}

/// The exposures' part of the log ratio of a swap, by auxiliary points, which are thinned from
/// candidates. So that no location is counted twice, each member of the cluster supplies the
/// candidates that lie in its shadow before or after the swap, and in the shadow of no member
/// before it in the list.
fn log_ratio_of_exposures<const D: usize>(
    survivors: &Survivors<D>,
    cluster: &[usize],
    swapped: &[TrueSurvivor<D>],
    rng: &mut Rng,
) -> f64 {
    let mut candidates = Candidates::at_rate(USUAL_RATE);
    for (offering, (&id, member)) in cluster.iter().zip(swapped).enumerate() {
        // The change in the probability that the whole cluster spares a candidate. `spared` has the
        // probabilities that the offering member spares it, before and after the swap.
        let change_at = |(type_index, location, time): (usize, &Point<D>, f64),
                         spared: [f64; 2]| {
            if spared == [1.0; 2] {
                return 0.0;
            }
            let [mut before, mut after] = spared;
            for index in (0..cluster.len()).filter(|&index| index != offering) {
                let (old, new) = (&survivors.members[cluster[index]], &swapped[index]);
                let (distance, age) =
                    (distance_squared(&old.location, location).sqrt(), time - old.time);
                let spares = |older| {
                    survivors.kernel.spares(&survivors.shadow(older, type_index), distance, age)
                };
                let (by_old, by_new) = (spares(old), spares(new));
                if index < offering && by_old * by_new < 1.0 {
                    return 0.0;
                }
                (before, after) = (before * by_old, after * by_new);
            }
            after - before
        };
        survivors.offer_candidates((Some(id), Some(member)), &mut candidates, rng, change_at);
    }
    candidates.log_ratio()
}

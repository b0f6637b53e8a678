//! The likelihood ratio of a change to a train, where it is no product over pairs.
//!
//! In a renewal process a new survivor also ends the shadow of the one before it. So the events
//! round the change are listed in order, with it and without it, and each list is weighed as a
//! whole.
//!
//! A *train* is a sequence of events on a line, each born at its own position. A survivor's
//! *shadow* is the region in which it may delete younger events. A change removes the survivors
//! that *go*, and adds those that *come*.

use smallvec::SmallVec;

use super::survivors::{Survivors, TrueSurvivor};
use crate::base::numeric::sort_by_number;
use crate::base::random::{between, poisson, uniform, Rng};
use crate::geometry::Window;
use crate::mcmc::auxiliary_points::{log_ratio_at, rate_at, TOTAL_WEIGHT};
use crate::model::Kernel;

/// The ratio of [`Survivors::log_ratio`], for any number of members that go and of survivors that
/// come.
pub fn log_ratio<const D: usize>(
    survivors: &Survivors<D>,
    goes: &[usize],
    comes: &[TrueSurvivor<D>],
    rng: &mut Rng,
) -> f64 {
    let going_and_coming: [SmallVec<[&TrueSurvivor<D>; 4]>; 2] =
        [goes.iter().map(|&id| &survivors.members[id]).collect(), comes.iter().collect()];
    let changed = going_and_coming.iter().flatten();
    let low = changed.clone().map(|event| event.time).fold(f64::INFINITY, f64::min);
    let high = changed.map(|survivor| end_of_influence(survivors, survivor)).fold(low, f64::max);
    // The search goes a hair further, so that it finds events at the very ends.
    let (mut others, half) = (Vec::new(), 0.5 * (high - low));
    survivors.search(&[low + half; D], (0, [1.001 * (half + survivors.reach()); 2]), |id, _| {
        others.extend((!goes.contains(&id)).then_some(&survivors.members[id]));
        true
    });
    let lists = [0, 1].map(|side| {
        let mut list: Vec<&TrueSurvivor<D>> =
            others.iter().chain(&going_and_coming[side]).copied().collect();
        sort_by_number(&mut list, |event| event.type_index as f64);
        sort_by_number(&mut list, |event| event.time);
        list
    });

    let log_density = |side: usize| {
        let events =
            lists[side].iter().enumerate().filter(|(_, event)| (low..=high).contains(&event.time));
        let escapes = events.map(|(k, event)| {
            escape(&survivors.kernel, &lists[side][..k], event.type_index, event.time)
        });
        let rates = going_and_coming[side]
            .iter()
            .map(|event| survivors.rates.at(event.type_index, &event.location));
        rates.chain(escapes).map(f64::ln).sum::<f64>()
    };
    let mut log_ratio = log_density(1) - log_density(0);
    let end = high.min(survivors.region.frame().high[0]);
    for type_index in (0..survivors.models.len()).filter(|_| end > low) {
        for _ in
            0..poisson(TOTAL_WEIGHT * survivors.rates.peak(type_index) * (end - low), rng) as usize
        {
            let x = between(low, end, rng);
            let escapes = [0, 1].map(|side| {
                let older = lists[side].partition_point(|event| event.time < x);
                escape(&survivors.kernel, &lists[side][..older], type_index, x)
            });
            let wanted = survivors.rates.at(type_index, &[x; D]) * rate_at(escapes);
            if uniform(rng) * TOTAL_WEIGHT * survivors.rates.peak(type_index) < wanted {
                log_ratio += log_ratio_at(escapes, 0.0);
            }
        }
    }
    log_ratio
}

/// The location beyond which a survivor's presence changes no rate: the end of its own shadows, or
/// of any longer one that it cuts short in a renewal process whose kernel varies.
fn end_of_influence<const D: usize>(survivors: &Survivors<D>, survivor: &TrueSurvivor<D>) -> f64 {
    let mut end = survivor.time + survivors.kernel.reach_of(&survivor.as_survivor());
    let varies = |younger: usize| survivors.kernel.varies(survivor.type_index, younger);
    if survivors.kernel.has_renewal()
        && !survivors.kernel.has_own_radii()
        && (0..survivors.models.len()).any(varies)
    {
        survivors.near(&survivor.location, survivors.reach(), None, |other, _| {
            if other.type_index == survivor.type_index && other.time <= survivor.time {
                end = end.max(other.time + survivors.kernel.reach_of(&other.as_survivor()));
            }
            true
        });
    }
    end
}

/// The probability that an event of some type escapes the `older` ones, which are in order.
fn escape<const D: usize>(
    kernel: &Kernel,
    older: &[&TrueSurvivor<D>],
    type_index: usize,
    x: f64,
) -> f64 {
    let spares = |(index, event): (usize, &&TrueSurvivor<D>)| {
        let (shadow, distance) = (&kernel.shadow(&event.as_survivor(), type_index), x - event.time);
        if shadow.is_renewal
            && older[index + 1..].iter().any(|later| later.type_index == event.type_index)
        {
            1.0
        } else {
            kernel.spares(shadow, distance, distance.max(f64::MIN_POSITIVE))
        }
    };
    older.iter().enumerate().map(spares).product()
}

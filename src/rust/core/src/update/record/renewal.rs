//! The likelihood ratio of a change to a train, where it is no product over pairs.
//!
//! In a renewal process a new survivor also ends the shadow of the one before it. So the events round
//! the change are listed in order, with it and without it, and each list is weighed as a whole.

use smallvec::SmallVec;

use super::survivors::{Survivors, TrueSurvivor};
use crate::base::numeric::sort_by_number;
use crate::base::random::{between, poisson, uniform, Rng};
use crate::geometry::Window;
use crate::mcmc::auxiliary_points::{log_ratio_at, rate_at, TOTAL_WEIGHT};
use crate::model::Kernel;

/// As [`Survivors::log_ratio`], for any number of members that go and of survivors that come.
pub fn log_ratio<const D: usize>(
    all: &Survivors<D>,
    goes: &[usize],
    comes: &[TrueSurvivor<D>],
    rng: &mut Rng,
) -> f64 {
    let both: [SmallVec<[&TrueSurvivor<D>; 4]>; 2] =
        [goes.iter().map(|&id| &all.members[id]).collect(), comes.iter().collect()];
    let changed = both.iter().flatten();
    let low = changed.clone().map(|own| own.time).fold(f64::INFINITY, f64::min);
    let high = changed.map(|survivor| end_of_influence(all, survivor)).fold(low, f64::max);
    // A hair further, so that events at the very ends are among them.
    let (mut others, half) = (Vec::new(), 0.5 * (high - low));
    all.search(&[low + half; D], (0, [1.001 * (half + all.reach()); 2]), |id, _| {
        others.extend((!goes.contains(&id)).then_some(&all.members[id]));
        true
    });
    let lists = [0, 1].map(|side| {
        let mut list: Vec<&TrueSurvivor<D>> = others.iter().chain(&both[side]).copied().collect();
        sort_by_number(&mut list, |own| own.type_index as f64);
        sort_by_number(&mut list, |own| own.time);
        list
    });

    let log_density = |side: usize| {
        let events =
            lists[side].iter().enumerate().filter(|(_, own)| (low..=high).contains(&own.time));
        let escapes =
            events.map(|(k, own)| escape(&all.kernel, &lists[side][..k], own.type_index, own.time));
        let rates = both[side].iter().map(|event| all.rates.at(event.type_index, &event.place));
        rates.chain(escapes).map(f64::ln).sum::<f64>()
    };
    let mut log_ratio = log_density(1) - log_density(0);
    let end = high.min(all.region.frame().high[0]);
    for type_index in (0..all.models.len()).filter(|_| end > low) {
        for _ in 0..poisson(TOTAL_WEIGHT * all.rates.peak(type_index) * (end - low), rng) as usize {
            let x = between(low, end, rng);
            let escapes = [0, 1].map(|side| {
                let older = lists[side].partition_point(|own| own.time < x);
                escape(&all.kernel, &lists[side][..older], type_index, x)
            });
            let wanted = all.rates.at(type_index, &[x; D]) * rate_at(escapes);
            if uniform(rng) * TOTAL_WEIGHT * all.rates.peak(type_index) < wanted {
                log_ratio += log_ratio_at(escapes, 0.0);
            }
        }
    }
    log_ratio
}

/// The place beyond which a survivor's presence changes no rate. That is the end of its own shadows,
/// or of any longer one that it cuts short in a renewal process whose kernel varies.
fn end_of_influence<const D: usize>(all: &Survivors<D>, survivor: &TrueSurvivor<D>) -> f64 {
    let mut end = survivor.time + all.kernel.reach_of(&survivor.caster());
    let varies = |younger: usize| all.kernel.varies(survivor.type_index, younger);
    if all.kernel.has_renewal() && !all.kernel.has_own_radii() && (0..all.models.len()).any(varies)
    {
        all.near(&survivor.place, all.reach(), None, |other, _| {
            if other.type_index == survivor.type_index && other.time <= survivor.time {
                end = end.max(other.time + all.kernel.reach_of(&other.caster()));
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
    let spares = |(index, own): (usize, &&TrueSurvivor<D>)| {
        let (shadow, distance) = (&kernel.shadow(&own.caster(), type_index), x - own.time);
        if shadow.is_renewal
            && older[index + 1..].iter().any(|later| later.type_index == own.type_index)
        {
            1.0
        } else {
            kernel.spares(shadow, distance, distance.max(f64::MIN_POSITIVE))
        }
    };
    older.iter().enumerate().map(spares).product()
}

//! The likelihood ratio of a change to the survivors of a train, for the models whose likelihood is
//! not a product over pairs of survivors. A *train* is a sequence of events on a line, such as
//! spikes, in which an event's birth time is its location.
//!
//! In a renewal process a new survivor also ends the shadow of the previous one of its type. And
//! with several types, simultaneous events are ordered by type. So the survivors near the change
//! are listed in order, before the change and after it, and the likelihood of each list is computed
//! as a whole.
//!
//! A survivor's *shadow* is the stretch after it in which it may delete events, and an event
//! *escapes* if no survivor deletes it. A change removes the survivors that *go*, and adds those
//! that *come*. In each array of two, `side` 0 is before the change and `side` 1 is after it.

use smallvec::SmallVec;

use super::survivors::{Survivors, TrueSurvivor};
use crate::base::numeric::sort_by_number;
use crate::base::random::{between, poisson, uniform, Rng};
use crate::geometry::Window;
use crate::mcmc::auxiliary_points::{log_ratio_at, rate_at, TOTAL_WEIGHT};
use crate::model::Kernel;

/// The log likelihood ratio if the survivors with the indices `goes` are removed, and those in
/// `comes` are added. The factor `exp(-integral of the rate of survivors)` is cancelled by the
/// exchange algorithm's auxiliary points, so the ratio is random.
pub fn log_ratio<const D: usize>(
    survivors: &Survivors<D>,
    goes: &[usize],
    comes: &[TrueSurvivor<D>],
    rng: &mut Rng,
) -> f64 {
    let going_and_coming: [SmallVec<[&TrueSurvivor<D>; 4]>; 2] =
        [goes.iter().map(|&id| &survivors.members[id]).collect(), comes.iter().collect()];
    let changed = going_and_coming.iter().flatten();
    // The change has no effect outside the times from `low` to `high`.
    let low = changed.clone().map(|event| event.time).fold(f64::INFINITY, f64::min);
    let high = changed.map(|survivor| end_of_influence(survivors, survivor)).fold(low, f64::max);
    // The unchanged survivors are sought as far out as any shadow is long, and a little further so
    // that those at the very ends are found.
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
    // The auxiliary points are thinned from uniform candidates. Their rate is the intensity times
    // `rate_at`, a weighted sum of the old and new escapes whose weights add up to `TOTAL_WEIGHT`.
    // No extra rate is added to lower the variance, hence the zero passed to `log_ratio_at`.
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
            let auxiliary_rate = survivors.rates.at(type_index, &[x; D]) * rate_at(escapes);
            if uniform(rng) * TOTAL_WEIGHT * survivors.rates.peak(type_index) < auxiliary_rate {
                log_ratio += log_ratio_at(escapes, 0.0);
            }
        }
    }
    log_ratio
}

/// The time beyond which a survivor's presence changes no event's probability of escape. That is
/// the end of its own shadows, or of an earlier survivor's longer shadow that it cuts short. The
/// second case needs a renewal process whose kernel varies with covariates or marks.
fn end_of_influence<const D: usize>(survivors: &Survivors<D>, survivor: &TrueSurvivor<D>) -> f64 {
    let mut end = survivor.time + survivors.kernel.reach_of(&survivor.as_survivor());
    // `varies` is also true if each survivor draws its own random radius. That is left out below,
    // because no such kernel is a renewal kernel, so none of its shadows is cut short.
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

/// The probability that an event of some type at the time `x` escapes the `older` survivors, which
/// are in order of birth.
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

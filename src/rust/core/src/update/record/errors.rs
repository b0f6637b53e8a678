//! Updates the parameters of the errors in the data, given the true patterns: the probability of
//! `detection`, the intensity of `spurious` points, and the `sd` of the errors of location.
//!
//! A point's *record* is its entry in the data. The recorded location is the true one plus a normal
//! error with the standard deviation `sd` on each axis, and may then be rounded to a grid. A
//! point's *displacement* is its true location minus its recorded one. A *spurious* record has no
//! survivor of the process behind it, but has a true location like any other. A *missed* survivor
//! has no record.

use super::moves::TruePattern;
use crate::base::random::{accept, normal, uniform, Rng};
use crate::geometry::Point;
use crate::mcmc::slice;
use crate::model::{Prior, RecordErrors};
use crate::update::intensity::next_poisson_rate;

/// The number of Metropolis-Hastings steps of `sd` given the true locations, in each update.
const SD_STEPS: usize = 2;

/// The numbers of records and of errors, over all the patterns and types.
pub struct ErrorCounts {
    pub records: f64,
    pub spurious: f64,
    pub missed: f64,
    /// The volume in which spurious points fall, summed over the patterns and types.
    pub volume: f64,
}

/// Updates `detection`, whose likelihood is binomial, and `spurious`, whose likelihood is Poisson.
pub fn update_rates(
    errors: &mut RecordErrors,
    priors: &RecordErrors<Prior>,
    counts: &ErrorCounts,
    rng: &mut Rng,
) {
    let log_power = |x: f64, count: f64| if count > 0.0 { count * x.ln() } else { 0.0 };
    let (prior, seen) = (priors.detection, counts.records - counts.spurious);
    if prior.is_free() {
        let density = &mut |x: f64| {
            prior.log_density(x) + log_power(x, seen) + log_power(1.0 - x, counts.missed)
        };
        errors.detection =
            slice::within(density, errors.detection, [prior.lower, prior.upper], rng);
    }
    if priors.spurious.is_free() {
        let ErrorCounts { spurious: count, volume, .. } = *counts;
        errors.spurious = next_poisson_rate(&priors.spurious, errors.spurious, count, volume, rng);
    }
}

/// The log prior density of the log of `sd`, plus the log density of the recorded locations given
/// the true ones. The true locations are taken with each displacement multiplied by `stretch`.
fn log_density<const D: usize>(patterns: &[TruePattern<D>], sd: f64, stretch: f64) -> f64 {
    let pattern_term = |pattern: &TruePattern<D>| {
        let locations = pattern.records.iter().map(|record| {
            (record.location, stretched(record.location, pattern.true_location(record), stretch))
        });
        locations
            .map(|(record, location)| pattern.recording.log_density(record, &location, sd))
            .sum::<f64>()
    };
    patterns[0].recording.priors.sd.on_log_scale(sd.ln()).0
        + patterns.iter().map(pattern_term).sum::<f64>()
}

/// Where a true `location` goes if its displacement from its `record` is multiplied by `stretch`.
fn stretched<const D: usize>(record: &Point<D>, location: Point<D>, stretch: f64) -> Point<D> {
    std::array::from_fn(|k| record[k] + stretch * (location[k] - record[k]))
}

/// Metropolis-Hastings updates of `sd`: first given the true locations, and then in the non-centred
/// form, in which the displacements grow with `sd`. `records` is the number of records in all the
/// patterns.
pub fn update_sd<const D: usize>(
    patterns: &mut [TruePattern<D>],
    sd: &mut f64,
    records: f64,
    rng: &mut Rng,
) {
    let (coordinates, mut present) = (D as f64 * records, log_density(patterns, *sd, 1.0));
    // A random-walk proposal on the log scale. Without rounding, the best step is about
    // `1 / sqrt(coordinates)`. Rounding makes it longer, so the step's scale is drawn between that
    // and 1.
    let factor =
        |rng: &mut Rng| (normal(rng) * (coordinates + 1.0).powf(-0.5 * uniform(rng).sqrt())).exp();
    for _ in 0..SD_STEPS {
        let to = *sd * factor(rng);
        let proposed = log_density(patterns, to, 1.0);
        if accept(proposed - present, rng) {
            (*sd, present) = (to, proposed);
        }
    }
    // The last term of the ratio is the Jacobian of stretching every coordinate of every
    // displacement.
    let stretch = factor(rng);
    let log_ratio =
        log_density(patterns, *sd * stretch, stretch) - present + coordinates * stretch.ln();
    if try_stretch(patterns, stretch, log_ratio, rng) {
        *sd *= stretch;
    }
}

/// Multiplies all displacements by `stretch` if a Metropolis-Hastings test accepts that, and says
/// whether it did. `log_ratio` has the terms other than the point process's likelihood. The points
/// move one at a time, and their likelihood ratios are multiplied. The reverse move must take them
/// in the reverse order, so the order is reversed at random. A record's `status`
/// says which survivor or spurious point it stands for, so restoring the status undoes a move.
fn try_stretch<const D: usize>(
    patterns: &mut [TruePattern<D>],
    stretch: f64,
    mut log_ratio: f64,
    rng: &mut Rng,
) -> bool {
    let (forwards, mut moved) = (uniform(rng) < 0.5, Vec::new());
    for (index, pattern) in patterns.iter_mut().enumerate() {
        let count = pattern.records.len();
        for record in (0..count).map(|k| if forwards { k } else { count - 1 - k }) {
            if !log_ratio.is_finite() {
                break;
            }
            let old = &pattern.records[record];
            let (status, location) =
                (old.status, stretched(old.location, pattern.true_location(old), stretch));
            let (log_likelihood_ratio, survivor) = pattern.weigh_location(record, location, rng);
            pattern.set_location(record, location, survivor);
            moved.push((index, record, status));
            log_ratio += log_likelihood_ratio;
        }
    }
    let is_accepted = accept(log_ratio, rng);
    for (index, record, status) in moved.into_iter().filter(|_| !is_accepted) {
        patterns[index].set_status(record, status);
    }
    is_accepted
}

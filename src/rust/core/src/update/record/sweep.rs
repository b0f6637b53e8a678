//! One sweep over all that errors in the data leave unknown: the true locations, the spurious and
//! the missed points, any unknown types, and the parameters of the errors.
//!
//! A point's *record* is its entry in the data, which may differ from its true location. A
//! *spurious* record has no survivor of the process behind it, and a *missed* survivor has no
//! record. The parameters of the errors are the probability of `detection`, the intensity of
//! `spurious` points, and the `sd` of the errors of location. The first two are called the *rates*
//! of errors.

use rand::seq::SliceRandom;

use super::errors::{update_rates, update_sd, ErrorCounts};
use super::moves::{Status, TruePattern};
use super::types::update_type;
use crate::base::error::{Error, Result};
use crate::base::parallel::{map_patterns, map_patterns_drawing, WORK_PER_POINT};
use crate::geometry::Window;
use crate::mcmc::Phase;
use crate::model::Model;
use crate::state::{PatternState, DAMAGED};
use crate::update::thinned::check_candidates;

/// The rates of errors are updated again after every so many records, which is often enough to
/// nearly integrate them out.
const POINTS_PER_UPDATE: usize = 16;
/// A sweep attempts the birth or death of a missed point once for each record of a pattern, and
/// this many times more.
const EXTRA_ATTEMPTS: usize = 8;
/// The number of iterations at the start of warm-up in which the unknown types keep their starting
/// values. The kernel starts at random, and would otherwise scramble those types before it had
/// adapted to them.
const ITERATIONS_WITH_FIXED_TYPES: u64 = 20;
/// The number of passes through the records without a type, in each sweep.
const TYPE_SWEEPS: usize = 2;

/// Runs the sweep on every pattern, and writes the true points and the parameters of the errors to
/// the `states`. Fails if a state has no true pattern, as in a damaged saved fit, or if an
/// intensity implies too many events to simulate.
pub fn update_truth<const D: usize>(
    model: &Model<D>,
    states: &mut [PatternState],
    phase: Phase,
) -> Result<()> {
    let (first, damaged) = (&states[0].types[0], || Error::Invalid(DAMAGED.to_owned()));
    let (mut rng, mut errors) =
        (first.rng.clone(), first.truth.as_ref().ok_or_else(damaged)?.errors);
    let (models_and_states, work) =
        (model.patterns.iter().zip(&*states), WORK_PER_POINT * model.count_points());
    let patterns = map_patterns(models_and_states, work, |(pattern, state)| {
        TruePattern::new(pattern, &state.types, model.in_order)
    });
    let mut patterns = patterns.into_iter().collect::<Option<Vec<_>>>().ok_or_else(damaged)?;
    patterns.iter().try_for_each(|pattern| check_candidates(pattern.survivors.candidates()))?;
    let (mut counts, priors) = (count_errors(&patterns), patterns[0].recording.priors);

    if patterns[0].recording.displaces() {
        map_patterns_drawing(patterns.iter_mut(), work, &mut rng, |pattern, rng| {
            (0..pattern.records.len())
                .for_each(|record| pattern.update_location(record, errors.sd, rng));
        });
    }
    // All patterns share the rates of errors, which change during these moves. So the patterns are
    // taken one after another, and not in parallel.
    for pattern in &mut patterns {
        let records = pattern.records.len();
        for record in 0..records + EXTRA_ATTEMPTS {
            if priors.spurious.upper > 0.0 && record < records {
                counts.spurious += pattern.update_status(record, errors, &mut rng);
                // A survivor and a spurious record near it may exchange roles.
                pattern.swap_status(record, &mut rng);
            }
            if priors.detection.lower < 1.0 {
                counts.missed += pattern.update_missed(errors.detection, &mut rng);
            }
            if record % POINTS_PER_UPDATE == 0 {
                update_rates(&mut errors, &priors, &counts, &mut rng);
            }
        }
        let holds_types = phase.warming_up && phase.iteration < ITERATIONS_WITH_FIXED_TYPES;
        for _ in 0..if holds_types { 0 } else { TYPE_SWEEPS } {
            pattern.survivors.models[0]
                .untyped()
                .for_each(|record| update_type(pattern, record, &mut rng));
        }
        // Later updates take the missed points in this order, so it is shuffled. An order that
        // showed which points are new would depend on the chain's history.
        pattern.missed.shuffle(&mut rng);
    }
    if priors.sd.is_free() {
        update_sd(&mut patterns, &mut errors.sd, counts.records, &mut rng);
    }
    patterns
        .iter()
        .zip(&mut *states)
        .for_each(|(pattern, state)| pattern.store(&mut state.types, errors));
    states[0].types[0].rng = rng;
    Ok(())
}

/// The totals over all patterns. The volume counts each window once for each type.
fn count_errors<const D: usize>(patterns: &[TruePattern<D>]) -> ErrorCounts {
    let records = patterns.iter().flat_map(|pattern| &pattern.records);
    let volume = |pattern: &TruePattern<D>| {
        pattern.survivors.models.len() as f64 * pattern.window().volume()
    };
    ErrorCounts {
        records: records.clone().count() as f64,
        spurious: records.filter(|record| matches!(record.status, Status::Spurious(_))).count()
            as f64,
        missed: patterns.iter().map(|pattern| pattern.missed.len() as f64).sum(),
        volume: patterns.iter().map(volume).sum(),
    }
}

//! The exchange algorithm's decision on a move of the kernel and the baselines.
//!
//! The birth times keep their warped values, and the radii their quantiles below the nearest
//! younger point. Beyond an open edge the primary events are held, and their survival is found
//! anew. The change in the free volume is cancelled by auxiliary points.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. *Warped* times are
//! rescaled so that the births are about evenly spread. The *free volume* is the integral of the
//! probability of survival over locations and times, and *auxiliary points* are the exchange
//! algorithm's simulated data.

use super::auxiliary_points;
use crate::base::error::Result;
use crate::base::random::{accept, fork, Rng};
use crate::geometry::Window;
use crate::mcmc::Phase;
use crate::model::{Kernel, Values};
use crate::state::{Configuration, PatternView, TimeWarp, View};
use crate::update::band::{decide_fates, BandEvents, BandKernel, Event, Thinning};
use crate::update::proposal::{carry_radii, Move};
use crate::update::thinned::check_candidates;

/// Attempts a move, and says whether it was accepted. The counts of thinned events are stale
/// afterwards.
pub fn attempt<const D: usize>(
    step: &Move,
    patterns: &mut [PatternView<D>],
    bands: &mut [BandEvents<D>],
    phase: Phase,
) -> Result<bool> {
    let &Move { ref kernels, ref baseline_shifts, mut log_ratio, .. } = step;
    let (mut rng, mut changes) = (fork(&mut patterns[0][0].state.rng), Vec::new());
    let proposals = kernels.iter().cloned().zip(baseline_shifts);
    for ((types, band), (kernel, shifts)) in patterns.iter_mut().zip(&*bands).zip(proposals) {
        if !log_ratio.is_finite() {
            break;
        }
        let change = propose(band, types, kernel, shifts, &mut rng)?;
        log_ratio += change.as_ref().map_or(f64::NEG_INFINITY, |change| change.log_ratio);
        changes.extend(change);
    }
    let mut is_accepted = false;
    if log_ratio.is_finite() {
        for (types, Change { configurations, baselines, .. }) in patterns.iter().zip(&changes) {
            for (type_index, view) in types.iter().enumerate() {
                let survivals = [
                    configurations[0].survival(type_index),
                    configurations[1].survival(type_index),
                ];
                let baselines = [view.state.lambda, baselines[type_index]];
                log_ratio += auxiliary_points::log_ratio(view, &survivals, baselines, &mut rng);
            }
        }
        is_accepted = accept(log_ratio, &mut rng);
        if is_accepted {
            for ((types, band), change) in patterns.iter_mut().zip(bands).zip(changes) {
                change.configurations[1].store(types);
                types
                    .iter_mut()
                    .zip(change.baselines)
                    .for_each(|(view, baseline)| view.state.lambda = baseline);
                band.events = change.events;
            }
        }
    }
    step.learn(patterns[0][0].state, phase, log_ratio);
    Ok(is_accepted)
}

/// What a pattern is, and what it would become.
struct Change<'a, const D: usize> {
    configurations: [Configuration<'a, D>; 2],
    baselines: Values,
    /// The log ratio of the baselines' priors, and of the likelihood's terms at the observed
    /// points.
    log_ratio: f64,
    events: Vec<Event<D>>,
}

/// The change that a move would make to one pattern. None if the prior rules a baseline out, or if
/// the change would need too many events.
fn propose<'a, const D: usize>(
    band: &BandEvents<D>,
    types: &mut [View<'a, D>],
    kernel: Kernel,
    baseline_shifts: &[f64],
    rng: &mut Rng,
) -> Result<Option<Change<'a, D>>> {
    let mut radii = Vec::new();
    let mut log_ratio = carry_radii(&mut types[0], &kernel, &mut radii)?;
    let mut configurations =
        [Configuration::from_state(types), Configuration::under(types, kernel, &radii)];
    let mut baselines = Values::new();
    for (type_index, (view, shift)) in types.iter().zip(baseline_shifts).enumerate() {
        let (prior, from) = (view.baseline_prior(), view.state.lambda);
        let lambda = if prior.is_free() { from * shift.exp() } else { from };
        let log_prior = prior.on_log_scale(lambda.ln()).0 - prior.on_log_scale(from.ln()).0;
        let candidates = view.candidates().max(band.candidates(view, type_index)) * lambda / from;
        if !log_prior.is_finite() || check_candidates(candidates).is_err() {
            return Ok(None);
        }
        let [old, new] = [from, lambda].map(|lambda| TimeWarp::new(view, lambda));
        let points = configurations[1].points_of(type_index);
        log_ratio += log_prior + points.len() as f64 * (lambda / from).ln();
        log_ratio += old.carry(&new, &mut configurations[1].times[points]);
        baselines.push(lambda);
    }

    let old_baselines: Values = types.iter().map(|view| view.state.lambda).collect();
    let mut events = band.carry(types, &band.events, ([&old_baselines, &baselines], &[]), rng);
    if types[0].model.band.is_some() {
        decide_fates(
            &mut events,
            &BandKernel::new(types, &configurations[1].kernel, Thinning::ByOlder),
            &configurations[1],
        );
        for (survivors, events) in configurations.iter_mut().zip([&band.events, &events]) {
            let (kernel, frame) = (survivors.kernel.clone(), survivors.observed.window.frame());
            survivors.enlarge(
                BandKernel::new(types, &kernel, Thinning::ByOlder).survivors_near(events, frame),
            )?;
        }
    }
    log_ratio += configurations[1].log_survival() - configurations[0].log_survival();
    Ok(Some(Change { configurations, baselines, log_ratio, events }))
}

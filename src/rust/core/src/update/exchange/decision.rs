//! The exchange algorithm's decision on a move of the kernel and the baselines. A *baseline* is the
//! factor `lambda` that scales one type's intensity.
//!
//! The likelihood has the intractable factor `exp(-expected number of survivors)`. Its ratio is
//! cancelled by simulated *auxiliary points*.
//!
//! The latent variables move too, so that they do not pin the parameters. Each birth time keeps its
//! value on a *warped* scale, which depends on the baseline and on which the births are about
//! evenly spread. If the points have their own radii, each radius keeps its quantile in the
//! distribution of radii, truncated at the distance to the nearest younger point.
//!
//! If the window was cut from a larger pattern, the *band* is the margin round it, whose events are
//! latent. Each of those keeps its location and its time multiplied by the baseline, and whether it
//! survives is found anew. So a higher baseline adds events at the end of time, and a lower one
//! drops those that it pushes past the end.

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

/// Attempts a move, and says whether it was accepted. `bands` has all the events of each pattern's
/// band, deleted ones too. Each state's count of deleted events is out of date afterwards.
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
    // In warm-up, use the ratio to improve later proposals.
    step.learn(patterns[0][0].state, phase, log_ratio);
    Ok(is_accepted)
}

/// What a move would make of one pattern.
struct Change<'a, const D: usize> {
    /// The surviving points with their birth times and their kernel, before and after the move.
    configurations: [Configuration<'a, D>; 2],
    /// The new baseline of each type.
    baselines: Values,
    /// The pattern's terms in the log acceptance ratio, but for the auxiliary points: the
    /// baselines' priors, the likelihood at the observed points, and the Jacobians of the times and
    /// the radii.
    log_ratio: f64,
    /// The band's events after the move.
    events: Vec<Event<D>>,
}

/// The change that a new kernel, and a shift of each type's log baseline, would make to one
/// pattern. None if the prior rules a baseline out, or if too many events would have to be
/// simulated.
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
        // Move the birth times to the new warp, which returns the log Jacobian.
        log_ratio += old.carry(&new, &mut configurations[1].times[points]);
        baselines.push(lambda);
    }

    let old_baselines: Values = types.iter().map(|view| view.state.lambda).collect();
    // The empty slice says that no spatial trend has changed.
    let mut events = band.carry(types, &band.events, ([&old_baselines, &baselines], &[]), rng);
    if types[0].model.band.is_some() {
        // Find which events of the band survive the older points, and add the survivors that can
        // delete in the window to each configuration.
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

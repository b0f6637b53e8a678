//! Updates together, by Hamiltonian Monte Carlo, the parameters of the log-linear intensities, or
//! *trends*, that several patterns share: coefficients and random effects. A trend with a Gaussian
//! field has all its parameters updated here, shared or not, even if there is only one pattern.
//!
//! The trajectory is in the non-centred form. A centred update of each group's standard deviation
//! is interwoven with it (Yu and Meng, 2011).
//!
//! A *subpattern* is one type of one pattern, with the Poisson regression of its events on pixels.
//! Its state has its own copy of each shared parameter in `trend_parameters`, and its *baseline*
//! `lambda` is the constant that multiplies its trend. A *group* is a grouping factor, and its
//! *deviations* are its levels' random intercepts. With groups, the log baseline is the sum of the
//! subpattern's deviations, and the overall intercept is one of the shared coefficients. The
//! argument `types` is the number of types.

use std::collections::BTreeMap;

use super::hamiltonian::Hamiltonian;
use super::joint_density::{JointDensity, Subpattern};
use super::joint_trajectory::follow_trajectory;
use crate::base::random::{fork, uniform, Rng};
use crate::mcmc::leapfrog::Differentiable;
use crate::mcmc::{next_log_sd, Phase};
use crate::state::{PatternView, View};

/// The number of extra trajectories at a chain's first update, which bring it near the data and
/// give the step sizes their first tuning.
const FIRST_TRAJECTORIES: u64 = 30;
/// An update's number of rounds is the mean number of events per pixel divided by this number, kept
/// between 1 and [`MOST_ROUNDS`]. Its trajectories then cost a small fraction of what the other
/// updates spend on the events.
const EVENTS_PER_PIXEL: usize = 30;
/// The overhead of each subpattern in a trajectory, as a number of pixels that would cost as much.
const PIXELS_PER_SUBPATTERN: usize = 30;
const MOST_ROUNDS: usize = 5;

/// A reversible update of the trends. `regressions` has one regression for each type of each
/// pattern, in that order, which must already hold its pixels' counts and exposures (the offsets of
/// the Poisson regression).
pub fn update_shared_trend<'a, const D: usize>(
    patterns: &mut [PatternView<D>],
    regressions: impl Iterator<Item = &'a mut Hamiltonian>,
    phase: Phase,
) {
    let (types, mut subpatterns) = (patterns[0].len(), Vec::new());
    let each_type = patterns.iter_mut().flat_map(|types| types.iter_mut().enumerate());
    for ((type_index, View { model, state, .. }), regression) in each_type.zip(regressions) {
        if let Some((gridded, sharing)) = model.intensity.shared() {
            subpatterns.push(Subpattern { type_index, gridded, sharing, state, regression });
        }
    }
    if !subpatterns.is_empty() {
        update_subpatterns(&mut subpatterns, types, phase);
        patterns.iter_mut().flatten().for_each(View::refresh_weights);
    }
}

/// Alternates trajectories with centred updates of the standard deviations. Which comes first is
/// random, which makes the whole reversible.
fn update_subpatterns(subpatterns: &mut [Subpattern], types: usize, phase: Phase) {
    let rng = &mut fork(&mut subpatterns[0].state.rng);
    // No step sizes are stored until the chain's first update.
    if subpatterns[0].state.adaptation.joint_steps.is_empty() {
        equalise_copies(subpatterns, types);
        for iteration in 0..FIRST_TRAJECTORIES {
            follow_trajectory(subpatterns, types, Phase { iteration, warming_up: true }, rng);
        }
    }
    let is_trajectory_first = uniform(rng) < 0.5;
    for is_trajectory in
        [is_trajectory_first, !is_trajectory_first].repeat(count_rounds(subpatterns))
    {
        if is_trajectory {
            follow_trajectory(subpatterns, types, phase, rng);
        } else {
            (0..types).for_each(|type_index| update_sds(subpatterns, type_index, rng));
        }
    }
}

/// The number of rounds in an update, each of which is one trajectory and one centred update.
fn count_rounds(subpatterns: &[Subpattern]) -> usize {
    let events: f64 = subpatterns.iter().map(|subpattern| subpattern.regression.events).sum();
    let pixels: usize = subpatterns
        .iter()
        .map(|subpattern| subpattern.gridded.coverage.len() + PIXELS_PER_SUBPATTERN)
        .sum();
    (events as usize / (EVENTS_PER_PIXEL * pixels)).clamp(1, MOST_ROUNDS)
}

/// Gives all copies of a shared variable the first one's value, since each pattern and type starts
/// from its own random values. A baseline that no group determines has a prior of its own. Such a
/// baseline stays as it is, and so stays within that prior's support.
fn equalise_copies(subpatterns: &mut [Subpattern], types: usize) {
    let baselines: Vec<f64> =
        subpatterns.iter().map(|subpattern| subpattern.state.lambda).collect();
    let mut density = JointDensity::new(subpatterns, types);
    density.differentiate(&density.start.clone());
    density.store();
    let ungrouped = subpatterns
        .iter_mut()
        .zip(baselines)
        .filter(|(subpattern, _)| subpattern.sharing.groups.is_empty());
    ungrouped.for_each(|(subpattern, baseline)| subpattern.state.lambda = baseline);
}

/// Updates the standard deviation of each of one type's groups by slice sampling, given its
/// deviations.
fn update_sds(subpatterns: &mut [Subpattern], type_index: usize, rng: &mut Rng) {
    let mut subpatterns: Vec<&mut Subpattern> =
        subpatterns.iter_mut().filter(|subpattern| subpattern.type_index == type_index).collect();
    let groups = subpatterns.first().map_or(&[][..], |subpattern| &subpattern.sharing.groups);
    for (index, group) in groups.iter().enumerate().filter(|(_, group)| group.sd_prior.is_free()) {
        // Each level counts once. `level` is None for a group whose deviation is held in the
        // baseline, which may be any one group that has a different level for each pattern.
        let level_and_deviation = |(pattern, subpattern): (usize, &&mut Subpattern)| {
            (subpattern.sharing.groups[index].level.unwrap_or(pattern), subpattern.deviation(index))
        };
        let by_level: BTreeMap<usize, f64> =
            subpatterns.iter().enumerate().map(level_and_deviation).collect();
        let deviations: Vec<f64> = by_level.into_values().collect();
        let log_prior = |log_sd: f64| group.sd_prior.on_log_scale(log_sd).0;
        let log_sd = next_log_sd(
            &log_prior,
            &deviations,
            subpatterns[0].state.trend_parameters[group.sd],
            rng,
        );
        subpatterns
            .iter_mut()
            .for_each(|subpattern| subpattern.state.trend_parameters[group.sd] = log_sd);
    }
}

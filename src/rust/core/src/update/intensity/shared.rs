//! The joint update of all that trends share, by Hamiltonian Monte Carlo: coefficients, the
//! deviations of groups, and Gaussian fields.
//!
//! The standard normals of the non-centred form have unit mass, so one trajectory renews them
//! whatever the data say. Informative data only shorten the step. Every other variable is as light
//! as its curvature allows, so it keeps up with the standard normals along their ridges. A centred
//! update of each group's standard deviation is interwoven (Yu and Meng, 2011).

use std::collections::BTreeMap;

use super::hamiltonian::Hamiltonian;
use super::joint_density::{JointDensity, Part, Variable};
use crate::base::random::{accept, between, fork, uniform, Rng};
use crate::mcmc::leapfrog::{leapfrog, step_correction, Differentiable};
use crate::mcmc::{next_log_sd, Phase};
use crate::state::{PatternView, View};

const TARGET_ACCEPTANCE: f64 = 0.8;
/// The range of a trajectory's length, in the time of a standard normal.
const LENGTHS: [f64; 2] = [1.0, 2.0];
const LONGEST_STEP: f64 = 0.5;
const MAX_STEPS: f64 = 300.0;
/// The step of the other variables, in their conditional standard deviations, if there are at most
/// [`FEW_VARIABLES`] of them.
const STRIDE: f64 = 0.45;
const FEW_VARIABLES: f64 = 10.0;
/// The share of the trajectories whose steps are so many times shorter. They leave the places
/// where the curvature is too high for the others.
const SHORT_SHARE: f64 = 0.1;
const SHORTENING: f64 = 3.0;
/// A trajectory whose energy rises by more than this has diverged.
const DIVERGENCE: f64 = 20.0;
/// The trajectories that bring a chain near the data, and give it its first steps.
const FIRST_TRAJECTORIES: u64 = 30;
/// The curvature grows with the number of events. The priors count as so many more.
const EVENTS_OF_PRIORS: f64 = 20.0;

/// `regressions` have counted the events of each view. The update is reversible.
pub fn update_shared_trend<'a, const D: usize>(
    patterns: &mut [PatternView<D>],
    regressions: impl Iterator<Item = &'a mut Hamiltonian>,
    phase: Phase,
) {
    let (types, mut parts) = (patterns[0].len(), Vec::new());
    let each_type = patterns.iter_mut().flat_map(|types| types.iter_mut().enumerate());
    for ((kind, View { model, state, .. }), regression) in each_type.zip(regressions) {
        if let Some((gridded, sharing)) = model.intensity.shared() {
            parts.push(Part { kind, gridded, sharing, state, regression });
        }
    }
    if !parts.is_empty() {
        update_parts(&mut parts, types, phase);
        patterns.iter_mut().flatten().for_each(View::refresh_weights);
    }
}

fn update_parts(parts: &mut [Part], types: usize, phase: Phase) {
    let rng = &mut fork(&mut parts[0].state.rng);
    if parts[0].state.learnt.joint_steps.is_empty() {
        // The copies of a shared variable start apart, and take the first one's value.
        let mut density = JointDensity::new(parts, types);
        density.differentiate(&density.start.clone());
        density.store();
        for iteration in 0..FIRST_TRAJECTORIES {
            follow_trajectory(parts, types, Phase { iteration, warming_up: true }, rng);
        }
    }
    let is_trajectory_first = uniform(rng) < 0.5;
    for is_trajectory in [is_trajectory_first, !is_trajectory_first] {
        if is_trajectory {
            follow_trajectory(parts, types, phase, rng);
        } else {
            (0..types).for_each(|kind| update_sds(parts, kind, rng));
        }
    }
}

/// The standard deviation of each of one type's groups, given its deviations.
fn update_sds(parts: &mut [Part], kind: usize, rng: &mut Rng) {
    let mut parts: Vec<&mut Part> = parts.iter_mut().filter(|part| part.kind == kind).collect();
    let groups = parts.first().map_or(&[][..], |part| &part.sharing.groups);
    for (index, group) in groups.iter().enumerate().filter(|(_, group)| group.sd_prior.is_free()) {
        let of_level = |(pattern, part): (usize, &&mut Part)| {
            (part.sharing.groups[index].level.unwrap_or(pattern), part.deviation(index))
        };
        let by_level: BTreeMap<usize, f64> = parts.iter().enumerate().map(of_level).collect();
        let deviations: Vec<f64> = by_level.into_values().collect();
        let log_prior = |log_sd: f64| group.sd_prior.on_log_scale(log_sd).0;
        let log_sd = next_log_sd(&log_prior, &deviations, parts[0].state.field[group.sd], rng);
        parts.iter_mut().for_each(|part| part.state.field[group.sd] = log_sd);
    }
}

/// A density that adds up the squares of some slopes, whose mean estimates the curvature.
struct Watched<'a, 'b> {
    density: JointDensity<'a, 'b>,
    places: Vec<usize>,
    squares: Vec<f64>,
    evaluations: f64,
}

impl Differentiable for Watched<'_, '_> {
    fn differentiate(&mut self, position: &[f64]) -> f64 {
        let smooth = self.density.differentiate(position);
        if smooth.is_finite() {
            let slopes = self.places.iter().map(|&place| self.density.gradient()[place]);
            self.squares.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope * slope);
            self.evaluations += 1.0;
        }
        smooth
    }

    fn gradient(&self) -> &[f64] {
        self.density.gradient()
    }

    fn remainder(&self) -> f64 {
        self.density.remainder()
    }
}

/// One trajectory. What warm-up learns is the log step of the standard normals, and then the log
/// curvature of each other free variable, both for one event.
fn follow_trajectory(parts: &mut [Part], types: usize, phase: Phase, rng: &mut Rng) {
    let events = parts.iter().map(|part| part.regression.events).sum::<f64>() + EVENTS_OF_PRIORS;
    let mut learnt = std::mem::take(&mut parts[0].state.learnt.joint_steps);
    let density = JointDensity::new(parts, types);
    let has_curvature = |place: &usize| match density.variables[*place] {
        Variable::StandardNormal => false,
        Variable::LogOf(prior) => prior.is_free(),
        _ => true,
    };
    let places: Vec<usize> = density.parameters.iter().copied().filter(has_curvature).collect();
    learnt.resize(1 + places.len(), 0.0);

    let step = (learnt[0].exp() / events.sqrt()).min(LONGEST_STEP);
    let steps = (between(LENGTHS[0], LENGTHS[1], rng) / step).ceil().min(MAX_STEPS) as usize;
    let is_short = uniform(rng) < SHORT_SHARE;
    let jitter = between(0.8, 1.0, rng) / if is_short { SHORTENING } else { 1.0 };
    let of_normal = |variable: &Variable| match variable {
        Variable::StandardNormal => jitter * step,
        _ => 0.0,
    };
    let mut strides: Vec<f64> = density.variables.iter().map(of_normal).collect();
    let stride = jitter * STRIDE * (FEW_VARIABLES / places.len() as f64).min(1.0).powf(0.25);
    for (&place, log_curvature) in places.iter().zip(&learnt[1..]) {
        strides[place] = stride / (events * log_curvature.exp()).sqrt();
    }

    let mut position = density.start.clone();
    let mut target =
        Watched { density, squares: vec![0.0; places.len()], places, evaluations: 0.0 };
    let log_ratio = leapfrog(&mut target, &mut position, (&strides, steps), rng);
    if accept(log_ratio, rng) {
        target.density.store();
    }
    if phase.warming_up && !is_short {
        learn(&mut learnt, &target, (log_ratio, events), phase);
    }
    parts[0].state.learnt.joint_steps = learnt;
}

/// Corrects the step by the acceptance, and moves each curvature towards the mean squared slope.
fn learn(learnt: &mut [f64], target: &Watched, (log_ratio, events): (f64, f64), phase: Phase) {
    let correction = 0.5 * step_correction(log_ratio, TARGET_ACCEPTANCE, phase);
    learnt[0] = (learnt[0] + correction).clamp(-6.0, (LONGEST_STEP * events.sqrt()).ln());
    let gain = (5.0 / (phase.iteration + 10) as f64).max(0.03);
    for (log_curvature, squares) in learnt[1..].iter_mut().zip(&target.squares) {
        // The slopes of a divergence mean nothing, but any of the steps may have caused it.
        let ratio = if log_ratio > -DIVERGENCE {
            (squares / (target.evaluations * events * log_curvature.exp())).min(10.0)
        } else {
            2.0
        };
        *log_curvature += (gain * (ratio - 1.0)).ln_1p();
    }
}

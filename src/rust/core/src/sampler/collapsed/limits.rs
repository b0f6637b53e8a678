//! The limits of the softcore radii, with the radii in tow, while the gaps are held.
//!
//! Each radius keeps its quantile between `min` and the lesser of `max` and the distance to the
//! nearest younger point, so no move breaks a constraint. The proposal is a reversible run of
//! slice updates on a stand-in for the posterior. There, the effect of the open areas is
//! `gain * sum_i (births after i) * (area of disc i) / |W|`, and warm-up learns the gain.

use std::f64::consts::PI;

use crate::error::Result;
use crate::model::{Softcore, SoftcorePrior};
use crate::random::{accept, uniform, Rng};
use crate::sampler::gibbs::{limits_density, move_limits};
use crate::sampler::member::{Member, Work};
use crate::sampler::{admissible, slice, Phase};

const LEARNING_RATE: f64 = 0.1;
/// How often the proposal is confined, in case the stand-in is poor.
const CONFINED_SHARE: f64 = 0.2;

#[derive(Clone, Copy, Default)]
struct Held {
    ceiling: f64,
    quantile: f64,
    /// What multiplies the squared radius in the stand-in.
    weight: f64,
}

impl Held {
    #[inline]
    fn room(&self, kernel: &Softcore) -> f64 {
        self.ceiling.min(kernel.max) - kernel.min
    }

    #[inline]
    fn radius(&self, kernel: &Softcore) -> f64 {
        kernel.min + self.quantile * self.room(kernel)
    }
}

#[derive(Default)]
pub struct Quantiles(Vec<Held>);

impl Quantiles {
    /// The log of the Jacobian, and the stand-in's sum.
    fn terms(&self, kernel: &Softcore) -> [f64; 2] {
        let (mut log_jacobian, mut sum) = (0.0, 0.0);
        for chunk in self.0.chunks(16) {
            let mut product = 1.0;
            for point in chunk {
                product *= point.room(kernel);
                sum += point.weight * point.radius(kernel).powi(2);
            }
            log_jacobian += f64::ln(product);
        }
        [log_jacobian, sum]
    }
}

/// The members share each limit whose prior is free. No upper limit may pass `horizon`.
pub fn update_limits(
    members: &mut [Member<Softcore>],
    prior: &SoftcorePrior,
    horizon: Option<f64>,
    phase: Phase,
) -> Result<()> {
    for member in members.iter_mut() {
        member.hold_quantiles(horizon.unwrap_or(member.state.kernel.max))?;
    }
    let mut rng = members[0].state.rng.clone();
    let shared = propose(members, prior, horizon, &mut rng);

    let mut log_ratio = 0.0;
    for member in members.iter_mut() {
        log_ratio += member.try_limits(move_limits(member.state.kernel, shared, prior), phase)?;
    }
    if accept(log_ratio, &mut rng) {
        for member in members.iter_mut() {
            member.adopt_proposal(move_limits(member.state.kernel, shared, prior));
        }
    }
    members[0].state.rng = rng;
    Ok(())
}

fn propose(
    members: &[Member<Softcore>],
    prior: &SoftcorePrior,
    horizon: Option<f64>,
    rng: &mut Rng,
) -> Softcore {
    let density = |shared: Softcore| {
        let stand_in = |Member { state, work, .. }: &Member<Softcore>| {
            let kernel = move_limits(state.kernel, shared, prior);
            let [log_jacobian, sum] = work.collapsed.quantiles.terms(&kernel);
            log_jacobian + (1.0 + state.tuning) * sum
        };
        limits_density(members, shared, prior) + members.iter().map(stand_in).sum::<f64>()
    };
    let mut kernel = members[0].state.kernel;
    let top = horizon.unwrap_or(kernel.max);
    let points = members.iter().flat_map(|member| &member.work.collapsed.quantiles.0);
    let (count, closest) =
        points.fold((1.0, top), |(n, low), held| (n + 1.0, low.min(held.ceiling)));
    let width =
        top * if uniform(rng) < CONFINED_SHARE { f64::powf(count, -uniform(rng)) } else { 1e3 };
    let confine = |value: f64, low: f64, high: f64, rng: &mut Rng| {
        let [from, to] = slice::bracket(value, width, rng);
        [from.max(low), to.min(high)]
    };

    for moves_max in [true, false, true] {
        let Softcore { min, max } = kernel;
        if moves_max && prior.max.is_free() {
            let range = confine(max, min.max(prior.max.lower), top, rng);
            kernel.max = slice::within(|max| density(Softcore { min, max }), max, range, rng);
        } else if !moves_max && prior.min.is_free() {
            let range = confine(min, prior.min.lower, max.min(closest), rng);
            kernel.min = slice::within(|min| density(Softcore { min, max }), min, range, rng);
        }
    }
    kernel
}

impl Member<'_, Softcore> {
    fn hold_quantiles(&mut self, horizon: f64) -> Result<()> {
        let (pattern, area) = (&self.site.pattern, self.weighted_area());
        let (Work { collapsed, neighbours, weights, .. }, state) = (&mut *self.work, &self.state);
        neighbours.find_points(pattern, horizon)?;
        collapsed.quantiles.0.resize(pattern.len(), Held::default());
        for (point, later) in collapsed.gaps.order().rev().zip(1..) {
            let held = &mut collapsed.quantiles.0[point];
            held.ceiling = admissible::largest_radius(&state.times, neighbours, point, horizon);
            let above_min = state.radii[point] - state.kernel.min;
            held.quantile = (above_min / held.room(&state.kernel)).clamp(0.0, 1.0);
            let shape = weights.as_ref().map_or(1.0, |weights| weights.at(&pattern.points[point]));
            held.weight = PI * f64::from(later) * shape / area;
        }
        Ok(())
    }

    /// How far the stand-in is out, which is this member's part of the log acceptance ratio.
    fn try_limits(&mut self, to: Softcore, phase: Phase) -> Result<f64> {
        let collapsed = &mut self.work.collapsed;
        let radii = collapsed.quantiles.0.iter().map(|p| p.radius(&to).min(p.ceiling).min(to.max));
        collapsed.radii.clear();
        collapsed.radii.extend(radii);
        let [before, after] = [self.state.kernel, to].map(|at| collapsed.quantiles.terms(&at)[1]);
        let rise = after - before;
        let error = self.weigh_proposal(1.0)? - (1.0 + self.state.tuning) * rise;
        if phase.warming_up && error.is_finite() {
            self.state.tuning += LEARNING_RATE * error * rise / (1.0 + rise * rise);
        }
        Ok(error)
    }
}

//! The softcore limits while the gaps are held, by a surrogate transition.
//!
//! Each radius keeps its [`Quantile`] below the nearest younger point, so no move breaks a
//! constraint. The proposal is a reversible run of slice updates on a surrogate of the posterior.
//! There, the effect of the free areas is `gain * sum_i (births after i) * (area of disc i) / |W|`,
//! and warm-up learns the gain.

use std::f64::consts::PI;

use super::held::HeldGaps;
use crate::base::error::Result;
use crate::base::numeric::log_product;
use crate::base::random::{accept, uniform, Rng};
use crate::mcmc::{slice, Phase};
use crate::model::{Limits, LimitsPrior, Quantile};
use crate::state::{constraints, View};

const LEARNING_RATE: f64 = 0.1;
/// How often the proposal is confined, in case the surrogate is poor.
const CONFINED_SHARE: f64 = 0.2;

/// For each point of a pattern, its quantile and what multiplies its squared radius.
#[derive(Default)]
pub struct Surrogate(Vec<(Quantile, f64)>);

impl Surrogate {
    /// No upper limit will pass `top`.
    fn prepare(&mut self, view: &mut View, held: &HeldGaps, top: f64) -> Result<()> {
        view.neighbours.find_points(view.pattern, top)?;
        let (limits, area) = (Limits::of(view.state.kernel.values()), view.weighted_area());
        self.0.resize(view.pattern.len(), Default::default());
        for (point, later) in held.gaps.order().rev().zip(1..) {
            let ceiling =
                constraints::largest_radius(&view.state.times, view.neighbours, point, top);
            let shape =
                view.weights().map_or(1.0, |weights| weights.at(&view.pattern.points[point]));
            let (quantile, _) = Quantile::of(&limits, view.state.radii[point], ceiling);
            self.0[point] = (quantile, PI * f64::from(later) * shape / area);
        }
        Ok(())
    }

    /// The log density of the quantiles, and the sum that the gain multiplies.
    fn terms(&self, limits: Limits) -> (f64, f64) {
        let mut sum = 0.0;
        let log_masses = log_product(self.0.len(), |point| {
            let (quantile, weight) = self.0[point];
            let (radius, mass) = quantile.under(&limits);
            sum += weight * radius * radius;
            mass
        });
        (limits.log_radii_density(0.0) + log_masses, sum)
    }

    /// The exact log ratio less the surrogate's, which is this pattern's part of the acceptance ratio.
    fn error(&self, view: &mut View, held: &mut HeldGaps, to: Limits, phase: Phase) -> Result<f64> {
        let rise = self.terms(to).1 - self.terms(Limits::of(view.state.kernel.values())).1;
        let exact = held.propose(view, self.0.iter().map(|point| point.0.under(&to).0), 1.0)?;
        let correction = &mut view.state.learnt.correction;
        let error = exact - (1.0 + *correction) * rise;
        if phase.warming_up && error.is_finite() {
            *correction += LEARNING_RATE * error * rise / (1.0 + rise * rise);
        }
        Ok(error)
    }
}

/// The patterns share each limit whose prior is free. A free upper limit stays below `top`.
pub fn update_limits(
    views: &mut [View],
    (held, surrogates): (&mut [HeldGaps], &mut [Surrogate]),
    prior: &LimitsPrior,
    top: f64,
    phase: Phase,
) -> Result<()> {
    let top_of = |view: &View| if prior.max.is_free() { top } else { view.state.kernel.reach() };
    for ((view, held), surrogate) in views.iter_mut().zip(&*held).zip(&mut *surrogates) {
        surrogate.prepare(view, held, top_of(view))?;
    }
    let mut rng = views[0].state.rng.clone();
    let shared = propose(views, surrogates, prior, top_of(&views[0]), &mut rng);

    let mut log_ratio = 0.0;
    for ((view, held), surrogate) in views.iter_mut().zip(&mut *held).zip(&*surrogates) {
        log_ratio += surrogate.error(view, held, prior.moved(&view.state.kernel, shared), phase)?;
    }
    if accept(log_ratio, &mut rng) {
        for (view, held) in views.iter_mut().zip(held) {
            held.adopt(view, prior.moved(&view.state.kernel, shared).kernel());
        }
    }
    views[0].state.rng = rng;
    Ok(())
}

/// Slice updates of the upper limit, the lower, and the upper again. That order is reversible.
fn propose(
    views: &[View],
    surrogates: &[Surrogate],
    prior: &LimitsPrior,
    top: f64,
    rng: &mut Rng,
) -> Limits {
    let density = |min: f64, max: f64| {
        let of_pattern = |(View { state, .. }, surrogate): (&View, &Surrogate)| {
            let (log_masses, sum) =
                surrogate.terms(prior.moved(&state.kernel, Limits { min, max }));
            log_masses + (1.0 + state.learnt.correction) * sum
        };
        prior.log_density(Limits { min, max })
            + views.iter().zip(surrogates).map(of_pattern).sum::<f64>()
    };
    let points = surrogates.iter().flat_map(|surrogate| &surrogate.0);
    let (count, closest) =
        points.fold((1.0, top), |(n, low), point| (n + 1.0, low.min(point.0.ceiling)));
    let width =
        top * if uniform(rng) < CONFINED_SHARE { f64::powf(count, -uniform(rng)) } else { 1e3 };
    let confine = |value: f64, low: f64, high: f64, rng: &mut Rng| {
        let [from, to] = slice::bracket(value, width, rng);
        [from.max(low), to.min(high)]
    };

    let Limits { mut min, mut max } = Limits::of(views[0].state.kernel.values());
    for moves_max in [true, false, true] {
        if moves_max && prior.max.is_free() {
            let range = confine(max, min.max(prior.max.lower), top, rng);
            max = slice::within(&mut |max| density(min, max), max, range, rng);
        } else if !moves_max && prior.min.is_free() {
            let range = confine(min, prior.min.lower, max.min(closest), rng);
            min = slice::within(&mut |min| density(min, max), min, range, rng);
        }
    }
    Limits { min, max }
}

//! Deciding on a move of the kernel and the levels.
//!
//! The birth times keep their warped values, and the radii their quantiles below the nearest younger
//! point. Beyond an open edge the primary events are held, and their survival is found anew. The
//! change in the free volume is found exactly where that is cheap, and otherwise by auxiliary points.

use super::auxiliary_points;
use crate::area::FreeArea;
use crate::base::error::Result;
use crate::base::random::{accept, Rng};
use crate::geometry::Window;
use crate::model::{Kernel, KernelPrior, Quantile};
use crate::state::{constraints, Configuration, TimeWarp, View};
use crate::update::band::{survivors_near, BandEvents, Event};
use crate::update::thinned::check_candidates;

/// Auxiliary points are cheaper than exact areas while there are fewer candidates than this to a point.
const FEW_CANDIDATES: f64 = 25.0;

/// A new kernel for each pattern, and a change to its log level.
pub struct Move {
    pub kernels: Vec<Kernel>,
    pub level_shifts: Vec<f64>,
    /// Of the kernel's prior, and of the reverse over the forward density.
    pub log_ratio: f64,
    /// Whether it is too long for auxiliary points.
    pub far: bool,
}

impl Move {
    /// By a symmetric change to the coordinates of the kernel.
    pub fn shifted<const D: usize>(
        views: &[View<D>],
        prior: &KernelPrior,
        shifts: &[f64],
        level_shifts: Vec<f64>,
    ) -> Self {
        let kernels: Vec<Kernel> =
            views.iter().map(|view| prior.shift(&view.state.kernel, shifts, 1.0)).collect();
        let log_ratio = if kernels.iter().all(|kernel| prior.log_density(kernel).is_finite()) {
            prior.log_density(&kernels[0]) - prior.log_density(&views[0].state.kernel)
        } else {
            f64::NEG_INFINITY
        };
        Self { kernels, level_shifts, log_ratio, far: false }
    }

    /// Decides, and returns the whole log ratio. The counts of thinned events are stale afterwards.
    pub fn attempt<const D: usize>(
        self,
        views: &mut [View<D>],
        buffers: &mut [Buffers<D>],
    ) -> Result<f64> {
        let Self { kernels, level_shifts, mut log_ratio, far } = self;
        let (mut rng, mut changes) = (views[0].state.rng.clone(), Vec::new());
        for ((view, buffers), (kernel, level_shift)) in
            views.iter_mut().zip(&*buffers).zip(kernels.into_iter().zip(level_shifts))
        {
            if !log_ratio.is_finite() {
                break;
            }
            let change = buffers.propose(view, kernel, level_shift, &mut rng)?;
            log_ratio += change.as_ref().map_or(f64::NEG_INFINITY, |change| change.log_ratio);
            changes.extend(change);
        }
        if log_ratio.is_finite() {
            for ((view, buffers), change) in views.iter().zip(&mut *buffers).zip(&mut changes) {
                log_ratio += buffers.weigh_volume(view, change, far, &mut rng)?;
            }
            if accept(log_ratio, &mut rng) {
                for ((view, buffers), change) in views.iter_mut().zip(buffers).zip(changes) {
                    buffers.adopt(view, change);
                }
            }
        }
        views[0].state.rng = rng;
        Ok(log_ratio)
    }
}

/// What one pattern keeps from move to move.
#[derive(Default)]
pub struct Buffers<const D: usize> {
    pub band: BandEvents<D>,
    /// The free volume of the present state, if it has been found.
    pub exposure: Option<f64>,
    area: FreeArea,
}

/// What a pattern is, and what it would become.
struct Change<'a, const D: usize> {
    both: [Configuration<'a, D>; 2],
    /// Of the level's prior, and of the terms at the observed points.
    log_ratio: f64,
    events: Vec<Event<D>>,
    exposure: Option<f64>,
}

impl<const D: usize> Buffers<D> {
    /// None if the prior rules the level out, or it would need too many events.
    fn propose<'a>(
        &self,
        view: &mut View<'a, D>,
        kernel: Kernel,
        level_shift: f64,
        rng: &mut Rng,
    ) -> Result<Option<Change<'a, D>>> {
        let (prior, from) = (view.level_prior(), view.state.lambda);
        let lambda = if prior.is_free() { from * level_shift.exp() } else { from };
        let mut log_ratio = prior.on_log_scale(lambda.ln()).0 - prior.on_log_scale(from.ln()).0;
        let candidates = view.candidates().max(self.band.candidates(view)) * lambda / from;
        if !log_ratio.is_finite() || check_candidates(candidates).is_err() {
            return Ok(None);
        }

        let [old, new] = [from, lambda].map(|lambda| TimeWarp::new(view, lambda));
        let mut times = view.state.times.clone();
        log_ratio += old.carry(&new, &mut times) + times.len() as f64 * (lambda / from).ln();
        let mut radii = vec![kernel.reach(); times.len()];
        log_ratio += carry_radii(view, &kernel, &mut radii)?;

        let (pattern, state) = (view.pattern, &*view.state);
        let (old_times, old_radii) = (state.times.clone(), state.radii.clone());
        let mut before =
            Configuration::new(pattern, state.kernel.clone(), from, old_times, old_radii);
        let mut after = Configuration::new(pattern, kernel, lambda, times, radii);
        let events = self.band.carry(view, &after.survival(), lambda, rng);
        before.enlarge(&survivors_near(&self.band.events, &pattern.window.frame()))?;
        after.enlarge(&survivors_near(&events, &pattern.window.frame()))?;
        log_ratio += after.log_survival() - before.log_survival();
        Ok(Some(Change { both: [before, after], log_ratio, events, exposure: None }))
    }

    /// The log ratio for the volume that is free. The choice of method treats both sides alike.
    fn weigh_volume(
        &mut self,
        view: &View<D>,
        change: &mut Change<D>,
        far: bool,
        rng: &mut Rng,
    ) -> Result<f64> {
        let [from, to] = &change.both;
        let candidates = view.candidates() * (to.lambda / from.lambda).max(1.0);
        let many = candidates > FEW_CANDIDATES * view.pattern.len() as f64;
        if !(D == 1 || far || many) || !change.both.iter().all(FreeArea::suits) {
            return Ok(auxiliary_points::log_ratio(view, &change.both, rng));
        }
        let mut exposure_of = |survivors: &Configuration<D>| {
            self.area.lay_configuration(survivors, view.weights())?;
            Ok(self.area.exposure(&survivors.times, survivors.kernel.prob()))
        };
        let before = self.exposure.map_or_else(|| exposure_of(from), Ok)?;
        let after = exposure_of(to)?;
        (self.exposure, change.exposure) = (Some(before), Some(after));
        Ok(from.lambda * before - to.lambda * after)
    }

    fn adopt(&mut self, view: &mut View<D>, change: Change<D>) {
        let ([_, mut to], state) = (change.both, &mut *view.state);
        to.times.truncate(view.pattern.len());
        to.radii.truncate(view.pattern.len());
        (state.kernel, state.lambda) = (to.kernel, to.lambda);
        (state.times, state.radii) = (to.times, to.radii);
        (self.band.events, self.exposure) = (change.events, change.exposure);
    }
}

/// If each point has its own radius, writes the new ones, and returns the log ratio of their density.
fn carry_radii<const D: usize>(
    view: &mut View<D>,
    kernel: &Kernel,
    radii: &mut [f64],
) -> Result<f64> {
    let View { pattern, state, neighbours, .. } = view;
    let Some((old, new)) = state.kernel.radii().zip(kernel.radii()) else {
        return Ok(0.0);
    };
    let reach = state.kernel.reach().max(kernel.reach());
    neighbours.find_points(pattern, reach)?;
    let mut log_ratio = 0.0;
    for (point, radius) in radii.iter_mut().enumerate() {
        let ceiling = constraints::largest_radius(&state.times, neighbours, point, reach);
        let (quantile, before) = Quantile::of(old, state.radii[point], ceiling);
        let after;
        (*radius, after) = quantile.under(new);
        log_ratio += (after / before).ln();
    }
    Ok(log_ratio)
}

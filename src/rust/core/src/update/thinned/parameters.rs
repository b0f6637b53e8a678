//! Slice updates of any kernel's parameters, given the thinned events or the points' own radii.

use super::primary::Primary;
use crate::mcmc::slice;
use crate::model::{Kernel, KernelPrior};
use crate::state::{Survival, View};

/// The patterns share the free parameters.
pub fn update_parameters<const D: usize>(
    views: &mut [View<D>],
    primary: &[Primary<D>],
    prior: &KernelPrior,
) {
    let count = |View { state, .. }: &View<D>| {
        state.times.len() as f64 + if state.kernel.has_own_radii() { 0.0 } else { state.n_thinned }
    };
    let width = 6.0 / (4.0 + views.iter().map(count).sum::<f64>()).sqrt();
    let mut rng = views[0].state.rng.clone();
    for axis in prior.free().map(|index| prior.axis(index)) {
        let moved = |view: &View<D>, step: f64| prior.shift(&view.state.kernel, &axis, step);
        let density = |step: f64| {
            let log_prior = prior.log_density(&moved(&views[0], step));
            if log_prior == f64::NEG_INFINITY {
                return log_prior;
            }
            let terms = views
                .iter()
                .zip(primary)
                .map(|(view, p)| log_likelihood(view, p, &moved(view, step)));
            log_prior + terms.sum::<f64>()
        };
        let step = slice::stepping(density, 0.0, width, &mut rng);
        views.iter_mut().for_each(|view| view.state.set_kernel(moved(view, step)));
    }
    views[0].state.rng = rng;
}

fn log_likelihood<const D: usize>(view: &View<D>, primary: &Primary<D>, kernel: &Kernel) -> f64 {
    if !kernel.is_valid() || kernel.log_coupling(0.0) == f64::NEG_INFINITY {
        return f64::NEG_INFINITY;
    }
    if let Some(law) = kernel.radii() {
        return law.log_density(&view.state.radii);
    }
    let survival = Survival::new(view.pattern, kernel, &view.state.times, &[]);
    let events = primary.thinned.events.iter();
    let deleted = events.map(|event| (-survival.at(&event.place, event.time, 1e-17)).ln_1p());
    survival.log_at_points(view.pattern.len()) + deleted.sum::<f64>()
}

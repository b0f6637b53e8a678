//! Slice updates of any kernel's parameters, given the thinned events or the points' own radii.

use super::primary::Primary;
use crate::base::error::Result;
use crate::mcmc::slice;
use crate::model::KernelPrior;
use crate::state::{Configuration, PatternView, View};
use crate::update::common::Iteration;

/// The parameters of the law of the points' own radii, given those radii. They need no thinned events.
pub fn update_law_of_radii<const D: usize>(
    Iteration { model, patterns, log_radii, .. }: &mut Iteration<D>,
) -> Result<()> {
    model
        .blocks(**log_radii)
        .for_each(|(block, prior)| update_parameters(&mut patterns[block], &[], &prior));
    Ok(())
}

/// The patterns share the free parameters.
pub fn update_parameters<const D: usize>(
    patterns: &mut [PatternView<D>],
    primary: &[Vec<Primary<D>>],
    prior: &KernelPrior,
) {
    let count = |View { state, .. }: &View<D>| {
        state.times.len() as f64 + if state.kernel.has_own_radii() { 0.0 } else { state.n_thinned }
    };
    let width = 6.0 / (4.0 + patterns.iter().flatten().map(count).sum::<f64>()).sqrt();
    let mut rng = patterns[0][0].state.rng.clone();
    for index in prior.free() {
        let axis = prior.axis(index);
        let moved = |view: &View<D>, step: f64| prior.shift(&view.state.kernel, &axis, step);
        let density = &mut |step: f64| {
            let log_prior = prior.log_density(&moved(&patterns[0][0], step));
            if log_prior == f64::NEG_INFINITY {
                return log_prior;
            }
            let mut sum = log_prior;
            for (pattern, types) in patterns.iter().enumerate() {
                let kernel = moved(&types[0], step);
                if !kernel.is_valid() || prior.log_coupling(&kernel) == f64::NEG_INFINITY {
                    return f64::NEG_INFINITY;
                }
                sum += match kernel.radii() {
                    Some(law) => law.log_density(&all_radii(&types[0])),
                    None => log_likelihood(
                        &Configuration::under(types, kernel, &[]),
                        &primary[pattern],
                        index,
                    ),
                };
            }
            sum
        };
        let step = slice::stepping(density, 0.0, width, &mut rng);
        patterns.iter_mut().flatten().for_each(|view| view.state.set_kernel(moved(view, step)));
    }
    patterns[0][0].state.rng = rng;
}

/// The own radii of a pattern's points and of its unseen survivors. A view of a window and its band
/// together has the latter among its points already.
fn all_radii<const D: usize>(View { model, state, .. }: &View<D>) -> Vec<f64> {
    let unseen = state.unseen.iter().filter(|_| model.band.is_some());
    state.radii.iter().copied().chain(unseen.map(|survivor| survivor.radius)).collect()
}

/// Of the types of point on which one parameter bears.
fn log_likelihood<const D: usize>(
    survivors: &Configuration<D>,
    primary: &[Primary<D>],
    parameter: usize,
) -> f64 {
    let of_type = |kind: usize| {
        let (survival, events) = (survivors.survival(kind), primary[kind].thinned.events.iter());
        let deleted = events.map(|event| (-survival.at(&event.place, event.time, 1e-17)).ln_1p());
        survival.log_at_points(survivors.points_of(kind)) + deleted.sum::<f64>()
    };
    let table = survivors.kernel.table();
    let is_affected = |&kind: &usize| table.bears_on(parameter, kind);
    (0..primary.len()).filter(is_affected).map(of_type).sum()
}

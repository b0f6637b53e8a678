//! Slice updates of any kernel's parameters, given the thinned events or the points' own radii.
//!
//! The *thinned events* are the latent events that older survivors deleted. A *block* is a set of
//! parameters with the patterns that share them.

use super::primary::PrimaryUpdate;
use crate::base::error::Result;
use crate::base::subset::with_subset;
use crate::mcmc::slice;
use crate::model::{Kernel, KernelPrior, LogRadii, Model};
use crate::state::{Configuration, PatternView, View};
use crate::update::common::groups::{position_of, slice_whole_groups};
use crate::update::common::Iteration;

/// Updates the parameters of the law of the points' own radii, given those radii. This step needs
/// no thinned events.
pub fn update_law_of_radii<const D: usize>(
    Iteration { model, patterns, log_radii, .. }: &mut Iteration<D>,
) -> Result<()> {
    let no_events: Vec<_> = patterns.iter().map(|_| Vec::new()).collect();
    update_kernels(model, (patterns, log_radii), &no_events);
    Ok(())
}

/// Updates each block of parameters, and then each group's levels together.
pub fn update_kernels<const D: usize>(
    model: &Model<D>,
    (patterns, log_radii): (&mut [PatternView<D>], &mut LogRadii),
    primary: &[Vec<PrimaryUpdate<D>>],
) {
    for (block, prior) in model.blocks(&position_of(patterns, *log_radii)) {
        let primary: Vec<_> = block.iter().map(|&pattern| &primary[pattern][..]).collect();
        with_subset(patterns, &block, |patterns| update_parameters(patterns, &primary, &prior));
    }
    slice_whole_groups(model, (patterns, log_radii), &mut |pattern, types, kernel| {
        log_likelihood(types, kernel, &primary[pattern], None)
    });
}

/// A slice update of each free parameter of a prior. The patterns share those parameters.
fn update_parameters<const D: usize>(
    patterns: &mut [PatternView<D>],
    primary: &[&[PrimaryUpdate<D>]],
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
                sum += log_likelihood(types, kernel, primary[pattern], Some(index));
            }
            sum
        };
        let step = slice::stepping_out(density, 0.0, width, &mut rng);
        patterns.iter_mut().flatten().for_each(|view| view.state.set_kernel(moved(view, step)));
    }
    patterns[0][0].state.rng = rng;
}

/// The own radii of a pattern's points and of its unseen survivors. A view of a window and its band
/// together has the unseen survivors among its points already.
fn all_radii<const D: usize>(View { model, state, .. }: &View<D>) -> Vec<f64> {
    let unseen = state.unseen.iter().filter(|_| model.band.is_some());
    state.radii.iter().copied().chain(unseen.map(|survivor| survivor.radius)).collect()
}

/// The log likelihood of a pattern under a kernel. Given the index of a `parameter`, the sum leaves
/// out the types of point on which that parameter has no bearing.
fn log_likelihood<const D: usize>(
    types: &[View<D>],
    kernel: Kernel,
    primary: &[PrimaryUpdate<D>],
    parameter: Option<usize>,
) -> f64 {
    if let Some(law) = kernel.radii() {
        return law.log_density(&all_radii(&types[0]));
    }
    let survivors = Configuration::under(types, kernel, &[]);
    let of_type = |type_index: usize| {
        let (survival, events) =
            (survivors.survival(type_index), primary[type_index].thinned.events.iter());
        let deleted =
            events.map(|event| (-survival.at(&event.location, event.time, 1e-17)).ln_1p());
        survival.log_at_points(survivors.points_of(type_index)) + deleted.sum::<f64>()
    };
    let table = survivors.kernel.table();
    let is_affected = |&type_index: &usize| {
        parameter.map_or(true, |value_index| table.bears_on(value_index, type_index))
    };
    (0..primary.len()).filter(is_affected).map(of_type).sum()
}

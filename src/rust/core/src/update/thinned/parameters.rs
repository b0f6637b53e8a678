//! Slice updates of any kernel's parameters, given the thinned events or the points' own radii.
//!
//! The *thinned events* are the latent events that older survivors deleted. The argument `primary`
//! has those events for each type, and where it is nested, for each pattern. A *block* is a set of
//! patterns, with a prior whose free parameters those patterns share.

use super::primary::PrimaryUpdate;
use crate::base::error::Result;
use crate::base::subset::with_subset;
use crate::mcmc::slice;
use crate::model::{Kernel, KernelPrior, LogRadii, Model};
use crate::state::{Configuration, PatternView, View};
use crate::update::common::groups::{position_of, slice_whole_groups};
use crate::update::common::Iteration;

/// Where each point has its own radius, updates the parameters of the radii's distribution, given
/// those radii. This step needs no thinned events.
pub fn update_law_of_radii<const D: usize>(
    Iteration { model, patterns, log_radii, .. }: &mut Iteration<D>,
) -> Result<()> {
    let no_events: Vec<_> = patterns.iter().map(|_| Vec::new()).collect();
    update_kernels(model, (patterns, log_radii), &no_events);
    Ok(())
}

/// Updates each block's parameters, and then makes the moves that change many random effects at
/// once. `log_radii` is the distribution of the patterns' radii under hierarchical pooling.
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

/// A slice update of each free parameter of a prior. The patterns share those parameters. Each step
/// is taken on the parameter's transformed scale, and the prior's density includes the Jacobian.
fn update_parameters<const D: usize>(
    patterns: &mut [PatternView<D>],
    primary: &[&[PrimaryUpdate<D>]],
    prior: &KernelPrior,
) {
    // The width of the slice's steps falls with the root of the number of events in the likelihood.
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
                // `log_coupling` has the prior's terms that involve several parameters of a kernel.
                // They are in `log_prior` already, so here only each pattern's support is checked.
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

/// The radii of a pattern's points, and of the latent survivors in any band round its window. A
/// view that joins a window and its band has no `band`, and has those survivors among its points
/// already.
fn all_radii<const D: usize>(View { model, state, .. }: &View<D>) -> Vec<f64> {
    let unseen = state.unseen.iter().filter(|_| model.band.is_some());
    state.radii.iter().copied().chain(unseen.map(|survivor| survivor.radius)).collect()
}

/// The log likelihood of a pattern under a kernel: the log probability that the observed points
/// survive, and that the thinned events are deleted. If the points have their own radii, it is just
/// the log density of those radii. Given the index of a `parameter`, the sum leaves out the types
/// of point on which that parameter has no bearing.
fn log_likelihood<const D: usize>(
    types: &[View<D>],
    kernel: Kernel,
    primary: &[PrimaryUpdate<D>],
    parameter: Option<usize>,
) -> f64 {
    if let Some(law) = kernel.radii() {
        return law.log_density(&all_radii(&types[0]));
    }
    // The last argument is for the points' own radii, and here there are none.
    let survivors = Configuration::under(types, kernel, &[]);
    let of_type = |type_index: usize| {
        let (survival, events) =
            (survivors.survival(type_index), primary[type_index].thinned.events.iter());
        // A probability of survival below 1e-17 need not be exact, as its complement rounds to one.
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

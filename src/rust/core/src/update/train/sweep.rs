//! One iteration for trains: updates the kernel, any radii, and each intensity.
//!
//! A *train* is a sequence of events on a line, which are born from left to right. An event's own
//! radius is its *dead time*. A pixel's *free length* is the integral over it of the probability
//! that an event would survive. The *exposure* is the sum of the free lengths, weighted by the
//! relative intensity, and the *baseline* is the factor `lambda` that scales the intensity.

use super::likelihood::{measure, suits_lags, train_of};
use super::parameters::{update_parameters, update_whole_groups};
use crate::area::{gap_after, Lags};
use crate::base::error::Result;
use crate::base::random::accept;
use crate::base::subset::with_subset;
use crate::geometry::Window;
use crate::mcmc::Phase;
use crate::model::{draw_below, Intensity};
use crate::state::{TypeState, View};
use crate::update::common::groups::position_of;
use crate::update::common::{Iteration, Update};
use crate::update::intensity::{update_baseline_given_exposure, update_shared_trend, Hamiltonian};

/// The number of rounds of kernel updates in an iteration, if [`Lags`] make every train's
/// likelihood cheap. Otherwise there is one round.
const CHEAP_ROUNDS: usize = 12;

#[derive(Default)]
pub struct TrainSweep {
    /// For each type of each train, the cached distances from each event to those after it.
    lags: Vec<Vec<Lags>>,
    /// For each type of each train, the Hamiltonian Monte Carlo update of its trend.
    hamiltonians: Vec<Vec<Hamiltonian>>,
}

impl Update<1> for TrainSweep {
    fn apply(
        &mut self,
        Iteration { model, patterns, log_radii, phase }: &mut Iteration<1>,
    ) -> Result<()> {
        model.ensure_buffers(&mut self.lags);
        let rounds = if patterns.iter().flatten().all(suits_lags) { CHEAP_ROUNDS } else { 1 };
        // Each block is the indices of some trains, with a prior whose free parameters they share.
        // That prior may depend on the other parameters' present values, or position. Under
        // hierarchical pooling those include `log_radii`, the mean and sd of the trains' log radii.
        for (block, prior) in model.blocks(&position_of(patterns, **log_radii)) {
            let lags: Vec<_> = block.iter().map(|&pattern| &self.lags[pattern][..]).collect();
            with_subset(patterns, &block, |patterns| {
                update_parameters(patterns, &lags, &prior, rounds);
                // If the kernel is a spline, then in every other iteration its first free
                // parameter, normally the radius, also moves with the knots kept in proportion to
                // it.
                let in_knot_ratios = prior.in_knot_ratios().filter(|_| phase.iteration % 2 == 0);
                if let Some((in_ratios, first)) = in_knot_ratios.zip(prior.free().next()) {
                    update_parameters(patterns, &lags, &in_ratios.only(first..first + 1), 1);
                }
            });
        }
        // Move many random effects of a grouping factor at once.
        update_whole_groups(model, (patterns, log_radii), &self.lags);
        model.ensure_buffers(&mut self.hamiltonians);
        for (types, hamiltonians) in patterns.iter_mut().zip(&mut self.hamiltonians) {
            for (type_index, hamiltonian) in hamiltonians.iter_mut().enumerate() {
                update_dead_times(&mut types[type_index]);
                update_trend(types, type_index, hamiltonian, *phase);
            }
        }
        update_shared_trend(patterns, self.hamiltonians.iter_mut().flatten(), *phase);
        for (types, lags) in patterns.iter_mut().zip(&self.lags) {
            for (type_index, lags) in lags.iter().enumerate() {
                let TypeState { kernel, radii, .. } = &*types[type_index].state;
                let (_, exposure) = measure((types, type_index), lags, kernel, radii);
                update_baseline_given_exposure(&mut types[type_index], exposure);
            }
        }
        Ok(())
    }

    fn forget_points(&mut self) {
        self.lags.clear();
    }
}

/// A Metropolis-Hastings update of each event's own radius, if the events have any. A radius is
/// proposed from its distribution, truncated at the gap to the next event. So the acceptance ratio
/// is just `exp(lambda * the exposure that the new radius removes)`.
pub fn update_dead_times(View { pattern, state, relative_intensity, .. }: &mut View<1>) {
    let TypeState { kernel, radii, lambda, rng, .. } = &mut **state;
    let (Some(law), end) = (kernel.radii(), pattern.window.frame().high[0]) else {
        return;
    };
    for (point, [x]) in pattern.points.iter().enumerate() {
        let Some(radius) = draw_below(law, gap_after(pattern, point), rng) else {
            continue;
        };
        // The integral of the relative intensity up to the end of each dead time.
        let [old, new] = [radii[point], radius].map(|radius| {
            let to = end.min(x + radius);
            relative_intensity.weights.as_ref().map_or(to, |weights| weights.up_to(to))
        });
        if accept(*lambda * (new - old), rng) {
            radii[point] = radius;
        }
    }
}

/// Updates any trend as a Poisson regression, in which each pixel is exposed over its free length.
fn update_trend(
    types: &mut [View<1>],
    type_index: usize,
    hamiltonian: &mut Hamiltonian,
    phase: Phase,
) {
    if let Intensity::Gridded(gridded) = &types[type_index].model.intensity {
        hamiltonian.exposures = train_of(types, type_index).pixel_exposures(&gridded.raster);
        hamiltonian.update_given_exposures(gridded, &mut types[type_index], phase);
    }
}

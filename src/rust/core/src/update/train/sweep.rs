//! The sweep of trains: the kernel, any radii, and each intensity.

use super::likelihood::{among_types, measure, suits_lags, train_of};
use super::parameters::update_parameters;
use crate::area::{gap_after, Lags};
use crate::base::error::Result;
use crate::base::random::accept;
use crate::geometry::Window;
use crate::mcmc::Phase;
use crate::model::{draw_below, Intensity};
use crate::state::{PatternState, View};
use crate::update::common::{Iteration, Update};
use crate::update::intensity::{update_level_given_exposure, update_shared_trend, Hamiltonian};

/// Rounds of updates of the kernel to an iteration, where the likelihood comes from [`Lags`].
const CHEAP_ROUNDS: usize = 12;

#[derive(Default)]
pub struct TrainSweep {
    lags: Vec<Lags>,
    hamiltonians: Vec<Hamiltonian>,
}

impl Update<1> for TrainSweep {
    fn apply(
        &mut self,
        Iteration { model, views, log_radii, phase }: &mut Iteration<1>,
    ) -> Result<()> {
        self.lags.resize_with(views.len(), Lags::default);
        let rounds = if views.iter().all(suits_lags) { CHEAP_ROUNDS } else { 1 };
        for (patterns, prior) in model.blocks(**log_radii) {
            let (views, lags) = (&mut views[patterns.clone()], &self.lags[patterns]);
            update_parameters(views, lags, &prior, rounds);
            let in_shares = prior.in_shares().filter(|_| phase.iteration % 2 == 0);
            if let Some((plain, first)) = in_shares.zip(prior.free().next()) {
                update_parameters(views, lags, &plain.only(first..first + 1), 1);
            }
        }
        self.hamiltonians.resize_with(views.len(), Hamiltonian::default);
        for (slot, hamiltonian) in self.hamiltonians.iter_mut().enumerate() {
            update_dead_times(&mut views[slot]);
            update_trend(views, slot, hamiltonian, *phase);
        }
        update_shared_trend(views, self.hamiltonians.iter_mut(), *phase);
        for (slot, lags) in self.lags.iter().enumerate() {
            let PatternState { kernel, radii, .. } = &*views[slot].state;
            let (_, exposure) = measure(among_types(views, slot), lags, kernel, radii);
            update_level_given_exposure(&mut views[slot], exposure);
        }
        Ok(())
    }

    fn forget_points(&mut self) {
        self.lags.clear();
    }
}

/// Each own radius is proposed from its law, below the gap to the next event. A longer one closes
/// more of the line, which is the whole of the acceptance ratio.
pub fn update_dead_times(View { pattern, state, shape, .. }: &mut View<1>) {
    let PatternState { kernel, radii, lambda, rng, .. } = &mut **state;
    let (Some(law), end) = (kernel.radii(), pattern.window.frame().high[0]) else {
        return;
    };
    for (point, [x]) in pattern.points.iter().enumerate() {
        let Some(radius) = draw_below(law, gap_after(pattern, point), rng) else {
            continue;
        };
        let [old, new] = [radii[point], radius].map(|radius| {
            let to = end.min(x + radius);
            shape.weights.as_ref().map_or(to, |weights| weights.up_to(to))
        });
        if accept(*lambda * (new - old), rng) {
            radii[point] = radius;
        }
    }
}

/// A Poisson regression, in which each pixel is exposed over its free length.
fn update_trend(views: &mut [View<1>], slot: usize, hamiltonian: &mut Hamiltonian, phase: Phase) {
    if let Intensity::Gridded(gridded) = &views[slot].model.intensity {
        let (types, kind) = among_types(views, slot);
        hamiltonian.exposures = train_of(types, kind).pixel_exposures(&gridded.raster);
        hamiltonian.update_given_exposures(gridded, &mut views[slot], phase);
    }
}

//! Updates one pattern's intensity given the *thinned events*, the latent events that older
//! survivors deleted. Those and the survivors are the *primary events*, a Poisson process that is
//! then seen in full.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity.

use super::events::ThinnedEvents;
use super::exact_gp::ExactGp;
use crate::base::error::Result;
use crate::geometry::resize;
use crate::mcmc::Phase;
use crate::model::{Gridded, Intensity};
use crate::state::{Configuration, Survival, View};
use crate::update::intensity::{update_baseline, Hamiltonian};

#[derive(Default)]
pub struct PrimaryUpdate<const D: usize> {
    pub thinned: ThinnedEvents<D>,
    exact: ExactGp,
    pub hamiltonian: Hamiltonian,
}

/// Draws the thinned events of each of a pattern's types.
pub fn draw_thinned<const D: usize>(
    types: &mut [View<D>],
    primary: &mut [PrimaryUpdate<D>],
    survivors: &Configuration<D>,
) -> Result<()> {
    let mut of_types = types.iter_mut().zip(primary).enumerate();
    of_types.try_for_each(|(type_index, (view, primary))| {
        primary.draw_thinned(view, &survivors.survival(type_index))
    })
}

impl<const D: usize> PrimaryUpdate<D> {
    pub fn draw_thinned(&mut self, view: &mut View<D>, survival: &Survival<D>) -> Result<()> {
        self.thinned.draw(view, survival)?;
        if let Intensity::Exact(prior) = &view.model.intensity {
            let locations =
                self.thinned.events.iter().map(|event| resize(&event.location)).collect();
            let is_primary = self.exact.draw_events(view.pattern, prior, locations, view.state)?;
            self.thinned.retain(|index, _| is_primary[index]);
            view.state.n_thinned = self.thinned.events.len() as f64;
        }
        Ok(())
    }

    /// Gives the regression all the primary events, with every pixel exposed in full.
    pub fn count_events(&mut self, gridded: &Gridded, View { model, .. }: &View<D>) {
        let unseen = model.pattern.points[model.observed..].iter().copied();
        let others = unseen.chain(self.thinned.events.iter().map(|event| event.location));
        self.hamiltonian.count_events(gridded, model.observed, others);
        self.hamiltonian.exposures.clone_from(&gridded.coverage);
    }

    /// Updates the trend if `moves_trend`, and then the baseline.
    pub fn update_intensity(
        &mut self,
        view: &mut View<D>,
        moves_trend: bool,
        phase: Phase,
    ) -> Result<()> {
        let mut count = view.pattern.len() + self.thinned.events.len();
        match &view.model.intensity {
            Intensity::Constant(_) => {}
            Intensity::Gridded(gridded) => {
                self.count_events(gridded, view);
                if moves_trend {
                    self.hamiltonian.update(gridded, view, phase);
                }
            }
            Intensity::Exact(prior) => {
                count = self.exact.update(view.pattern, prior, view.state)?
            }
        }
        update_baseline(view, count, view.weighted_area());
        Ok(())
    }
}

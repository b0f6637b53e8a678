//! Updates one pattern's intensity given the *thinned events*, the latent events that older
//! survivors deleted. Those and the survivors are the *primary events*, a Poisson process that is
//! then seen in full.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The intensity is constant,
//! or has a trend on pixels (`Gridded`), or is the baseline times the logistic of a Gaussian
//! process with no grid (`Exact`).

use super::events::ThinnedEvents;
use super::exact_gp::ExactGp;
use crate::base::error::Result;
use crate::geometry::resize;
use crate::mcmc::Phase;
use crate::model::{Gridded, Intensity};
use crate::state::{Configuration, Survival, View};
use crate::update::intensity::{update_baseline, Hamiltonian};

/// The thinned events of one type of one pattern, and the buffers that update its intensity.
#[derive(Default)]
pub struct PrimaryUpdate<const D: usize> {
    pub thinned: ThinnedEvents<D>,
    /// The update of a Gaussian process with no grid.
    exact: ExactGp,
    /// The update of a trend on pixels, as a Poisson regression by Hamiltonian Monte Carlo.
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
    /// Draws this type's thinned events afresh. `survival` gives the probability that an event of
    /// this type survives, at any location and time.
    pub fn draw_thinned(&mut self, view: &mut View<D>, survival: &Survival<D>) -> Result<()> {
        self.thinned.draw(view, survival)?;
        // The events were drawn at the baseline. Keep each with the logistic of the process as its
        // probability.
        if let Intensity::Exact(prior) = &view.model.intensity {
            let locations =
                self.thinned.events.iter().map(|event| resize(&event.location)).collect();
            let is_primary = self.exact.draw_events(view.pattern, prior, locations, view.state)?;
            self.thinned.retain(|index, _| is_primary[index]);
            view.state.n_thinned = self.thinned.events.len() as f64;
        }
        Ok(())
    }

    /// Gives the regression the count of primary events in each pixel, and as the pixel's exposure
    /// its whole area within the window.
    pub fn count_events(&mut self, gridded: &Gridded, View { model, .. }: &View<D>) {
        // Any points after the observed ones are latent survivors.
        let unseen = model.pattern.points[model.observed..].iter().copied();
        let others = unseen.chain(self.thinned.events.iter().map(|event| event.location));
        self.hamiltonian.count_events(gridded, model.observed, others);
        self.hamiltonian.exposures.clone_from(&gridded.coverage);
    }

    /// Updates the intensity's spatial variation, and then the baseline. A trend on pixels moves
    /// only if `moves_trend`, but its events are counted anyway.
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
                // The baseline is the rate of all events, with those that the logistic kept from
                // being primary.
                count = self.exact.update(view.pattern, prior, view.state)?
            }
        }
        update_baseline(view, count, view.weighted_area());
        Ok(())
    }
}

//! One pattern's intensity given the thinned events. With those, the primary events are a Poisson
//! process that is seen in full.

use super::events::Thinned;
use super::exact_gp::ExactGp;
use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::Intensity;
use crate::state::View;
use crate::update::intensity::{update_level, Hamiltonian};

#[derive(Default)]
pub struct Primary<const D: usize> {
    pub thinned: Thinned<D>,
    exact: ExactGp<D>,
    hamiltonian: Hamiltonian,
}

impl<const D: usize> Primary<D> {
    pub fn draw_thinned(&mut self, view: &mut View<D>) -> Result<()> {
        self.thinned.draw_candidates(view)?;
        if let Intensity::Exact(prior) = &view.model.intensity {
            self.exact.draw_events(view.pattern, prior, &mut self.thinned, view.state)?;
        }
        self.thinned.index(view);
        Ok(())
    }

    /// The shape, and then the level.
    pub fn update_intensity(&mut self, view: &mut View<D>, phase: Phase) -> Result<()> {
        let (model, events) = (view.model, &self.thinned.events);
        let mut count = model.pattern.len() + events.len();
        match &model.intensity {
            Intensity::Constant(_) => {}
            Intensity::Gridded(gridded) => {
                let unseen = model.pattern.points[model.observed..].iter().copied();
                let others = unseen.chain(events.iter().map(|event| event.place));
                self.hamiltonian.see(gridded, model.observed, others);
                self.hamiltonian.exposures.clone_from(&gridded.coverage);
                self.hamiltonian.update(gridded, view, phase);
            }
            Intensity::Exact(prior) => {
                count = self.exact.update(view.pattern, prior, view.state)?
            }
        }
        update_level(view, count, view.weighted_area());
        Ok(())
    }
}

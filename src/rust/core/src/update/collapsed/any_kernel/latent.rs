//! Updates one pattern's birth times and baselines, and any radii that its points have of their
//! own, given the kernel and the spatial trends. The model must be one whose areas can be found
//! from cells.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. *Cells* are the pieces
//! into which the survivors' discs cut the window, and give exact areas. The *thinned events* are
//! the latent events that older survivors deleted.

use super::buffers::Buffers;
use crate::base::error::Result;
use crate::state::{Configuration, PatternView};
use crate::update::collapsed::birth_times::BirthTimes;
use crate::update::collapsed::radii::prefers_gibbs;
use crate::update::intensity::update_baseline_given_exposure;
use crate::update::thinned::{draw_thinned, PrimaryUpdate, TimesAndRadiiUpdate};

/// How many times the step given the thinned events is repeated. Where that step is used, nothing
/// else updates the points' own radii one by one.
const SWEEPS_OF_RADII: usize = 3;

#[derive(Default)]
pub struct UpdateGivenCells<const D: usize> {
    /// The update of the birth times given the cells.
    birth_times: BirthTimes,
    /// The thinned events of each type.
    primary: Vec<PrimaryUpdate<D>>,
    /// The update of the birth times and the radii given those events.
    given_thinned: TimesAndRadiiUpdate,
}

impl<const D: usize> UpdateGivenCells<D> {
    /// Updates the latent variables, and then the baselines.
    ///
    /// The times and the radii move given thinned events if the points have their own radii, few
    /// events per point must be simulated to draw the thinned ones, and `may_use_gibbs` says that
    /// the sampling method allows such a step. Otherwise the times move given the cells, but only
    /// if `moves_order`. The caller clears that flag in alternate iterations where the order of
    /// birth matters little.
    pub fn update(
        &mut self,
        (types, buffers): (&mut PatternView<D>, &mut Buffers<D>),
        may_use_gibbs: bool,
        moves_order: bool,
    ) -> Result<()> {
        let mut survivors = Configuration::from_state(types);
        if prefers_gibbs(&types[0], may_use_gibbs) {
            self.primary.resize_with(types.len(), PrimaryUpdate::default);
            for _ in 0..SWEEPS_OF_RADII {
                draw_thinned(types, &mut self.primary, &survivors)?;
                self.given_thinned.update_times_and_radii(types, &mut survivors, &self.primary)?;
            }
        } else if moves_order {
            buffers.lay_cells(types, &survivors)?;
            buffers.areas.iter_mut().for_each(|area| area.cells[0].sort_cells(&survivors.times));
            let cells = buffers.areas.iter_mut().map(|area| &mut area.cells[0]);
            self.birth_times.update(types, &mut survivors, cells);
        }
        // A baseline's likelihood needs its type's exposure: the integral, over space and time, of
        // the probability that an event would survive, weighted by the intensity over its baseline.
        // Of the two cached sets of cells, `cells[0]` is the one that was last laid.
        buffers.lay_cells(types, &survivors)?;
        for (type_index, (view, area)) in types.iter_mut().zip(&mut buffers.areas).enumerate() {
            update_baseline_given_exposure(
                view,
                area.cells[0].exposure(&survivors.survival(type_index)),
            );
        }
        Ok(())
    }
}

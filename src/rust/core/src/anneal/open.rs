//! The second stage with an open edge, beyond which the unseen survivors come and go by patches.
//!
//! If the order within a pair has no bearing on its escape, a rise of the power keeps the product
//! of each unseen survivor's time and the power, and runs the band on for the rest of the period.
//! Otherwise the unseen survivors are warped and counted with the observed points.
//!
//! The second stage of annealing multiplies the intensity by a *power* that goes from 0 to 1, and a
//! *rise* is one step of that power. The *band* is a margin beyond an open edge of the window, and
//! the *unseen* survivors are the latent points there that were not deleted. A *patch* is a part of
//! the band whose events are redrawn together. A point *escapes* if it is not deleted.

use super::births::FreeEdgePath;
use super::path::{Path, PowerStep};
use crate::base::error::Result;
use crate::geometry::Window;
use crate::state::{Configuration, View};
use crate::update::band::{redraw_patches, BandEvents, Thinning};
use crate::update::open::WideViews;

#[derive(Default)]
pub struct OpenEdgePath<const D: usize> {
    /// The second stage on the window and the band together.
    births: FreeEdgePath<D>,
    band: BandEvents<D>,
    wide: WideViews,
}

impl<const D: usize> Path<D> for OpenEdgePath<D> {
    fn begin(&mut self, types: &mut [View<D>]) -> Result<usize> {
        self.births.begin(types)
    }

    fn step(&mut self, types: &mut [View<D>], rise: PowerStep) -> Result<f64> {
        let (Self { births, band, wide }, model) = (self, types[0].model);
        let window = types[0].state.kernel.ignores_order().then_some(&model.pattern.window);
        let unseen: usize = types.iter().map(|view| view.state.unseen.len()).sum();
        let mut log_weight = 0.0;
        if window.is_some() {
            band.extend_period(types, rise.from / rise.to)?;
        } else if unseen > 0 {
            log_weight = unseen as f64 * (rise.to / rise.from).ln();
        }
        log_weight += wide.with(&mut [&mut *types], |mut wide| {
            births.rise_and_update(&mut wide[0], rise, window)
        })?;
        if rise.to < 1.0 {
            band.draw(types, &Configuration::from_state(types), Thinning::ByOlder)?;
            let effort = if window.is_some() { 1.0 } else { renewing_effort(&types[0]) };
            redraw_patches(types, band, effort);
        }
        Ok(log_weight)
    }
}

/// The effort with which patches renew about the whole of a band, however narrow. Where only
/// patches bring unseen survivors, less effort would let the number of those survivors lag behind
/// the power.
fn renewing_effort<const D: usize>(View { model, all_types, .. }: &View<D>) -> f64 {
    let width = 0.5 * (model.region().frame().side(0) - model.pattern.window.frame().side(0));
    (2.0 * all_types.spacing / width).max(1.0)
}

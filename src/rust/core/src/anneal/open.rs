//! The second stage of annealed importance sampling, in a window with an open edge. The first stage
//! brought in the probability that no observed point deletes another. The second multiplies the
//! intensity by a *power* that goes from 0 to 1, and a *rise* is one step of that power.
//!
//! With an open edge, the process goes on in a *band* round the window. The *unseen survivors* are
//! the latent points there that were not deleted. They are updated by redrawing all the events in
//! small *patches* of the band.
//!
//! A rise takes one of two forms. Suppose that two close points are as likely to survive together
//! whichever is older (the kernel `ignores_order`). Time is then measured as the birth time
//! multiplied by the power, so that a rise lengthens the period. The unseen survivors keep those
//! times, and the band is simulated forwards through the added time. Otherwise the unseen survivors
//! are treated like observed points, whose birth times are moved to suit the new power. Each then
//! multiplies the weight by the ratio of the new power to the old.

use super::births::FreeEdgePath;
use super::path::{Path, PowerStep};
use crate::base::error::Result;
use crate::geometry::Window;
use crate::state::{Configuration, View};
use crate::update::band::{redraw_patches, BandEvents, Thinning};
use crate::update::open::WideViews;

#[derive(Default)]
pub struct OpenEdgePath<const D: usize> {
    /// The second stage on the window and the band together, beyond which there are no points.
    widened_path: FreeEdgePath<D>,
    /// The events in the band, deleted or not.
    band: BandEvents<D>,
    /// The buffers for treating the window and the band as one pattern.
    wide: WideViews,
}

impl<const D: usize> Path<D> for OpenEdgePath<D> {
    /// Prepares the stage, and returns the fewest rises that it can take.
    fn begin(&mut self, types: &mut [View<D>]) -> Result<usize> {
        self.widened_path.begin(types)
    }

    /// Returns the log weight of a rise, and then updates the latent variables, unless the rise was
    /// the last. `types` has the data and the state of each type, already at the new power.
    fn step(&mut self, types: &mut [View<D>], rise: PowerStep) -> Result<f64> {
        let (Self { widened_path, band, wide }, model) = (self, types[0].model);
        // The observed window under the first form of a rise, and None under the second.
        let window = types[0].state.kernel.ignores_order().then_some(&model.pattern.window);
        let unseen: usize = types.iter().map(|view| view.state.unseen.len()).sum();
        let mut log_weight = 0.0;
        if window.is_some() {
            // The period so far becomes the first `from / to` of the longer period.
            band.extend_period(types, rise.from / rise.to)?;
        } else if unseen > 0 {
            log_weight = unseen as f64 * (rise.to / rise.from).ln();
        }
        log_weight += wide.with(&mut [&mut *types], |mut wide| {
            widened_path.rise_and_update(&mut wide[0], rise, window)
        })?;
        if rise.to < 1.0 {
            // Patches need the band's deleted events too. Only older survivors delete them.
            band.draw(types, &Configuration::from_state(types), Thinning::ByOlder)?;
            let effort = if window.is_some() { 1.0 } else { renewing_effort(&types[0]) };
            redraw_patches(types, band, effort);
        }
        Ok(log_weight)
    }
}

/// The multiple of the usual number of patches that redraws about the whole of a band, however
/// narrow. Under the second form of a rise only patches add unseen survivors, and fewer patches
/// would let the number of those survivors lag behind the power.
fn renewing_effort<const D: usize>(View { model, all_types, .. }: &View<D>) -> f64 {
    // The model's region is the window with the band on both sides. `spacing` is the side of a cube
    // that holds one observed point, of any type, on average. A patch is about as wide.
    let width = 0.5 * (model.region().frame().side(0) - model.pattern.window.frame().side(0));
    (2.0 * all_types.spacing / width).max(1.0)
}

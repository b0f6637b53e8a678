//! One pattern while the order of birth and the scaled [`Gaps`] between births are held.
//!
//! The moves of the kernel come between [`HeldGaps::hold`] and
//! [`HeldGaps::release_and_update_level`]. The birth times and the intensity then follow the kernel.

use super::gaps::Gaps;

use crate::area::Cells;
use crate::base::error::Result;
use crate::base::random::{accept, Rng};
use crate::model::Kernel;
use crate::state::View;
use crate::update::intensity::{update_level_given_exposure, HeldLevel, Weight};

/// Under a wide log-normal prior, how often the auxiliary rate and the gaps are drawn in turn.
const AUXILIARY_ROUNDS: usize = 4;

#[derive(Default)]
pub struct HeldGaps {
    pub(super) area: Cells,
    pub(super) gaps: Gaps,
    pub(super) level: HeldLevel,
    pub(super) weight: Weight,
    /// A proposal: the radii, and what they come to.
    radii: Vec<f64>,
    proposed_area: Cells,
    proposed_weight: Weight,
}

impl HeldGaps {
    /// Fixes the order of birth, and the gaps between births in units of their means.
    pub fn hold(&mut self, view: &mut View) -> Result<()> {
        self.area.lay(view, None)?;
        self.area.find_coefficients();
        self.gaps.sort(&view.state.times);
        self.area.find_areas(view.state.kernel.prob(), self.gaps.order());
        self.level = HeldLevel::new(view);
        self.level.hold(view.state.lambda, self.gaps.hold(self.area.areas(), self.level.offset));
        self.weight = self.weigh(&self.area);
        Ok(())
    }

    fn weigh(&self, area: &Cells) -> Weight {
        let (log_jacobian, exposure) = self.gaps.weigh(area.areas(), self.level.offset);
        let weight = self.level.weigh(exposure);
        Weight { log_density: weight.log_density + log_jacobian, ..weight }
    }

    /// Draws the auxiliary rate. The times and the level stay as they are.
    pub(super) fn draw_rate(&mut self, rng: &mut Rng) {
        let before = self.level.offset;
        self.level.draw_rate(self.weight, rng);
        let (after, areas) = (self.level.offset, self.area.areas().iter());
        self.gaps.rescale(areas.map(|area| (area + after) / (area + before)));
        self.weight = self.weigh(&self.area);
    }

    /// Draws any auxiliary rate, and proposes all the gaps afresh. Under an exponential prior that
    /// is an exact draw.
    pub(super) fn update_gaps(&mut self, view: &mut View) {
        let (is_wide, rng) = (self.level.has_auxiliary_rate(), &mut view.state.rng);
        for _ in 0..if is_wide { AUXILIARY_ROUNDS } else { 1 } {
            if is_wide {
                self.draw_rate(rng);
            }
            let before = self.weight;
            self.draw_gaps(rng);
            if !accept(self.weight.log_density - before.log_density, rng) {
                self.gaps.undo_draw();
                self.weight = before;
            }
        }
    }

    /// Takes fresh gaps whatever the prior says, which suits a start.
    pub fn draw_gaps(&mut self, rng: &mut Rng) {
        self.gaps.draw(rng);
        self.weight = self.weigh(&self.area);
    }

    /// Changes to another deletion probability, with the same radii.
    pub(super) fn reweigh(&mut self, prob: f64) {
        self.area.find_areas(prob, self.gaps.order());
        self.weight = self.weigh(&self.area);
    }

    /// The log ratio of the weight of some radii, at a deletion probability, to the present weight.
    pub(super) fn propose(
        &mut self,
        view: &mut View,
        radii: impl Iterator<Item = f64>,
        prob: f64,
    ) -> Result<f64> {
        self.radii.clear();
        self.radii.extend(radii);
        self.proposed_area.lay(view, Some(&self.radii))?;
        self.proposed_area.find_coefficients();
        self.proposed_area.find_areas(prob, self.gaps.order());
        self.proposed_weight = self.weigh(&self.proposed_area);
        Ok(self.proposed_weight.log_density - self.weight.log_density)
    }

    /// Takes the last proposal, with its kernel.
    pub(super) fn adopt(&mut self, view: &mut View, kernel: Kernel) {
        std::mem::swap(&mut self.area, &mut self.proposed_area);
        std::mem::swap(&mut self.radii, &mut view.state.radii);
        (self.weight, view.state.kernel) = (self.proposed_weight, kernel);
    }

    /// Returns to birth times, then draws the level and the number of thinned events.
    pub fn release_and_update_level(&self, view: &mut View) {
        self.gaps.write_times(self.area.areas(), self.level.offset, &mut view.state.times);
        self.level.release(view, self.weight);
        update_level_given_exposure(view, self.weight.exposure);
    }
}

//! One pattern while the order of birth and the scaled [`Gaps`] between births are held.
//!
//! The moves of the kernel come between [`HeldGaps::hold`] and [`HeldGaps::release_and_update_level`]. The birth times and
//! the intensity then follow the kernel.

use super::gaps::{Gaps, Weight};
use crate::area::FreeArea;
use crate::base::error::Result;
use crate::base::random::{accept, Rng};
use crate::model::Kernel;
use crate::state::View;
use crate::update::intensity::update_level_given_exposure;

/// Under a wide log-normal prior, how often the auxiliary rate and the gaps are drawn in turn.
const AUXILIARY_ROUNDS: usize = 4;

#[derive(Default)]
pub struct HeldGaps {
    pub(super) area: FreeArea,
    pub(super) gaps: Gaps,
    pub(super) weight: Weight,
    /// A proposal: the radii, and what they come to.
    radii: Vec<f64>,
    proposed_area: FreeArea,
    proposed_weight: Weight,
}

impl HeldGaps {
    /// Fixes the order of birth, and the gaps between births in units of their means.
    pub fn hold(&mut self, view: &mut View) -> Result<()> {
        self.area.lay(view, None)?;
        self.area.find_coefficients();
        self.gaps.sort(&view.state.times);
        self.area.find_areas(view.state.kernel.prob(), self.gaps.order());
        self.weight = self.gaps.hold(self.area.areas(), view.level_prior(), view.state);
        Ok(())
    }

    /// Proposes all the gaps afresh. Under an exponential prior this is an exact draw.
    pub(super) fn update_gaps(&mut self, view: &mut View) {
        let (is_wide, rng) = (view.level_prior().is_wide_log_normal(), &mut view.state.rng);
        for _ in 0..if is_wide { AUXILIARY_ROUNDS } else { 1 } {
            if is_wide {
                self.weight = self.gaps.draw_rate(self.area.areas(), self.weight, rng);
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
        self.weight = self.gaps.weigh(self.area.areas());
    }

    /// Changes to another deletion probability, with the same radii.
    pub(super) fn reweigh(&mut self, prob: f64) {
        self.area.find_areas(prob, self.gaps.order());
        self.weight = self.gaps.weigh(self.area.areas());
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
        self.proposed_weight = self.gaps.weigh(self.proposed_area.areas());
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
        let (prior, Weight { lambda, exposure, .. }) = (view.level_prior(), self.weight);
        self.gaps.write_times(self.area.areas(), &mut view.state.times);
        view.state.lambda = lambda.clamp(prior.lower, prior.upper);
        update_level_given_exposure(view, exposure);
    }
}

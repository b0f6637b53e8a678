//! The likelihood of one pattern of equal discs under a proposed radius and probability of
//! deletion. The order of birth is *held* fixed, as are the scaled gaps between births.
//!
//! The moves of the kernel come between [`HeldDiscs::hold`] and
//! [`HeldDiscs::release_and_update_baseline`]. The birth times and the intensity then follow the
//! kernel.
//!
//! *Cells* are the pieces into which the survivors' discs cut the window, and give exact areas. A
//! *baseline* is the factor `lambda` that scales one type's intensity. An *escape* is the
//! probability that older survivors do not delete a point.

use std::slice::from_ref;

use crate::area::Cells;
use crate::base::error::Result;
use crate::base::random::{accept, Rng};
use crate::model::Disc;
use crate::state::View;
use crate::update::collapsed::order::{HeldOrder, Holding, ImpliedValues};
use crate::update::intensity::update_baseline_given_exposure;

/// Under a wide log-normal prior, how often the auxiliary rate and the gaps are drawn in turn.
const AUXILIARY_ROUNDS: usize = 4;

#[derive(Default)]
pub struct HeldDiscs {
    pub(crate) area: Cells,
    pub(crate) held: HeldOrder,
    pub(crate) present: ImpliedValues,
    /// The radii of a proposal. The next two fields have their cells, and the baselines and the
    /// density that follow.
    radii: Vec<f64>,
    proposed_area: Cells,
    proposed: ImpliedValues,
}

impl HeldDiscs {
    /// Fixes the order of birth, and the gaps between births in units of their means.
    pub fn hold(&mut self, view: &mut View) -> Result<()> {
        self.area.lay(view, None)?;
        self.area.find_coefficients();
        self.held.sort(from_ref(view), &view.state.times, Holding::Apart);
        self.area.find_areas(view.state.kernel.prob(), &self.held.order);
        self.present = self.held.take(from_ref(view), &[self.area.areas()]);
        Ok(())
    }

    fn follow(&mut self) {
        self.present = self.held.follow(&[self.area.areas()], None);
    }

    /// Draws the auxiliary rate. The times and the baseline stay as they are.
    pub(crate) fn draw_rate(&mut self, rng: &mut Rng) {
        let (baseline, weight) = (&mut self.held.baselines[0], self.present.weights[0]);
        let before = baseline.offset;
        baseline.draw_rate(weight.lambda, rng);
        baseline.hold(weight.lambda, weight.exposure);
        let (after, areas) = (baseline.offset, self.area.areas().iter());
        self.held.gaps[0].rescale(areas.map(|area| (area + after) / (area + before)));
        self.follow();
    }

    /// Draws any auxiliary rate, and proposes all the gaps afresh. Under an exponential prior the
    /// proposal is an exact draw.
    pub(super) fn update_gaps(&mut self, rng: &mut Rng) {
        let is_wide = self.held.baselines[0].has_auxiliary_rate();
        for _ in 0..if is_wide { AUXILIARY_ROUNDS } else { 1 } {
            if is_wide {
                self.draw_rate(rng);
            }
            let before = self.present.clone();
            self.draw_gaps(rng);
            if !accept(self.present.log_density - before.log_density, rng) {
                self.held.gaps[0].undo_draw();
                self.present = before;
            }
        }
    }

    /// Takes fresh gaps whatever the prior says, which suits a start.
    pub fn draw_gaps(&mut self, rng: &mut Rng) {
        self.held.gaps[0].draw(rng);
        self.follow();
    }

    /// Changes to another deletion probability, with the same radius.
    pub(crate) fn reweigh(&mut self, prob: f64) {
        self.area.find_areas(prob, &self.held.order);
        self.follow();
    }

    /// The log ratio of the density under another disc to that under the present disc, without the
    /// escapes.
    pub(super) fn propose(&mut self, view: &mut View, disc: Disc) -> Result<f64> {
        self.radii.clear();
        self.radii.resize(view.pattern.len(), disc.radius);
        self.proposed_area.lay(view, Some(&self.radii))?;
        self.proposed_area.find_coefficients();
        self.proposed_area.find_areas(disc.prob, &self.held.order);
        self.proposed = self.held.follow(&[self.proposed_area.areas()], None);
        Ok(self.proposed.log_density - self.present.log_density)
    }

    /// Takes the last proposal, which must have been of `disc`.
    pub(super) fn adopt(&mut self, view: &mut View, disc: Disc) {
        std::mem::swap(&mut self.area, &mut self.proposed_area);
        std::mem::swap(&mut self.present, &mut self.proposed);
        view.state.set_kernel(disc.like(&view.state.kernel));
    }

    /// Returns to birth times, then draws the baseline and the number of thinned events.
    pub fn release_and_update_baseline(&self, view: &mut View) {
        let (baseline, weight) = (&self.held.baselines[0], self.present.weights[0]);
        self.held.gaps[0].write_times(self.area.areas(), baseline.offset, &mut view.state.times);
        view.state.lambda = baseline.within_prior(weight.lambda);
        update_baseline_given_exposure(view, weight.exposure);
    }
}

//! The likelihood of one pattern of equal discs under a proposed radius and probability of
//! deletion, with the deleted events integrated out.
//!
//! The *free area* is the integral over the window of the probability that a new event would
//! survive, and the *exposure* V is its integral over time. It is found exactly from the *cells*
//! into which the discs cut the window. The *baseline* is the factor `lambda` that scales the
//! intensity.
//!
//! The moves of the disc come between [`HeldDiscs::hold`] and
//! [`HeldDiscs::release_and_update_baseline`]. Meanwhile three things are *held* fixed: the order
//! of birth, the gaps between births in units of their approximate means and up to a common factor,
//! and `lambda (V + b)`, where b is the rate of the baseline's prior. The birth times and any free
//! baseline thus change to suit the disc. A wide log-normal prior has no one rate, so there b is an
//! *auxiliary rate*, which is drawn too.

use std::slice::from_ref;

use crate::area::Cells;
use crate::base::error::Result;
use crate::base::random::{accept, Rng};
use crate::model::Disc;
use crate::state::View;
use crate::update::collapsed::order::{HeldOrder, Holding, ImpliedValues};
use crate::update::intensity::update_baseline_given_exposure;

/// Under a wide log-normal prior, the number of times that one update draws the auxiliary rate and
/// then the gaps.
const AUXILIARY_ROUNDS: usize = 4;

#[derive(Default)]
pub struct HeldDiscs {
    /// The cells and the free areas under the present disc.
    pub(crate) cells: Cells,
    /// The held coordinates.
    pub(crate) held: HeldOrder,
    /// The log density that those coordinates imply under the present disc, and in `baselines[0]`
    /// the baseline and the exposure.
    pub(crate) present: ImpliedValues,
    /// The radius of each point under the last proposal.
    radii: Vec<f64>,
    /// As `cells`, under the last proposal.
    proposed_cells: Cells,
    /// As `present`, under the last proposal.
    proposed: ImpliedValues,
}

impl HeldDiscs {
    /// Finds the cells and the free areas of the present state, and from them the held coordinates.
    pub fn hold(&mut self, view: &mut View) -> Result<()> {
        self.cells.lay(view, None)?;
        // The free areas are polynomials in the probability, with these coefficients.
        self.cells.find_coefficients();
        self.held.sort(from_ref(view), &view.state.times, Holding::Apart);
        self.cells.find_areas(view.state.kernel.prob(), &self.held.order);
        self.present = self.held.take(from_ref(view), &[self.cells.areas()]);
        Ok(())
    }

    /// Brings `present` up to date after a change to the areas or to the held coordinates.
    fn follow(&mut self) {
        self.present = self.held.follow(&[self.cells.areas()], None);
    }

    /// Draws any auxiliary rate, and adjusts the held coordinates so that the times and the
    /// baseline stay as they are.
    pub(crate) fn draw_rate(&mut self, rng: &mut Rng) {
        let (baseline, implied) = (&mut self.held.baselines[0], self.present.baselines[0]);
        // A gap's mean is about inversely proportional to the free area plus this offset, which
        // depends on the rate.
        let before = baseline.offset;
        baseline.draw_rate(implied.lambda, rng);
        baseline.hold(implied.lambda, implied.exposure);
        let (after, areas) = (baseline.offset, self.cells.areas().iter());
        self.held.gaps[0].rescale(areas.map(|area| (area + after) / (area + before)));
        self.follow();
    }

    /// A Metropolis-Hastings update that proposes all the gaps afresh, after drawing any auxiliary
    /// rate. Under an exponential prior of the baseline the proposal is an exact draw.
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

    /// Replaces the gaps by fresh ones, with no test of acceptance. Used alone, this suits the
    /// start of a chain.
    pub fn draw_gaps(&mut self, rng: &mut Rng) {
        self.held.gaps[0].draw(rng);
        self.follow();
    }

    /// Recomputes the free areas and `present` for another probability of deletion, with the same
    /// radius. The pattern's state is not changed.
    pub(crate) fn reweigh(&mut self, prob: f64) {
        self.cells.find_areas(prob, &self.held.order);
        self.follow();
    }

    /// The log ratio of the density under another disc to that under the present disc. The ratio
    /// leaves out the disc's prior, and the probability that no observed point deletes another.
    pub(super) fn propose(&mut self, view: &mut View, disc: Disc) -> Result<f64> {
        self.radii.clear();
        self.radii.resize(view.pattern.len(), disc.radius);
        self.proposed_cells.lay(view, Some(&self.radii))?;
        self.proposed_cells.find_coefficients();
        self.proposed_cells.find_areas(disc.prob, &self.held.order);
        self.proposed = self.held.follow(&[self.proposed_cells.areas()], None);
        Ok(self.proposed.log_density - self.present.log_density)
    }

    /// Accepts the last proposal, which must have been of `disc`, and stores that disc in the
    /// state.
    pub(super) fn adopt(&mut self, view: &mut View, disc: Disc) {
        std::mem::swap(&mut self.cells, &mut self.proposed_cells);
        std::mem::swap(&mut self.present, &mut self.proposed);
        view.state.set_kernel(disc.like(&view.state.kernel));
    }

    /// Writes the birth times and the baseline that the held coordinates now imply into the state.
    /// Then updates the baseline given the exposure, and draws the number of deleted events.
    pub fn release_and_update_baseline(&self, view: &mut View) {
        let (baseline, implied) = (&self.held.baselines[0], self.present.baselines[0]);
        self.held.gaps[0].write_times(self.cells.areas(), baseline.offset, &mut view.state.times);
        view.state.lambda = baseline.within_prior(implied.lambda);
        update_baseline_given_exposure(view, implied.exposure);
    }
}

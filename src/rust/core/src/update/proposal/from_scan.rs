//! Proposals from a scan, for one disc that all patterns share.
//!
//! Each baseline changes by the same factor as the scan says that its posterior mean does. If the
//! probability of deletion, `prob`, decays with the older point's age, the scan is consulted at the
//! disc [`without_decay`] that deletes about as often.
//!
//! A *scan* is an approximate posterior of a disc's radius and probability of deletion, computed on
//! a grid before the chains start. A *jump* is a proposal for the disc. A *baseline* is the factor
//! `lambda` that scales one type's intensity.

use std::sync::Arc;

use smallvec::smallvec;

use super::decay::{with_decay_of, without_decay};
use super::moves::Move;
use crate::model::{Disc, Kernel, Model};
use crate::scan::{Jump, Proposal, SampledScan};
use crate::state::{count_points, PatternView};

/// The probability that a jump takes its radius from a random walk, and not from the scan.
const WALK_PROBABILITY: f64 = 0.2;
/// The standard deviation of a random walk of the logit of `prob`, as a multiple of its posterior
/// standard deviation given the radius.
const ACROSS: f64 = 2.0;

pub struct ScanProposal {
    scan: Arc<SampledScan>,
    /// Draws radii from the scan, with a correction that warm-up learns.
    tilted: Proposal,
}

impl ScanProposal {
    pub fn new(scan: &Arc<SampledScan>) -> Self {
        Self { scan: scan.clone(), tilted: Proposal::default() }
    }

    /// Whether the scan was computed from other points than the chain's, as when the data have
    /// errors.
    pub fn is_rough(&self) -> bool {
        self.scan.is_rough
    }

    /// Proposes a radius, and a `prob` that suits it. None if the log radius would change by less
    /// than `least_change`, or if the old or the new radius is above the scan's range. A positive
    /// `least_change` rules out the random walk.
    pub fn jump<const D: usize>(
        &mut self,
        model: &Model<D>,
        patterns: &mut [PatternView<D>],
        least_change: f64,
    ) -> Option<Move> {
        let (count, state) = (count_points(patterns.iter().flatten()), &mut *patterns[0][0].state);
        let from = (without_decay(&state.kernel), &model.prior.disc_prior().prob);
        let walk_probability = if least_change > 0.0 { 0.0 } else { WALK_PROBABILITY };
        let jump = Jump::new(
            (&self.scan.posterior, &mut self.tilted),
            from,
            walk_probability,
            count,
            state,
        )?;
        ((jump.to.radius / jump.from.radius).ln().abs() >= least_change)
            .then(|| self.as_move(model, &state.kernel, &jump))
    }

    /// Proposes a random walk of `prob` alone. None if `prob` is fixed, or if the radius is above
    /// the scan's range.
    pub fn across<const D: usize>(
        &self,
        model: &Model<D>,
        patterns: &mut [PatternView<D>],
    ) -> Option<Move> {
        let (state, posterior) = (&mut *patterns[0][0].state, &self.scan.posterior);
        let from = without_decay(&state.kernel);
        let is_possible =
            model.prior.disc_prior().prob.is_free() && from.radius <= posterior.largest_radius();
        let jump = is_possible.then(|| Jump::at(from).across(posterior, ACROSS, &mut state.rng))?;
        Some(self.as_move(model, &state.kernel, &jump))
    }

    /// Turns a jump between discs without decay into a proposal for the kernel `old` and the
    /// baselines.
    fn as_move<const D: usize>(&self, model: &Model<D>, old: &Kernel, jump: &Jump) -> Move {
        let (new, prior) = (with_decay_of(old, jump.to), model.prior.disc_prior());
        // The jump is in the logit of `prob` without decay. This is the derivative of the real
        // logit with respect to that one.
        let jacobian = |real: Disc, equivalent: Disc| (1.0 - equivalent.prob) / (1.0 - real.prob);
        let (from, to) = (Disc::from_kernel(old), Disc::from_kernel(&new));
        let stretch = if prior.prob.is_free() {
            jacobian(to, jump.to) / jacobian(from, jump.from)
        } else {
            1.0
        };
        let log_ratio = Jump { from, to, ..*jump }.log_ratio(&prior) + stretch.ln();
        let baselines = self.scan.log_baselines(jump.from).zip(self.scan.log_baselines(jump.to));
        Move {
            log_ratio: if new.is_valid() { log_ratio } else { f64::NEG_INFINITY },
            kernels: vec![new; model.patterns.len()],
            baseline_shifts: baselines.map(|(before, after)| smallvec![after - before]).collect(),
            // The change in the standardised radius, from which warm-up learns the correction to
            // the scan.
            rise: jump.rise,
        }
    }
}

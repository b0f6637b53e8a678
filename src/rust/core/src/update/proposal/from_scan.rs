//! Proposals from a scan, for one disc that all patterns share.
//!
//! Each log baseline shifts by as much as the scan says that its posterior mean does. A disc that
//! decays is looked up as the equivalent disc [`without_decay`].
//!
//! A *scan* is an approximate posterior of a disc's radius and probability of deletion, computed on
//! a grid before the chains start. Its *ridge* is where the probability is concentrated at each
//! radius. A *baseline* is the factor `lambda` that scales one type's intensity.

use std::sync::Arc;

use smallvec::smallvec;

use super::decay::{with_decay_of, without_decay};
use super::moves::Move;
use crate::model::{Disc, Kernel, Model};
use crate::scan::{Jump, Proposal, SampledScan};
use crate::state::{count_points, PatternView};

const WALK_PROBABILITY: f64 = 0.2;
/// The length of a random walk of `prob`, in widths of the ridge.
const ACROSS: f64 = 2.0;

pub struct ScanProposal {
    scan: Arc<SampledScan>,
    tilted: Proposal,
}

impl ScanProposal {
    pub fn new(scan: &Arc<SampledScan>) -> Self {
        Self { scan: scan.clone(), tilted: Proposal::default() }
    }

    pub fn is_rough(&self) -> bool {
        self.scan.is_rough
    }

    /// A jump to a disc from the scan. None unless the jump changes the log radius by at least
    /// `apart`.
    pub fn jump<const D: usize>(
        &mut self,
        model: &Model<D>,
        patterns: &mut [PatternView<D>],
        apart: f64,
    ) -> Option<Move> {
        let (count, state) = (count_points(patterns.iter().flatten()), &mut *patterns[0][0].state);
        let from = (without_decay(&state.kernel), &model.prior.disc_prior().prob);
        let walk_probability = if apart > 0.0 { 0.0 } else { WALK_PROBABILITY };
        let jump = Jump::new(
            (&self.scan.posterior, &mut self.tilted),
            from,
            walk_probability,
            count,
            state,
        )?;
        ((jump.to.radius / jump.from.radius).ln().abs() >= apart)
            .then(|| self.as_move(model, &state.kernel, &jump))
    }

    /// A random walk of `prob` alone, if that is free and the radius was scanned.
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

    fn as_move<const D: usize>(&self, model: &Model<D>, old: &Kernel, jump: &Jump) -> Move {
        let (new, prior) = (with_decay_of(old, jump.to), model.prior.disc_prior());
        // The jump is in the logit of `prob` without decay.
        let jacobian = |real: Disc, like: Disc| (1.0 - like.prob) / (1.0 - real.prob);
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
            rise: jump.rise,
        }
    }
}

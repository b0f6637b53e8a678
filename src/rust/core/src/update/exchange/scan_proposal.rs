//! Proposals from a scan, for one disc that all patterns share.
//!
//! Each log level shifts by as much as the scan says that its posterior mean does.

use std::sync::Arc;

use super::decision::{Buffers, Move};
use crate::base::error::Result;
use crate::model::Disc;
use crate::scan::{Jump, Proposal, SampledScan};
use crate::state::count_points;
use crate::update::common::Iteration;

const WALK_SHARE: f64 = 0.2;

pub struct ScanProposal {
    scan: Arc<SampledScan>,
    tilted: Proposal,
}

impl ScanProposal {
    pub fn new(scan: &Arc<SampledScan>) -> Self {
        Self { scan: scan.clone(), tilted: Proposal::default() }
    }

    /// It is dropped unless it changes the log radius by at least `apart`.
    pub fn jump<const D: usize>(
        &mut self,
        iteration: &mut Iteration<D>,
        buffers: &mut [Buffers<D>],
        apart: f64,
    ) -> Result<()> {
        let (count, prior) = (count_points(&iteration.views), iteration.model.prior.of_disc());
        let state = &mut *iteration.views[0].state;
        let (from, walk_share) = (state.kernel.reach(), if apart > 0.0 { 0.0 } else { WALK_SHARE });
        Jump::new((&self.scan.table, &mut self.tilted), &prior, walk_share, count, state)
            .filter(|jump| (jump.to.radius / from).ln().abs() >= apart)
            .map_or(Ok(()), |jump| self.attempt(iteration, buffers, &jump))
    }

    pub fn move_prob<const D: usize>(
        &self,
        iteration: &mut Iteration<D>,
        buffers: &mut [Buffers<D>],
    ) -> Result<()> {
        let (prior, state) = (iteration.model.prior.of_disc(), &mut *iteration.views[0].state);
        let (from, table) = (Disc::of(&state.kernel), &self.scan.table);
        if !prior.prob.is_free() || from.radius > table.largest_radius() {
            return Ok(());
        }
        let jump = Jump::across(table, &prior, from, &mut state.rng);
        self.attempt(iteration, buffers, &jump)
    }

    fn attempt<const D: usize>(
        &self,
        iteration: &mut Iteration<D>,
        buffers: &mut [Buffers<D>],
        jump: &Jump,
    ) -> Result<()> {
        let Iteration { views, phase, .. } = iteration;
        let from = Disc::of(&views[0].state.kernel);
        let levels = self.scan.log_levels(from).zip(self.scan.log_levels(jump.to));
        let proposal = Move {
            kernels: vec![jump.to.kernel(); views.len()],
            level_shifts: levels.map(|(before, after)| after - before).collect(),
            log_ratio: jump.log_ratio,
            far: jump.rise.is_some(),
        };
        let log_ratio = proposal.attempt(views, buffers)?;
        jump.learn_tilt(views[0].state, *phase, log_ratio);
        Ok(())
    }
}

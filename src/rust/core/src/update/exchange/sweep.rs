//! Chooses the proposals for the kernel and the baselines that the exchange algorithm accepts or
//! rejects in one iteration.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. A *scan* is an approximate
//! posterior of a disc's radius and probability of deletion, computed on a grid before the chains
//! start. A *jump* is a proposal from the scan, and a *walk* is a random-walk proposal.

use std::sync::Arc;

use super::decision::attempt;
use crate::base::error::Result;
use crate::base::subset::with_subset;
use crate::scan::SampledScan;
use crate::state::{count_points, PatternView};
use crate::update::band::BandEvents;
use crate::update::common::groups::position_of;
use crate::update::common::{Iteration, Update};
use crate::update::intensity::move_stopping_time;
use crate::update::proposal::{walk, walk_decay, walk_group, Move, ScanProposal};

/// The number of further proposals from a scan, which are tried only if they could reach another
/// mode.
const FAR_JUMPS: usize = 5;
/// The number of moves of a decay in an iteration.
const DECAY_WALKS: usize = 3;

pub struct Exchange {
    from_scan: Option<ScanProposal>,
    /// The number of random walks in an iteration, if there is no scan.
    walks: usize,
}

impl<const D: usize> Update<D> for Exchange {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let mut no_bands: Vec<_> =
            iteration.patterns.iter().map(|_| BandEvents::default()).collect();
        self.apply_holding(iteration, &mut no_bands)
    }
}

impl Exchange {
    pub fn new(scan: Option<&Arc<SampledScan>>, walks: usize) -> Self {
        Self { from_scan: scan.map(ScanProposal::new), walks }
    }

    /// The update, with the events beyond each pattern's open edge held.
    pub fn apply_holding<const D: usize>(
        &mut self,
        Iteration { model, patterns, log_radii, phase }: &mut Iteration<D>,
        bands: &mut [BandEvents<D>],
    ) -> Result<()> {
        let mut walks = self.walks;
        let mut decide = |step: Option<Move>, patterns: &mut [PatternView<D>], block: &[usize]| {
            let Some(step) = step else { return Ok(false) };
            with_subset(bands, block, |bands| attempt(&step, patterns, bands, *phase))
        };
        let all_patterns: &[usize] = &Vec::from_iter(0..patterns.len());
        if let Some(scan) = &mut self.from_scan {
            decide(scan.jump(model, patterns, 0.0), patterns, all_patterns)?;
            decide(scan.across(model, patterns), patterns, all_patterns)?;
            // With an open edge it is the baseline that mixes slowest, and with decay the decay. A
            // rough scan's far jumps are too seldom accepted.
            let apart = (count_points(patterns.iter().flatten()) as f64 + 1.0).powf(-0.5);
            let spares_far = model.is_open() || model.may_decay() || scan.is_rough();
            for _ in 0..if spares_far { 0 } else { FAR_JUMPS } {
                decide(scan.jump(model, patterns, apart), patterns, all_patterns)?;
            }
            // Only the walk can leave the radii that were scanned, or come back to them.
            walks = usize::from(scan.is_rough() || phase.iteration % 4 == 0);
        }
        let decays = model.may_decay() && !model.kernel.table().has_factor();
        for _ in 0..if decays { DECAY_WALKS } else { 0 } {
            decide(walk_decay(patterns, &model.prior), patterns, all_patterns)?;
        }
        let mut blocks = model.blocks(&position_of(patterns, **log_radii));
        // The joint walk has the coefficients' marginal variances, but given the groups' deviations
        // the coefficients can move far less. The walk is then seldom accepted, which would also
        // stall each probability and decay. So each probability and decay also walks alone.
        for pair in model.kernel.table().kernels.iter().filter(|_| !model.groups.is_empty()) {
            let value_indices =
                ["prob", "decay"].into_iter().filter_map(|name| pair.index_of(name));
            let free = value_indices.filter(|&value_index| model.prior.is_free(value_index));
            blocks.extend(free.map(|value_index| {
                (all_patterns.to_vec(), model.prior.only(value_index..value_index + 1))
            }));
        }
        for (block, prior) in (0..walks).flat_map(|_| &blocks) {
            with_subset(patterns, block, |subset| {
                decide(Some(walk(subset, prior)), subset, block)
            })?;
        }
        for direction in model.directions_of_whole_groups() {
            if let Some((step, to)) = walk_group(model, (patterns, **log_radii), direction) {
                **log_radii =
                    if decide(Some(step), patterns, all_patterns)? { to } else { **log_radii };
            }
        }
        // A scan's moves, and a step for many patterns, hardly change a baseline given the kernel.
        let shared = model.each_type().count() > 1 && model.population.is_none();
        if shared || model.is_open() || self.from_scan.is_some() {
            let fixed = model.prior.all_fixed();
            for (pattern, alone) in patterns.chunks_mut(1).enumerate() {
                decide(Some(walk(alone, &fixed)), alone, &[pattern])?;
            }
        }
        patterns.iter_mut().for_each(|types| move_stopping_time(types));
        Ok(())
    }
}

//! Chooses the proposals for the kernel and the baselines that the exchange algorithm accepts or
//! rejects in one iteration.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. A *scan* is an approximate
//! posterior of a disc's radius and probability of deletion, computed on a grid before the chains
//! start. The scan is *rough* if the data have errors, so that it was not computed from the chain's
//! present points. A *jump* is a proposal from the scan, and a *walk* is a random-walk proposal. A
//! kernel's *decay* is the rate at which its probability of deletion falls with the older point's
//! age. An *open* edge has latent events in a *band* round the window.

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

/// The number of further jumps that are drawn in an iteration. Each is tried only if it changes the
/// radius enough that it could reach another mode.
const FAR_JUMPS: usize = 5;
/// The number of walks of the decay in an iteration.
const DECAY_WALKS: usize = 3;

/// The update of the kernel and the baselines by the exchange algorithm.
pub struct Exchange {
    /// The source of jumps. None if the model has no scan.
    from_scan: Option<ScanProposal>,
    /// How many times each block of parameters walks in an iteration, if there is no scan.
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

    /// Makes the update, given all the events in each pattern's band. An accepted move changes
    /// those events to suit it.
    pub fn apply_holding<const D: usize>(
        &mut self,
        Iteration { model, patterns, log_radii, phase }: &mut Iteration<D>,
        bands: &mut [BandEvents<D>],
    ) -> Result<()> {
        let mut walks = self.walks;
        // Accepts or rejects any proposal for some `patterns`, whose indices in the model are
        // `block`. Says whether a proposal was accepted.
        let mut decide = |step: Option<Move>, patterns: &mut [PatternView<D>], block: &[usize]| {
            let Some(step) = step else { return Ok(false) };
            with_subset(bands, block, |bands| attempt(&step, patterns, bands, *phase))
        };
        let all_patterns: &[usize] = &Vec::from_iter(0..patterns.len());
        if let Some(scan) = &mut self.from_scan {
            // First a jump of any length, and then a walk of the probability of deletion alone.
            decide(scan.jump(model, patterns, 0.0), patterns, all_patterns)?;
            decide(scan.across(model, patterns), patterns, all_patterns)?;
            // A far jump must change the log radius by at least this much.
            let least_change = (count_points(patterns.iter().flatten()) as f64 + 1.0).powf(-0.5);
            // With an open edge it is the baseline that mixes slowest, and with decay the decay, so
            // far jumps would be wasted. A rough scan's far jumps are too seldom accepted.
            let skips_far_jumps = model.is_open() || model.may_decay() || scan.is_rough();
            for _ in 0..if skips_far_jumps { 0 } else { FAR_JUMPS } {
                decide(scan.jump(model, patterns, least_change), patterns, all_patterns)?;
            }
            // Walks are still needed now and then, as only they can leave the range of radii that
            // was scanned, or come back to it.
            walks = usize::from(scan.is_rough() || phase.iteration % 4 == 0);
        }
        // The walk of the decay needs a lone kernel. A model with types or covariates has a common
        // factor of its radii instead of a radius as its first parameter.
        let decays = model.may_decay() && !model.kernel.table().has_factor();
        for _ in 0..if decays { DECAY_WALKS } else { 0 } {
            decide(walk_decay(patterns, &model.prior), patterns, all_patterns)?;
        }
        // Each block is the indices of some patterns, with a prior in which only the parameters
        // that are to walk together are free: the shared ones of one kernel, or one random effect.
        let mut blocks = model.blocks(&position_of(patterns, **log_radii));
        // A kernel's block walks with the marginal variances of its regression coefficients, but
        // given the random effects those can move far less. The walk is then seldom accepted, which
        // would also stall each probability and decay. So in a model with random effects, each of
        // those also walks alone.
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
        // Move many random effects at once. `log_radii` is the distribution of the patterns' radii
        // under hierarchical pooling, which such a move may change.
        for direction in model.directions_of_whole_groups() {
            if let Some((step, to)) = walk_group(model, (patterns, **log_radii), direction) {
                **log_radii =
                    if decide(Some(step), patterns, all_patterns)? { to } else { **log_radii };
            }
        }
        // A scan's moves, and a walk that many patterns or types share, hardly change a baseline
        // given the kernel. So each pattern's baselines also walk with the kernel fixed.
        let shared = model.each_type().count() > 1 && model.population.is_none();
        if shared || model.is_open() || self.from_scan.is_some() {
            let fixed = model.prior.all_fixed();
            for (pattern, alone) in patterns.chunks_mut(1).enumerate() {
                decide(Some(walk(alone, &fixed)), alone, &[pattern])?;
            }
        }
        // Where the model allows, redraw the baseline with each birth time multiplied by it held
        // fixed.
        patterns.iter_mut().for_each(|types| move_stopping_time(types));
        Ok(())
    }
}

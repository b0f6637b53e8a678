//! The moves of one exchange update.

use std::ops::Range;
use std::sync::Arc;

use super::decision::attempt;
use crate::base::error::Result;
use crate::scan::SampledScan;
use crate::state::{count_points, View};
use crate::update::band::BandEvents;
use crate::update::common::{Iteration, Update};
use crate::update::intensity::move_stopping_time;
use crate::update::proposal::{walk, walk_decay, Move, ScanProposal};

/// Further proposals from a scan, which are tried only if they could reach another mode.
const FAR_JUMPS: usize = 5;
/// The moves of a decay in an iteration.
const DECAY_WALKS: usize = 3;

pub struct Exchange {
    from_scan: Option<ScanProposal>,
    /// The random walks in an iteration, if there is no scan.
    walks: usize,
}

impl<const D: usize> Update<D> for Exchange {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let patterns = iteration.views.len() / iteration.model.kernel.types();
        let mut no_bands: Vec<_> = (0..patterns).map(|_| BandEvents::default()).collect();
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
        Iteration { model, views, log_radii, phase }: &mut Iteration<D>,
        bands: &mut [BandEvents<D>],
    ) -> Result<()> {
        let (mut walks, types) = (self.walks, model.kernel.types());
        let mut decide = |step: Option<Move>, views: &mut [View<D>], patterns: Range<usize>| {
            let bands = &mut bands[patterns.start / types..patterns.end / types];
            step.map_or(Ok(()), |step| attempt(&step, &mut views[patterns], bands, *phase))
        };
        let all = 0..views.len();
        if let Some(scan) = &mut self.from_scan {
            decide(scan.jump(model, views, 0.0), views, all.clone())?;
            decide(scan.across(model, views), views, all.clone())?;
            // With an open edge it is the level that mixes slowest, and with decay the decay. A
            // rough scan's far jumps are too seldom accepted.
            let apart = (count_points(views) as f64 + 1.0).powf(-0.5);
            let spares_far = model.is_open() || model.may_decay() || scan.is_rough();
            for _ in 0..if spares_far { 0 } else { FAR_JUMPS } {
                decide(scan.jump(model, views, apart), views, all.clone())?;
            }
            // Only the walk can leave the radii that were scanned, or come back to them.
            walks = usize::from(scan.is_rough() || phase.iteration % 4 == 0);
        }
        let decays = model.may_decay() && !model.kernel.table().has_factor();
        for _ in 0..if decays { DECAY_WALKS } else { 0 } {
            decide(walk_decay(views, &model.prior), views, all.clone())?;
        }
        for (patterns, prior) in (0..walks).flat_map(|_| model.blocks(**log_radii)) {
            decide(Some(walk(&mut views[patterns.clone()], &prior)), views, patterns)?;
        }
        // A scan's moves, and a step for many patterns, hardly change a level given the kernel.
        let shared = views.len() > 1 && model.population.is_none();
        if shared || model.is_open() || self.from_scan.is_some() {
            let fixed = model.prior.all_fixed();
            for own in all.step_by(types).map(|first| first..first + types) {
                decide(Some(walk(&mut views[own.clone()], &fixed)), views, own)?;
            }
        }
        views.chunks_mut(types).for_each(move_stopping_time);
        Ok(())
    }
}

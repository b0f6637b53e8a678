//! The Metropolis-Hastings moves on the raster. Each costs one run, so most change several things.

use std::sync::Arc;

use super::forward::{HeldOrder, Run};
use crate::base::random::{accept, uniform};
use crate::mcmc::Phase;
use crate::model::{KernelPrior, Model};
use crate::scan::SampledScan;
use crate::state::View;
use crate::update::proposal::{
    carry_radii, draw_independently, walk, Move, PilotProposal, ScanProposal,
};

/// The share of a lone pattern's moves that change its hazards, and of those with an open edge that
/// change the band, and the kernel.
const HAZARDS: f64 = 0.9;
const BAND: f64 = 0.85;
const KERNEL: f64 = 0.85;
/// The shares of the kernel's moves that are random walks: with a scan, and without.
const WALKS_WITH_SCAN: f64 = 0.1;
const WALKS: f64 = 0.2;
/// Without a scan, the share that come from any pilot run.
const FROM_PILOT: f64 = 0.4;

/// Some patterns, with the parameters that they share and no others.
pub struct Block<'a, 'b, const D: usize> {
    pub model: &'a Model<D>,
    pub prior: &'a KernelPrior,
    pub views: &'a mut [View<'b, D>],
    pub held: &'a mut [HeldOrder<D>],
}

pub struct Moves {
    from_scan: Option<ScanProposal>,
    from_pilot: Option<PilotProposal>,
}

impl Moves {
    pub fn new<const D: usize>(model: &Model<D>, scan: Option<&Arc<SampledScan>>) -> Self {
        Self { from_scan: scan.map(ScanProposal::new), from_pilot: PilotProposal::new(model) }
    }

    /// From the `present` runs, whose kernels the states have, now and afterwards. Says whether it was
    /// accepted.
    pub fn attempt<const D: usize>(
        &mut self,
        block: &mut Block<D>,
        present: &mut Vec<Run<D>>,
        phase: Phase,
    ) -> bool {
        let mut proposed = present.clone();
        let mut step = None;
        if moves_kernel_after_redrawing(block, &mut proposed) {
            step = self.draw(block);
            let Some(Move { kernels, .. }) = &step else { return false };
            proposed.iter_mut().zip(kernels).for_each(|(run, new)| run.kernel = new.clone());
        }
        let Block { views, held, .. } = block;
        let mut log_ratio = step.as_ref().map_or(0.0, |step| step.log_ratio);
        for (k, (view, run)) in views.iter_mut().zip(&mut proposed).enumerate() {
            if log_ratio.is_finite() && step.is_some() {
                log_ratio +=
                    carry_radii(view, &run.kernel, &mut run.radii).unwrap_or(f64::NEG_INFINITY);
            }
            if !(log_ratio.is_finite() && held[k].follow(view, run)) {
                log_ratio = f64::NEG_INFINITY;
                break;
            }
            log_ratio += run.log_density - present[k].log_density;
        }
        step.inspect(|step| step.learn(views[0].state, phase, log_ratio));
        let is_accepted = accept(log_ratio, &mut views[0].state.rng);
        if is_accepted {
            *present = proposed;
            views.iter_mut().zip(&*present).for_each(|(view, run)| run.store_kernel(view));
        }
        is_accepted
    }

    fn draw<const D: usize>(
        &mut self,
        Block { model, prior, views, .. }: &mut Block<D>,
    ) -> Option<Move> {
        let choice = uniform(&mut views[0].state.rng);
        match (&mut self.from_scan, &self.from_pilot) {
            (Some(scan), _) if choice > WALKS_WITH_SCAN => scan.any(model, views),
            (None, Some(pilot)) if choice > 1.0 - FROM_PILOT => Some(pilot.jump(model, views)),
            (None, _) if choice > WALKS => draw_independently(views, prior),
            _ => Some(walk(views, prior)),
        }
    }
}

/// A lone pattern's hazards and band may be redrawn from their priors. Says whether the kernel is to
/// move too.
fn moves_kernel_after_redrawing<const D: usize>(block: &mut Block<D>, runs: &mut [Run<D>]) -> bool {
    let ([view], [held], [run]) = (&mut *block.views, &*block.held, runs) else { return true };
    let [hazards, band, kernel] =
        [HAZARDS, BAND, KERNEL].map(|share| uniform(&mut view.state.rng) < share);
    let kernel = (kernel || held.band.is_none()) && block.prior.free().next().is_some();
    let band = held.band.as_ref().filter(|_| band);
    if hazards || !(kernel || band.is_some()) {
        run.redraw_hazards(&mut view.state.rng);
    }
    band.inspect(|band| band.redraw_part(view, &mut run.band));
    kernel
}

//! The surrogate transitions of one iteration.

use std::ops::Range;
use std::sync::Arc;

use super::error::ExactStep;
use super::forward::HeldOrder;
use super::moves::{Block, Moves};
use crate::area::Stamps;
use crate::base::error::Result;
use crate::base::random::accept;
use crate::mcmc::Phase;
use crate::model::{KernelPrior, Model};
use crate::scan::SampledScan;
use crate::update::common::{Iteration, Update};

/// The moves between two exact steps, with a free edge.
const MOVES: usize = 5;
/// With an open edge they grow from the fewest to the most as the primary events go from one to two
/// to a point. The more is thinned, the more a band has to say.
const FEWEST_WITH_BAND: f64 = 4.0;
const MOST_WITH_BAND: f64 = 20.0;
/// For a kernel with a core or knots, which has no scan to guide it.
const MOVES_TO_A_PARAMETER: usize = 5;

pub struct RasterCollapsed<const D: usize> {
    moves: Moves,
    /// For each pattern.
    held: Vec<HeldOrder<D>>,
    exact: Vec<ExactStep<D>>,
}

impl<const D: usize> RasterCollapsed<D> {
    pub fn new(model: &Model<D>, scan: Option<&Arc<SampledScan>>, stamps: &Stamps) -> Self {
        Self {
            moves: Moves::new(model, scan),
            held: model.patterns.iter().map(|own| HeldOrder::new(own, stamps)).collect(),
            exact: model.patterns.iter().map(|_| ExactStep::default()).collect(),
        }
    }
}

impl<const D: usize> Update<D> for RasterCollapsed<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let Iteration { model, views, log_radii, phase } = iteration;
        // A move of many patterns leaves their gaps alone, so each has a block of its own too.
        let alone = if views.len() > 1 && model.population.is_none() { views.len() } else { 0 };
        let own = (0..alone).map(|k| (k..k + 1, model.prior.all_fixed()));
        let is_of_use = |(patterns, prior): &(Range<usize>, KernelPrior)| {
            patterns.len() == 1 || prior.free().next().is_some()
        };
        for (patterns, prior) in model.blocks(**log_radii).chain(own).filter(is_of_use) {
            let (views, held) = (&mut views[patterns.clone()], &mut self.held[patterns.clone()]);
            let block = Block { model, prior: &prior, views, held };
            transition(block, &mut self.moves, &mut self.exact[patterns], *phase)?;
        }
        Ok(())
    }
}

/// The number of moves.
fn length<const D: usize>(Block { model, prior, views, .. }: &Block<D>) -> usize {
    let mut moves = MOVES;
    if model.is_open() {
        let thinned = views[0].model.primary_per_point().map_or(0.5, |primary| primary - 1.0);
        moves = (FEWEST_WITH_BAND + (MOST_WITH_BAND - FEWEST_WITH_BAND) * thinned.clamp(0.0, 1.0))
            as usize;
    }
    match prior.free().count() {
        0 => moves / 2,
        free if !model.kernel.cores().is_empty() => moves.max(MOVES_TO_A_PARAMETER * free),
        _ => moves,
    }
}

fn transition<const D: usize>(
    mut block: Block<D>,
    moves: &mut Moves,
    exact: &mut [ExactStep<D>],
    phase: Phase,
) -> Result<()> {
    let runs = block.views.iter_mut().zip(&mut *block.held).map(|(view, held)| held.hold(view));
    let Some(first) = runs.collect::<Result<Option<Vec<_>>>>()? else { return Ok(()) };
    let mut last = first.clone();
    if (0..length(&block)).filter(|_| moves.attempt(&mut block, &mut last, phase)).count() == 0 {
        return Ok(());
    }
    let Block { views, held, .. } = block;
    let (mut log_ratio, mut rng) = (0.0, views[0].state.rng.clone());
    for (k, view) in views.iter_mut().enumerate() {
        first[k].store_kernel(view);
        log_ratio += exact[k].log_ratio(view, &held[k], [&first[k], &last[k]], &mut rng)?;
    }
    if accept(log_ratio, &mut rng) {
        for (k, view) in views.iter_mut().enumerate() {
            held[k].store(view, &last[k]);
            exact[k].adopt();
        }
    }
    views[0].state.rng = rng;
    Ok(())
}

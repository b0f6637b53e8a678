//! The collapsed update of a table whose kernels have no cells, as an estimated shape has none.
//!
//! It is a surrogate transition (Liu, 2001), as for one kernel. With the orders of birth and the gaps
//! held, each block of parameters makes many Metropolis-Hastings moves under the free areas of
//! rasters, and one exact step decides on where they have led.

use super::held::{HeldTypes, Outcome, Types};
use crate::area::{RasterArea, Stamps};
use crate::base::error::Result;
use crate::base::random::{accept, uniform, Rng};
use crate::model::{KernelPrior, Model, Table};
use crate::state::{Configuration, View};
use crate::update::collapsed::raster_error::by_auxiliary_points;
use crate::update::common::{Iteration, Update};
use crate::update::proposal::{draw_independently, walk, Move};
use crate::update::thinned::check_candidates;

/// The moves to a free parameter between two exact steps, and the fewest in all.
const MOVES: usize = 4;
const FEWEST_MOVES: usize = 20;
/// The shares of the moves that redraw some gaps, and of the others that are random walks.
const GAPS: f64 = 0.1;
const WALKS: f64 = 0.3;

pub struct TableOnRaster {
    /// For each type of each pattern.
    rasters: Vec<Vec<RasterArea>>,
}

impl TableOnRaster {
    pub fn new(model: &Model, stamps: &Stamps) -> Self {
        let of_pattern = model.patterns.chunks(model.kernel.types());
        let rasters = of_pattern
            .map(|types| types.iter().map(|own| RasterArea::new(own, stamps.clone())).collect());
        Self { rasters: rasters.collect() }
    }
}

impl Update for TableOnRaster {
    fn apply(&mut self, Iteration { model, views, log_radii, .. }: &mut Iteration) -> Result<()> {
        let Some(table) = model.kernel.table() else { return Ok(()) };
        for (slots, prior) in model.blocks(**log_radii) {
            let rasters = &mut self.rasters[slots.start / table.types..slots.end / table.types];
            transition(&mut views[slots], rasters, &prior, holding(table, &prior));
        }
        Ok(())
    }
}

/// The types are held apart unless the moving kernels' escapes depend on how they interleave.
fn holding(table: &Table, prior: &KernelPrior) -> Types {
    let moves = |pair: usize| {
        prior.is_free(0) || prior.free().any(|k| table.kernels[pair].values.contains(&k))
    };
    let mut moving = (0..table.kernels.len()).filter(|&pair| moves(pair));
    if table.types > 1 && moving.all(|pair| table.ignores_interleaving(pair)) {
        Types::Apart
    } else {
        Types::Together
    }
}

/// The counts of thinned events are stale afterwards.
fn transition(
    views: &mut [View],
    rasters: &mut [Vec<RasterArea>],
    prior: &KernelPrior,
    held: Types,
) {
    let count = views[0].state.kernel.types();
    let before: Vec<_> = views.chunks(count).map(Configuration::of).collect();
    let levels: Vec<f64> = views.iter().map(|view| view.state.lambda).collect();
    let mut patterns = Vec::new();
    for (types, rasters) in views.chunks_mut(count).zip(&mut *rasters) {
        let mut pattern = HeldTypes::new(types, rasters, held);
        pattern.hold(&mut types[0].state.rng);
        patterns.push(pattern);
    }
    let mut log_survival = before.iter().map(Configuration::log_survival).sum();
    for _ in 0..FEWEST_MOVES.max(MOVES * prior.free().count()) {
        attempt(views, &mut patterns, prior, &mut log_survival);
    }
    views.chunks_mut(count).zip(&patterns).for_each(|(types, pattern)| pattern.release(types));
    drop(patterns);

    let mut rng = views[0].state.rng.clone();
    if !accept(log_error_ratio(views, rasters, (&before, &levels), &mut rng), &mut rng) {
        views.chunks_mut(count).zip(&before).for_each(|(types, own)| own.store(types));
        views.iter_mut().zip(levels).for_each(|(view, level)| view.state.lambda = level);
    }
    views[0].state.rng = rng;
}

/// One move on the rasters. The states have the present kernels, now and afterwards.
fn attempt<'a>(
    views: &mut [View<'a>],
    patterns: &mut [HeldTypes<'a, '_>],
    prior: &KernelPrior,
    log_survival: &mut f64,
) {
    let (count, choice) = (views[0].state.kernel.types(), uniform(&mut views[0].state.rng));
    if choice < GAPS {
        patterns.iter_mut().for_each(|pattern| pattern.update_gaps(&mut views[0].state.rng));
        *log_survival = patterns.iter().map(|own| own.present.survivors.log_survival()).sum();
        return;
    }
    let step = if choice < GAPS + WALKS {
        Some(walk(views, prior))
    } else {
        draw_independently(views, prior)
    };
    let Some(Move { kernels, mut log_ratio, .. }) = step.filter(|step| step.log_ratio.is_finite())
    else {
        return;
    };
    let mut outcomes: Vec<Outcome> = Vec::new();
    for ((types, pattern), kernel) in views.chunks_mut(count).zip(&mut *patterns).zip(kernels) {
        let survivors = Configuration::under(types, kernel, &[]);
        if !survivors.reach().is_finite() || survivors.check_reach().is_err() {
            return;
        }
        let outcome = pattern.propose(types, survivors);
        log_ratio += outcome.log_density - pattern.present.log_density;
        outcomes.push(outcome);
    }
    let proposed: f64 = outcomes.iter().map(|own| own.survivors.log_survival()).sum();
    if accept(log_ratio + proposed - *log_survival, &mut views[0].state.rng) {
        *log_survival = proposed;
        for ((types, pattern), outcome) in views.chunks_mut(count).zip(patterns).zip(outcomes) {
            pattern.adopt(outcome);
            types.iter_mut().for_each(|view| view.state.kernel = pattern.kernel().clone());
        }
    }
}

/// That of the exact step, from the survivors and the levels `before` to the present state.
fn log_error_ratio(
    views: &[View],
    rasters: &[Vec<RasterArea>],
    (before, levels): (&[Configuration], &[f64]),
    rng: &mut Rng,
) -> f64 {
    let (count, mut log_ratio) = (views[0].state.kernel.types(), 0.0);
    for (pattern, types) in views.chunks(count).enumerate() {
        let after = Configuration::of(types);
        for (kind, view) in types.iter().enumerate() {
            let levels = [levels[pattern * count + kind], view.state.lambda];
            if check_candidates(view.candidates()).is_err() {
                return f64::NEG_INFINITY;
            }
            let survivals = [before[pattern].survival(kind), after.survival(kind)];
            let raster = (&rasters[pattern][kind], view.weights());
            log_ratio += by_auxiliary_points(view, raster, levels, &survivals, rng);
        }
    }
    log_ratio
}

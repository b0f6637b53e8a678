//! New unseen survivors for a saved state, given its parameters and its birth times.

use crate::base::error::{ensure, Result};
use crate::model::{AnyModel, Model};
use crate::state::{Configuration, PatternCache, PatternState, DAMAGED};
use crate::update::band::{redraw_patches, BandEvents, Thinning};

/// The patches that are redrawn, as a multiple of those in one iteration of a chain.
const EFFORT: f64 = 10.0;

/// Moves the band of one pattern's state by the chain's own update, which keeps the posterior. The
/// state loses any true pattern.
pub fn redraw_unseen(model: &AnyModel, pattern: usize, state: &mut PatternState) -> Result<()> {
    match model {
        AnyModel::Line(model) => redraw(model, pattern, state),
        AnyModel::Plane(model) => redraw(model, pattern, state),
        AnyModel::Space(model) => redraw(model, pattern, state),
        AnyModel::Higher(_) => Ok(()),
    }
}

fn redraw<const D: usize>(
    model: &Model<D>,
    pattern: usize,
    state: &mut PatternState,
) -> Result<()> {
    ensure(pattern < model.patterns.len(), DAMAGED)?;
    let exact = state.take_true_pattern(&model.patterns[pattern])?;
    let model = exact.as_ref().unwrap_or(&model.patterns[pattern]);
    let (mut cache, mut events) = (PatternCache::default(), BandEvents::default());
    let types = &mut cache.views(model, &mut state.types);
    let observed = Configuration::from_state(types);
    events.draw(types, &observed, Thinning::ByOlder)?;
    redraw_patches(types, &mut events, EFFORT);
    Ok(())
}

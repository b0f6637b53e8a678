//! New unseen survivors for a saved state, given its parameters and its birth times.
//!
//! With an open edge, the process goes on in a *band* round the window. The *unseen survivors* are
//! the latent points there that were not deleted. They are updated by Metropolis-Hastings proposals
//! that each redraw the events in a small *patch* of the band.

use crate::base::error::{ensure, Result};
use crate::model::{AnyModel, Model};
use crate::state::{Configuration, PatternCache, PatternState, DAMAGED};
use crate::update::band::{redraw_patches, BandEvents, Thinning};

/// The number of patches to propose, as a multiple of the number in one iteration of a chain.
const EFFORT: f64 = 10.0;

/// Updates the unseen survivors in the state of the pattern with the index `pattern`. The update is
/// the chain's own, so it leaves the posterior invariant. Does nothing beyond three dimensions,
/// where no edge is open. If the data have errors, the latent true points are used and then removed
/// from the state.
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
    let true_model = state.take_true_pattern(&model.patterns[pattern])?;
    let model = true_model.as_ref().unwrap_or(&model.patterns[pattern]);
    let (mut cache, mut events) = (PatternCache::default(), BandEvents::default());
    let types = &mut cache.views(model, &mut state.types);
    let observed = Configuration::from_state(types);
    // A state keeps only the band's survivors, so its deleted events are drawn first.
    events.draw(types, &observed, Thinning::ByOlder)?;
    redraw_patches(types, &mut events, EFFORT);
    Ok(())
}

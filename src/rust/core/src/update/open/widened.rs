//! The Gibbs sweep on each window and its band together, as if the unseen survivors had been
//! observed.
//!
//! A window with an *open* edge was cut from a larger pattern, and its *band* is the margin round
//! it. The band's survivors are latent, or *unseen*, but can delete in the window.

use crate::base::error::Result;
use crate::geometry::{resize, Window};
use crate::model::{PatternModel, TypeModel};
use crate::state::{PatternCache, PatternView, TypeState, View};
use crate::update::common::{Iteration, Update};
use crate::update::thinned::GeneralGibbs;

/// Runs a Gibbs sweep on the windows and their bands together. Afterwards each state's `n_thinned`
/// counts only the deleted events within the window.
pub struct WithBand<const D: usize> {
    gibbs: GeneralGibbs<D>,
    wide: WideViews,
}

impl<const D: usize> WithBand<D> {
    pub fn new(gibbs: GeneralGibbs<D>) -> Self {
        Self { gibbs, wide: WideViews::default() }
    }
}

impl<const D: usize> Update<D> for WithBand<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let Iteration { model, patterns, log_radii, phase } = iteration;
        self.wide.with(patterns, |patterns| {
            self.gibbs.apply(&mut Iteration { model, patterns, log_radii, phase: *phase })
        })?;
        for (view, thinned) in patterns.iter_mut().flatten().zip(self.gibbs.thinned()) {
            let inside =
                thinned.events.iter().filter(|event| view.pattern.window.contains(&event.location));
            view.state.n_thinned = inside.count() as f64;
        }
        Ok(())
    }

    fn name(&self) -> String {
        format!("WithBand({})", self.gibbs.name())
    }
}

/// For each pattern, the cached neighbours and intensities of its window and its band together.
#[derive(Default)]
pub struct WideViews(Vec<PatternCache>);

impl WideViews {
    /// Calls `work` on patterns whose windows take in their bands, with the unseen survivors as
    /// further points and nothing beyond. Changes that `work` makes to the states are kept,
    /// including those to the unseen survivors' times and radii.
    pub fn with<'a, const D: usize, T>(
        &mut self,
        patterns: &mut [impl AsMut<[View<'a, D>]>],
        work: impl FnOnce(Vec<PatternView<D>>) -> Result<T>,
    ) -> Result<T> {
        let widened = patterns.iter_mut().map(|types| widen(types.as_mut()));
        let (widened, mut wide) = (widened.collect::<Result<Vec<_>>>()?, Vec::new());
        self.0.resize_with(patterns.len(), PatternCache::default);
        for ((types, model), cache) in patterns.iter_mut().zip(&widened).zip(&mut self.0) {
            cache.forget_points();
            wide.push(cache.views(model, types.as_mut().iter_mut().map(|view| &mut *view.state)));
        }
        let outcome = work(wide);
        for view in patterns.iter_mut().flat_map(AsMut::as_mut) {
            narrow(view.model, view.state);
            view.refresh_weights();
        }
        outcome
    }
}

/// Returns the model of a pattern's window and band together. Appends the times and the radii of
/// each type's unseen survivors to those of its observed points.
fn widen<const D: usize>(types: &mut [View<D>]) -> Result<PatternModel<D>> {
    let mut widened = Vec::new();
    for View { model, state, .. } in types {
        let Some(band) = &model.band else { continue };
        state.times.extend(state.unseen.iter().map(|survivor| survivor.time));
        state.radii.extend(state.unseen.iter().map(|survivor| survivor.radius));
        // `resize` drops the unused axes, and `mark_uniform` is the uniform number that picks a
        // mark.
        let unseen =
            state.unseen.iter().map(|survivor| (resize(&survivor.location), survivor.mark_uniform));
        widened.push(model.widened(band, unseen)?);
    }
    PatternModel::new(widened)
}

/// Undoes what [`widen`] did to a state: moves the appended times and radii back to the unseen
/// survivors.
fn narrow<const D: usize>(model: &TypeModel<D>, state: &mut TypeState) {
    let latent =
        state.times.drain(model.pattern.len()..).zip(state.radii.drain(model.pattern.len()..));
    for (survivor, time_and_radius) in state.unseen.iter_mut().zip(latent) {
        (survivor.time, survivor.radius) = time_and_radius;
    }
}

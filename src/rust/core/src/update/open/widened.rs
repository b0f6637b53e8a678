//! The Gibbs sweep on each window and its band together, as if the unseen survivors had been
//! observed.

use crate::base::error::Result;
use crate::geometry::{resize, Point, Window};
use crate::model::PatternModel;
use crate::state::{Cache, PatternState, View};
use crate::update::common::{Iteration, Update};
use crate::update::thinned::GeneralGibbs;

pub struct WithBand<const D: usize> {
    gibbs: GeneralGibbs<D>,
    caches: Vec<Cache>,
}

impl<const D: usize> WithBand<D> {
    pub fn new(gibbs: GeneralGibbs<D>) -> Self {
        Self { gibbs, caches: Vec::new() }
    }
}

impl<const D: usize> Update<D> for WithBand<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let Iteration { model, views, log_radii, phase } = iteration;
        let widened = views.iter_mut().filter_map(|view| widen(view.model, view.state));
        let widened = widened.collect::<Result<Vec<_>>>()?;
        self.caches.resize_with(views.len(), Cache::default);
        let mut wide = Vec::new();
        for ((view, model), cache) in views.iter_mut().zip(&widened).zip(&mut self.caches) {
            cache.neighbours.forget();
            wide.push(View::new(model, view.state, cache));
        }
        let outcome =
            self.gibbs.apply(&mut Iteration { model, views: wide, log_radii, phase: *phase });
        for (view, primary) in views.iter_mut().zip(&self.gibbs.primary) {
            narrow(view.model, view.state);
            view.refresh_weights();
            let events = primary.thinned.events.iter();
            let inside = events.filter(|event| view.pattern.window.contains(&event.place));
            view.state.n_thinned = inside.count() as f64;
        }
        outcome
    }
}

/// The model of the window and the band together. The state gains the times and the radii of the
/// unseen survivors. None if the edge is free.
pub fn widen<const D: usize>(
    model: &PatternModel<D>,
    state: &mut PatternState,
) -> Option<Result<PatternModel<D>>> {
    let band = model.band.as_ref()?;
    state.times.extend(state.unseen.iter().map(|survivor| survivor.time));
    state.radii.extend(state.unseen.iter().map(|survivor| survivor.radius));
    let places: Vec<Point<D>> =
        state.unseen.iter().map(|survivor| resize(&survivor.place)).collect();
    Some(model.widened(band, &places))
}

/// The inverse of [`widen`].
pub fn narrow<const D: usize>(model: &PatternModel<D>, state: &mut PatternState) {
    let lives = state.times.drain(model.observed..).zip(state.radii.drain(model.observed..));
    for (survivor, life) in state.unseen.iter_mut().zip(lives) {
        (survivor.time, survivor.radius) = life;
    }
}

//! One type of a pattern as an update sees it: its model, its variables, and two caches that follow
//! them. Updates call the views of one pattern its `types`.
//!
//! The intensity is a *baseline*, `lambda`, times a relative intensity, whose coordinates are the
//! *field*. A *thinned event* is a latent point that was deleted.

use smallvec::SmallVec;

use super::variables::{PatternState, TypeState};
use crate::base::error::Result;
use crate::geometry::{Neighbours, Pattern, Point, Weights, Window};
use crate::mcmc::thresholds::CANDIDATES;
use crate::model::{Intensity, PatternModel, PixelIntensity, Prior, TypeModel};

/// The view of each type of one pattern.
pub type PatternView<'a, const D: usize = 2> = Vec<View<'a, D>>;

pub struct View<'a, const D: usize = 2> {
    pub model: &'a TypeModel<D>,
    pub pattern: &'a Pattern<D>,
    /// The points of all types together, in order of type.
    pub all_types: &'a Pattern<D>,
    pub state: &'a mut TypeState,
    /// The neighbours among the points of all types.
    pub neighbours: &'a mut Neighbours,
    pub relative_intensity: &'a mut RelativeIntensity,
}

/// The intensity divided by its baseline, `lambda`.
#[derive(Default)]
pub struct RelativeIntensity {
    /// The relative intensity on each pixel. None unless the intensity is on a grid.
    pub weights: Option<Weights>,
    pub pixels: PixelIntensity,
    /// The field that the weights are for.
    field: Vec<f64>,
}

#[derive(Default)]
struct TypeCache {
    neighbours: Neighbours,
    relative_intensity: RelativeIntensity,
}

/// The cache of each type of a pattern. No result depends on what it holds.
#[derive(Default)]
pub struct PatternCache(Vec<TypeCache>);

impl PatternCache {
    /// Makes the cache fit for other points in the same window.
    pub fn forget_points(&mut self) {
        self.0.iter_mut().for_each(|cache| cache.neighbours.forget());
    }

    pub fn views<'a, const D: usize>(
        &'a mut self,
        model: &'a PatternModel<D>,
        states: impl IntoIterator<Item = &'a mut TypeState>,
    ) -> PatternView<'a, D> {
        self.0.resize_with(model.types.len(), TypeCache::default);
        let (all_types, parts) =
            (model.all_types(), model.types.iter().zip(states).zip(&mut self.0));
        let views = parts.map(|((model, state), TypeCache { neighbours, relative_intensity })| {
            let mut view = View {
                model,
                pattern: &model.pattern,
                all_types,
                state,
                neighbours,
                relative_intensity,
            };
            view.refresh_weights();
            view
        });
        views.collect()
    }
}

/// The cache of each pattern of a model.
#[derive(Default)]
pub struct Caches(pub Vec<PatternCache>);

impl Caches {
    pub fn views<'a, const D: usize>(
        &'a mut self,
        models: &'a [PatternModel<D>],
        states: &'a mut [PatternState],
    ) -> Vec<PatternView<'a, D>> {
        self.0.resize_with(states.len(), PatternCache::default);
        let parts = models.iter().zip(states).zip(&mut self.0);
        parts.map(|((model, state), cache)| cache.views(model, &mut state.types)).collect()
    }
}

/// The one view of each pattern, for the updates of patterns without types.
pub fn sole_views<'a>(patterns: &'a mut [PatternView]) -> SmallVec<[View<'a>; 1]> {
    let views = patterns.iter_mut().map(|types| &mut types[0]);
    views
        .map(|view| View {
            state: view.state,
            neighbours: view.neighbours,
            relative_intensity: view.relative_intensity,
            ..*view
        })
        .collect()
}

pub fn count_points<'a, const D: usize>(views: impl IntoIterator<Item = &'a View<'a, D>>) -> usize {
    views.into_iter().map(|view| view.model.observed).sum()
}

impl<const D: usize> View<'_, D> {
    /// Brings the cached relative intensity up to date. Call this after any change to the field.
    pub fn refresh_weights(&mut self) {
        let RelativeIntensity { weights, pixels, field } = self.relative_intensity;
        if let Intensity::Gridded(gridded) = &self.model.intensity {
            if weights.is_none() || *field != self.state.field {
                field.clone_from(&self.state.field);
                pixels.weigh(gridded, field, weights);
            }
        }
    }

    #[inline]
    pub fn weights(&self) -> Option<&Weights> {
        self.relative_intensity.weights.as_ref()
    }

    pub fn baseline_prior(&self) -> Prior {
        self.model.intensity.baseline_prior(&self.state.field)
    }

    /// The integral of the relative intensity over the window, or a bound if the integral is
    /// unknown.
    pub fn weighted_area(&self) -> f64 {
        self.weights().map_or(self.pattern.window.volume(), |weights| weights.total)
    }

    /// The highest value of the relative intensity.
    pub fn peak(&self) -> f64 {
        self.weights().map_or(1.0, |weights| weights.largest)
    }

    /// The intensity at a location, as a fraction of its highest value.
    #[inline]
    pub fn fraction_of_peak(&self, location: &Point<D>) -> f64 {
        self.weights().map_or(1.0, |weights| weights.at(location) / weights.largest)
    }

    /// A bound on the mean number of candidates for thinned events.
    pub fn candidates(&self) -> f64 {
        self.state.lambda * self.peak() * self.pattern.window.volume()
    }

    /// Whether there are fewer than `few` candidates for thinned events to each observed point.
    pub fn has_fewer_candidates_than(&self, few: f64) -> bool {
        self.candidates() < CANDIDATES.capped(few) * self.pattern.len() as f64
    }

    /// The number of observed pairs within a radius. Each pair is one escape from deletion.
    pub fn close_pairs(&mut self, radius: f64) -> Result<usize> {
        Ok(self.neighbours.pair_distances(self.pattern, radius)?.len())
    }
}

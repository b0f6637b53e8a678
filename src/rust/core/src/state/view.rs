//! A *view* is what an MCMC update gets of one type in one pattern: its model, its variables, and
//! caches of its neighbours and its relative intensity. Updates call the views of one pattern its
//! `types`.
//!
//! The intensity is a *baseline*, `lambda`, times a relative intensity, or *trend*. A *thinned
//! event* is a latent point that was deleted. Thinned events are drawn by rejection from
//! *candidates*, which are Poisson points at the highest intensity in the window.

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
    /// The survivors of this type, which may include latent ones besides those observed.
    pub pattern: &'a Pattern<D>,
    /// The points of all types together, in order of type.
    pub all_types: &'a Pattern<D>,
    pub state: &'a mut TypeState,
    /// Cached lists of the points that are near each point, among the points of all types.
    pub neighbours: &'a mut Neighbours,
    pub relative_intensity: &'a mut RelativeIntensity,
}

/// The intensity divided by its baseline, `lambda`.
#[derive(Default)]
pub struct RelativeIntensity {
    /// The relative intensity on each pixel, with its integral and its maximum over the window.
    /// None unless the intensity is on a grid.
    pub weights: Option<Weights>,
    /// The cache in which the pixels' values are computed.
    pub pixels: PixelIntensity,
    /// The trend's parameters that the weights are for.
    parameters: Vec<f64>,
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
    /// Empties the lists of neighbours, so that the cache can serve other points in the same
    /// window.
    pub fn forget_points(&mut self) {
        self.0.iter_mut().for_each(|cache| cache.neighbours.forget());
    }

    /// The view of each type of one pattern, with its relative intensity up to date.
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
    /// The views of each pattern.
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

/// The number of observed points in some views, without any latent points that their patterns hold.
pub fn count_points<'a, const D: usize>(views: impl IntoIterator<Item = &'a View<'a, D>>) -> usize {
    views.into_iter().map(|view| view.model.observed).sum()
}

impl<const D: usize> View<'_, D> {
    /// Brings the cached relative intensity up to date. Call this after any change to the trend's
    /// parameters.
    pub fn refresh_weights(&mut self) {
        let RelativeIntensity { weights, pixels, parameters } = self.relative_intensity;
        if let Intensity::Gridded(gridded) = &self.model.intensity {
            if weights.is_none() || *parameters != self.state.trend_parameters {
                parameters.clone_from(&self.state.trend_parameters);
                pixels.weigh(gridded, parameters, weights);
            }
        }
    }

    #[inline]
    pub fn weights(&self) -> Option<&Weights> {
        self.relative_intensity.weights.as_ref()
    }

    /// The prior of the baseline, given the trend's present parameters.
    pub fn baseline_prior(&self) -> Prior {
        self.model.intensity.baseline_prior(&self.state.trend_parameters)
    }

    /// The integral of the relative intensity over the window. For a Gaussian process without a
    /// grid, whose relative intensity is at most 1, this is an upper bound: the window's volume.
    pub fn weighted_area(&self) -> f64 {
        self.weights().map_or(self.pattern.window.volume(), |weights| weights.total)
    }

    /// The highest value of the relative intensity, or the bound 1 if there is no grid.
    pub fn peak(&self) -> f64 {
        self.weights().map_or(1.0, |weights| weights.largest)
    }

    /// The intensity at a location, as a fraction of its highest value, or 1 if there is no grid.
    #[inline]
    pub fn fraction_of_peak(&self, location: &Point<D>) -> f64 {
        self.weights().map_or(1.0, |weights| weights.at(location) / weights.largest)
    }

    /// The mean number of candidates in the whole window, which bounds that of the thinned events.
    pub fn candidates(&self) -> f64 {
        self.state.lambda * self.peak() * self.pattern.window.volume()
    }

    /// Whether the mean number of candidates per point is below `few`. A test can lower that
    /// threshold through `CANDIDATES`, so that small patterns reach both branches of a sampler.
    pub fn has_fewer_candidates_than(&self, few: f64) -> bool {
        self.candidates() < CANDIDATES.capped(few) * self.pattern.len() as f64
    }

    /// For a pattern with one type, the number of unordered pairs of points that are closer than
    /// `radius`. In each such pair, the older point failed to delete the younger.
    pub fn close_pairs(&mut self, radius: f64) -> Result<usize> {
        Ok(self.neighbours.pair_distances(self.pattern, radius)?.len())
    }
}

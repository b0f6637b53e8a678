//! One pattern as an update sees it: its model, its variables, and two caches that follow them.
//!
//! Each type of a multitype pattern has a view. Updates call those of one pattern its `types`.

use super::variables::PatternState;
use crate::base::error::Result;
use crate::geometry::{Neighbours, Pattern, Point, Weights, Window};
use crate::mcmc::thresholds::CANDIDATES;
use crate::model::{Intensity, PatternModel, PixelShape, Prior};

pub struct View<'a, const D: usize = 2> {
    pub model: &'a PatternModel<D>,
    pub pattern: &'a Pattern<D>,
    pub state: &'a mut PatternState,
    /// Among the points of all types.
    pub neighbours: &'a mut Neighbours,
    pub shape: &'a mut Shape,
}

/// The shape of the intensity.
#[derive(Default)]
pub struct Shape {
    /// None unless it is on a grid.
    pub weights: Option<Weights>,
    pub pixels: PixelShape,
    /// The field that the weights are for.
    field: Vec<f64>,
}

/// No result depends on what it holds.
#[derive(Default)]
pub struct Cache {
    pub neighbours: Neighbours,
    shape: Shape,
}

/// One for each pattern of a model.
#[derive(Default)]
pub struct Caches(Vec<Cache>);

impl Caches {
    /// Makes them fit for other points in the same windows.
    pub fn forget_points(&mut self) {
        self.0.iter_mut().for_each(|cache| cache.neighbours.forget());
    }

    pub fn views<'a, const D: usize>(
        &'a mut self,
        models: &'a [PatternModel<D>],
        states: &'a mut [PatternState],
    ) -> Vec<View<'a, D>> {
        self.0.resize_with(states.len(), Cache::default);
        let parts = models.iter().zip(states).zip(&mut self.0);
        parts.map(|((model, state), cache)| View::new(model, state, cache)).collect()
    }
}

pub fn count_points<const D: usize>(views: &[View<D>]) -> usize {
    views.iter().map(|view| view.model.observed).sum()
}

impl<'a, const D: usize> View<'a, D> {
    pub fn new(
        model: &'a PatternModel<D>,
        state: &'a mut PatternState,
        Cache { neighbours, shape }: &'a mut Cache,
    ) -> Self {
        let mut view = Self { model, pattern: &model.pattern, state, neighbours, shape };
        view.refresh_weights();
        view
    }

    /// Must follow any change to the field.
    pub fn refresh_weights(&mut self) {
        let Shape { weights, pixels, field } = self.shape;
        if let Intensity::Gridded(gridded) = &self.model.intensity {
            if weights.is_none() || *field != self.state.field {
                field.clone_from(&self.state.field);
                pixels.weigh(gridded, field, weights);
            }
        }
    }

    #[inline]
    pub fn weights(&self) -> Option<&Weights> {
        self.shape.weights.as_ref()
    }

    pub fn level_prior(&self) -> Prior {
        self.model.intensity.level_prior(&self.state.field)
    }

    /// The integral of the shape over the window, or its bound if that is unknown.
    pub fn weighted_area(&self) -> f64 {
        self.weights().map_or(self.pattern.window.volume(), |weights| weights.total)
    }

    /// The highest value of the shape.
    pub fn peak(&self) -> f64 {
        self.weights().map_or(1.0, |weights| weights.largest)
    }

    /// The shape at a place, over its peak.
    #[inline]
    pub fn relative_shape(&self, place: &Point<D>) -> f64 {
        self.weights().map_or(1.0, |weights| weights.at(place) / weights.largest)
    }

    /// The mean number of candidates for thinned events, at most.
    pub fn candidates(&self) -> f64 {
        self.state.lambda * self.peak() * self.pattern.window.volume()
    }

    /// Whether there are fewer candidates than some number to a point.
    pub fn has_fewer_candidates_than(&self, few: f64) -> bool {
        self.candidates() < CANDIDATES.on(few) * self.pattern.len() as f64
    }

    /// The number of observed pairs within a radius. Each is one escape from deletion.
    pub fn close_pairs(&mut self, radius: f64) -> Result<usize> {
        Ok(self.neighbours.pair_distances(self.pattern, radius)?.len())
    }
}

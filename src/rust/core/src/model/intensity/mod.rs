//! The intensity of the primary events: a level, `lambda`, times a shape.
//!
//! The shape of a trend is set by a vector of coordinates, which a chain's state holds as its
//! `field`.

mod basis;
mod factor;
mod gp;
mod loglinear;

pub use basis::Basis;
pub use factor::Factor;
pub use gp::{Anchors, Covariance, GpPrior, Realised};
pub use loglinear::{Level, LinearPrior, LogLinear};

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Prior;
use crate::geometry::{Pattern, Raster, Region};
use crate::random::Rng;

#[derive(Clone)]
pub enum Intensity {
    Constant(Prior),
    /// A shape that is constant on each pixel.
    Gridded(Arc<Gridded>),
    /// The logistic of a Gaussian process, which is drawn wherever it is needed.
    Exact(GpPrior),
}

impl Intensity {
    /// The prior of the level, given the shape.
    #[inline]
    pub fn level_prior(&self, field: &[f64]) -> Prior {
        match self {
            Self::Constant(prior) => *prior,
            Self::Gridded(gridded) => gridded.trend.level_prior(field),
            Self::Exact(prior) => prior.bound,
        }
    }

    /// The same intensity on a larger window, which any grid must cover.
    pub fn over<const D: usize>(&self, window: &Region<D>) -> Self {
        let Self::Gridded(gridded) = self else {
            return self.clone();
        };
        let coverage = gridded.raster.coverage(window);
        Self::Gridded(Arc::new(Gridded { coverage, ..Gridded::clone(gridded) }))
    }

    /// How many coordinates, from the first, are parameters that a draw records.
    pub fn recorded(&self) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Gridded(gridded) => gridded.trend.recorded(),
            Self::Exact(_) => 2,
        }
    }

    /// Whether these could be the coordinates for a pattern of `count` points.
    pub fn admits<const D: usize>(&self, field: &[f64], count: usize) -> bool {
        let sized = match self {
            Self::Constant(_) => field.is_empty(),
            Self::Gridded(gridded) => field.len() == gridded.trend.scales().len(),
            Self::Exact(_) => {
                field.len() >= 2 + count * (D + 1) && (field.len() - 2) % (D + 1) == 0
            }
        };
        sized && field.iter().all(|x| x.is_finite())
    }
}

#[derive(Clone)]
pub struct Gridded {
    pub raster: Raster,
    /// The area of each pixel that is in the window.
    pub coverage: Vec<f64>,
    /// The observed points in each pixel, if the trend does not account for them itself.
    pub counts: Vec<f64>,
    pub trend: Arc<dyn Trend>,
}

impl Gridded {
    pub fn new<const D: usize>(
        raster: Raster,
        pattern: &Pattern<D>,
        trend: Arc<dyn Trend>,
    ) -> Self {
        let mut counts = vec![0.0; raster.pixels()];
        if trend.bins_points() {
            pattern.points.iter().for_each(|point| counts[raster.pixel(point)] += 1.0);
        }
        Self { raster, coverage: raster.coverage(&pattern.window), counts, trend }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Exponential,
    Logistic,
}

/// A linear predictor on the pixels, as a smooth function of the coordinates. Its [`Link`] makes
/// it the shape.
pub trait Trend: Send + Sync {
    fn link(&self) -> Link;
    /// About how far each coordinate ranges; zero if it is fixed.
    fn scales(&self) -> &[f64];
    /// See [`Intensity::recorded`].
    fn recorded(&self) -> usize;
    /// Whether an observed point has the shape of its pixel.
    fn bins_points(&self) -> bool;
    /// `given` holds starting values of the first parameters.
    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64>;
    fn level_prior(&self, field: &[f64]) -> Prior;

    /// The terms of the log posterior that involve no pixel, as a density in the coordinates and
    /// the log level. Writes the gradient in the former; returns the value and the latter's slope.
    fn log_prior(&self, field: &[f64], log_level: f64, gradient: &mut [f64]) -> (f64, f64);
    fn predict(&self, field: &[f64], scratch: &mut Scratch, predictor: &mut [f64]);
    /// Adds to the gradient what `slopes` in the predictor come to. Follows [`Self::predict`].
    fn pull_back(&self, field: &[f64], slopes: &[f64], scratch: &mut Scratch, gradient: &mut [f64]);
}

/// Buffers that a trend may size and use as it likes.
#[derive(Default)]
pub struct Scratch {
    matrices: [DMatrix<f64>; 3],
    spectrum: Vec<(f64, f64)>,
    active: [usize; 3],
}

//! The three families of intensity: constant, on a grid, and an exact Gaussian process.
//!
//! Each intensity is a *baseline*, `lambda`, times a relative intensity. A *trend* gives the
//! relative intensity on a grid, from a vector of parameters.

use std::sync::Arc;

use super::gp::{GpPrior, KnownValue};
use super::sharing::{Field, Sharing};
use super::trend::Trend;
use crate::geometry::{Pattern, Point, Raster, Region};
use crate::model::prior::Prior;

#[derive(Clone)]
pub enum Intensity {
    /// A constant intensity, with its prior.
    Constant(Prior),
    /// A relative intensity that is constant on each pixel.
    Gridded(Arc<Gridded>),
    /// An upper bound, which is the baseline, times the logistic of a Gaussian process. The process
    /// has no grid, and is drawn wherever it is needed. The parameters are the logs of its
    /// standard deviation and lengthscale.
    Exact(GpPrior),
}

impl Intensity {
    /// The prior of the baseline, given the parameters of the relative intensity. They matter if
    /// the prior was put on an intercept, or if the trend has random intercepts.
    #[inline]
    pub fn baseline_prior(&self, parameters: &[f64]) -> Prior {
        match self {
            Self::Constant(prior) => *prior,
            Self::Gridded(gridded) => gridded.trend.baseline_prior(parameters),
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

    /// The same intensity with the pixels' counts taken from other points, such as the latent true
    /// locations of data with errors. The likelihood then gives each of those points the relative
    /// intensity of its pixel.
    pub fn with_observed_points<const D: usize>(&self, points: &[Point<D>]) -> Self {
        let Self::Gridded(gridded) = self else {
            return self.clone();
        };
        let (counts, coverage) = (count(&gridded.raster, points), gridded.coverage.clone());
        Self::Gridded(Arc::new(Gridded {
            counts,
            coverage,
            trend: gridded.trend.clone(),
            ..**gridded
        }))
    }

    /// Whether the trend has parameters to update by itself, which are those with a positive step
    /// scale. The others are fixed, or are updated jointly with other trends.
    pub fn has_own_parameters(&self) -> bool {
        let Self::Gridded(gridded) = self else { return false };
        gridded.trend.scales().iter().any(|&scale| scale > 0.0)
    }

    /// The grid, and a description of what the trend shares, if its parameters are updated jointly
    /// with those of other patterns or types. That is always so for a trend with a Gaussian field
    /// in its log intensity.
    pub fn shared(&self) -> Option<(&Gridded, &Sharing)> {
        let Self::Gridded(gridded) = self else { return None };
        Some((gridded, gridded.trend.sharing()?))
    }

    /// The Gaussian field in the log intensity, if there is one.
    pub fn field(&self) -> Option<&Field> {
        self.shared()?.1.field.as_ref()
    }

    /// How many parameters, from the first, are saved in every posterior draw. Any others are the
    /// coefficients of basis functions.
    pub fn saved_count(&self) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Gridded(gridded) => gridded.trend.saved_count(),
            Self::Exact(_) => 2,
        }
    }

    /// Whether a state has the right number of finite values for this intensity. `known` has the
    /// values of an exact process, which must include one for each of the pattern's `count` points.
    pub fn admits(&self, parameters: &[f64], known: &[KnownValue], count: usize) -> bool {
        let sized = match self {
            Self::Constant(_) => parameters.is_empty() && known.is_empty(),
            Self::Gridded(grid) => {
                parameters.len() == grid.trend.scales().len() && known.is_empty()
            }
            Self::Exact(_) => parameters.len() == 2 && known.len() >= count,
        };
        sized && parameters.iter().all(|x| x.is_finite()) && known.iter().all(KnownValue::is_finite)
    }
}

#[derive(Clone)]
pub struct Gridded {
    pub raster: Raster,
    /// The area of each pixel that is in the window.
    pub coverage: Vec<f64>,
    /// The number of observed points in each pixel, for a likelihood that gives each point the
    /// relative intensity of its pixel. [`Self::new`] leaves them all zero if the trend instead
    /// uses the covariates at the points' exact locations.
    pub counts: Vec<f64>,
    pub trend: Arc<dyn Trend>,
}

impl Gridded {
    pub fn new<const D: usize>(
        raster: Raster,
        pattern: &Pattern<D>,
        trend: Arc<dyn Trend>,
    ) -> Self {
        let counts = count(&raster, if trend.bins_points() { &pattern.points } else { &[] });
        Self { raster, coverage: raster.coverage(&pattern.window), counts, trend }
    }
}

/// The number of points in each pixel.
fn count<const D: usize>(raster: &Raster, points: &[Point<D>]) -> Vec<f64> {
    let mut counts = vec![0.0; raster.pixels()];
    points.iter().for_each(|point| counts[raster.pixel(point)] += 1.0);
    counts
}

//! A zero-mean Gaussian process: its covariances, its priors, and its values at
//! points that are named as they are needed.

use std::f64::consts::TAU;

use statrs::function::gamma::gamma;

use super::Factor;
use crate::error::Result;
use crate::geometry::{resize, Point};
use crate::model::Prior;
use crate::numeric::dot;
use crate::random::{normal, uniform, Rng};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Covariance {
    #[default]
    SquaredExponential,
    Matern52,
    Matern32,
}

impl Covariance {
    /// At a squared distance in lengthscales. What is negligible is zero, not a slow subnormal.
    #[inline]
    pub fn correlation(self, square: f64) -> f64 {
        let decay = |x: f64| if x < 60.0 { (-x).exp() } else { 0.0 };
        match self {
            Self::SquaredExponential => decay(0.5 * square),
            Self::Matern52 => {
                let x = (5.0 * square).sqrt();
                (1.0 + x + x * x / 3.0) * decay(x)
            }
            Self::Matern32 => {
                let x = (3.0 * square).sqrt();
                (1.0 + x) * decay(x)
            }
        }
    }

    fn smoothness(self) -> Option<f64> {
        match self {
            Self::SquaredExponential => None,
            Self::Matern52 => Some(2.5),
            Self::Matern32 => Some(1.5),
        }
    }

    /// The square root of the spectral density at zero, for a unit lengthscale.
    pub fn peak(self, axes: usize) -> f64 {
        let half = 0.5 * axes as f64;
        let excess = |nu: f64| gamma(nu + half) / (gamma(nu) * nu.powf(half));
        (TAU.powf(half) * self.smoothness().map_or(1.0, excess)).sqrt()
    }

    /// That root over its peak, at a squared angular frequency in inverse lengthscales; and the
    /// slope of its log in the log lengthscale.
    #[inline]
    pub fn amplitude(self, square: f64, axes: usize) -> (f64, f64) {
        let half = 0.5 * axes as f64;
        let (height, fall) = match self.smoothness() {
            None if square > 60.0 => (0.0, 0.0),
            None => ((-0.25 * square).exp(), 0.5 * square),
            Some(nu) => {
                let share = 1.0 / (1.0 + square / (2.0 * nu));
                (share.sqrt().sqrt().powi((2.0 * (nu + half)) as i32), (nu + half) * (1.0 - share))
            }
        };
        (height, half - fall)
    }
}

/// The intensity is `bound * logistic(process)`. A field starts with the logarithms of the
/// process's standard deviation and lengthscale.
#[derive(Clone, Copy, Debug)]
pub struct GpPrior {
    pub covariance: Covariance,
    pub bound: Prior,
    /// Of the standard deviation and the lengthscale.
    pub hyper: [Prior; 2],
}

impl GpPrior {
    /// The first two coordinates of a dispersed start.
    pub fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> [f64; 2] {
        [0, 1].map(|k| {
            let (prior, like) = (self.hyper[k], self.hyper[k].gamma_like());
            let wish = like.shape / like.rate * (0.5 * normal(rng) - 0.5).exp();
            prior.fixed().or(given[k]).unwrap_or_else(|| prior.start_near(wish, uniform(rng))).ln()
        })
    }
}

/// The values of the process at some points. As a field: the two hyperparameters, then the
/// coordinates and the value of each point.
#[derive(Default)]
pub struct Anchors<const D: usize> {
    pub sd: f64,
    pub lengthscale: f64,
    pub places: Vec<Point<D>>,
    pub values: Vec<f64>,
}

impl<const D: usize> Anchors<D> {
    /// The field must have its two hyperparameters.
    pub fn read(field: &[f64]) -> Self {
        let anchors = field[2..].chunks_exact(D + 1);
        Self {
            sd: field[0].exp(),
            lengthscale: field[1].exp(),
            places: anchors.clone().map(resize).collect(),
            values: anchors.map(|anchor| anchor[D]).collect(),
        }
    }
}

/// One draw of the process, which can be carried on to new points.
pub struct Realised<const D: usize> {
    sd: f64,
    factor: Factor<D>,
    /// The independent standard normals that the factor turns into the values.
    white: Vec<f64>,
}

impl<const D: usize> Realised<D> {
    pub fn given(covariance: Covariance, anchors: &Anchors<D>) -> Result<Self> {
        let factor = Factor::new(covariance, anchors.lengthscale, &anchors.places)?;
        let white = factor.solve(anchors.values.iter().map(|value| value / anchors.sd));
        Ok(Self { sd: anchors.sd, factor, white })
    }

    /// A smooth function that is 1 at the first `count` points, and depends on no others. Returns
    /// its values, and a function that gives the log prior ratio of adding any multiple of it.
    pub fn level_direction(&self, count: usize) -> (Vec<f64>, impl Fn(f64) -> f64) {
        let ones = self.factor.solve(self.white.iter().map(|_| 1.0));
        let mut direction = vec![0.0; ones.len()];
        self.factor
            .pivots()
            .take_while(|&index| index < count)
            .for_each(|k| direction[k] = ones[k]);
        let along = dot(&direction, &self.white) / self.sd;
        let square = dot(&direction, &direction) / self.sd.powi(2);
        (self.factor.multiply(&direction), move |shift: f64| {
            -shift * (along + 0.5 * shift * square)
        })
    }

    /// Draws the values at more points, given all so far. Unless `jointly`, each has the right
    /// distribution by itself, and the cost stays linear in their number.
    pub fn extend(
        &mut self,
        places: &[Point<D>],
        jointly: bool,
        rng: &mut Rng,
    ) -> Result<Vec<f64>> {
        let known = self.white.len();
        self.factor.extend(places, jointly)?;
        self.white.extend(places.iter().map(|_| normal(rng)));
        let values = self.factor.multiply(&self.white);
        Ok(values[known..].iter().map(|value| self.sd * value).collect())
    }
}

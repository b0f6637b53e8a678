//! A zero-mean Gaussian process: its priors, and its values at points that are chosen as the
//! sampler goes.
//!
//! The process's parameters start with the logs of its standard deviation and lengthscale. An
//! *exact* process has no grid or basis, and is known only at the locations where it has been
//! drawn.

use super::covariance::Covariance;
use super::factor::Factor;
use crate::base::error::Result;
use crate::base::numeric::dot;
use crate::base::random::{normal, uniform, Rng};
use crate::geometry::{resize, AnyPoint};
use crate::model::prior::Prior;

/// The prior of an intensity that is `bound * logistic(process)`.
#[derive(Clone, Copy, Debug)]
pub struct GpPrior {
    pub covariance: Covariance,
    /// The prior of the intensity's upper bound.
    pub bound: Prior,
    /// The priors of the standard deviation and the lengthscale.
    pub hyper: [Prior; 2],
}

/// Returns starting values for the logs of a process's standard deviation and lengthscale. A value
/// that its prior fixes comes first, and then one that is `given`. Otherwise the start is random,
/// and tends to lie a little below the prior mean.
pub fn start_hyperparameters(
    priors: [Prior; 2],
    given: [Option<f64>; 2],
    rng: &mut Rng,
) -> [f64; 2] {
    [0, 1].map(|k| {
        let (prior, like) = (priors[k], priors[k].gamma_like());
        let preferred = like.shape / like.rate * (0.5 * normal(rng) - 0.5).exp();
        prior.fixed().or(given[k]).unwrap_or_else(|| prior.start_near(preferred, uniform(rng))).ln()
    })
}

/// The value of an exact process at a location.
#[derive(Clone, Copy, Debug)]
pub struct KnownValue {
    pub location: AnyPoint,
    pub value: f64,
}

impl KnownValue {
    pub fn new(location: &[f64], value: f64) -> Self {
        Self { location: resize(location), value }
    }

    pub fn is_finite(&self) -> bool {
        self.location.iter().chain([&self.value]).all(|x| x.is_finite())
    }
}

/// One draw of the process, which can be carried on to new points.
pub struct GpRealisation {
    sd: f64,
    /// The Cholesky factor of the correlation matrix of the points so far.
    factor: Factor,
    /// The independent standard normals that the factor turns into the values.
    white: Vec<f64>,
}

impl GpRealisation {
    /// The process conditional on some `known` values. `parameters` must have at least two entries.
    pub fn given(covariance: Covariance, parameters: &[f64], known: &[KnownValue]) -> Result<Self> {
        let (sd, lengthscale) = (parameters[0].exp(), parameters[1].exp());
        let locations: Vec<AnyPoint> = known.iter().map(|known| known.location).collect();
        let factor = Factor::new(covariance, lengthscale, &locations)?;
        let white = factor.solve(known.iter().map(|known| known.value / sd));
        Ok(Self { sd, factor, white })
    }

    /// A direction in which to move the process so as to make up for a change in the intensity's
    /// bound. The direction is the smooth function that kriging fits to the value 1 at the first
    /// `count` points. Returns its values at all the points, and a function that gives the change
    /// in the log prior density when `shift` times those values is added to the process.
    pub fn baseline_direction(&self, count: usize) -> (Vec<f64>, impl Fn(f64) -> f64) {
        let ones = self.factor.solve(self.white.iter().map(|_| 1.0));
        let mut direction = vec![0.0; ones.len()];
        // The pivots are the points that earlier points do not all but determine.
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

    /// Draws the values at more points, given all the values so far. Unless `jointly`, each value
    /// has the right distribution by itself, and the cost stays linear in their number.
    pub fn extend(
        &mut self,
        locations: &[AnyPoint],
        jointly: bool,
        rng: &mut Rng,
    ) -> Result<Vec<f64>> {
        let known = self.white.len();
        self.factor.extend(locations, jointly)?;
        self.white.extend(locations.iter().map(|_| normal(rng)));
        let values = self.factor.multiply(&self.white);
        Ok(values[known..].iter().map(|value| self.sd * value).collect())
    }
}

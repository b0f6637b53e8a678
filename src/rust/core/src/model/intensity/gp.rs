//! A zero-mean Gaussian process: its priors, and its values at points that are chosen as the
//! sampler goes.
//!
//! Here a *field* is the vector of an intensity's coordinates that a state holds. An *exact*
//! process has no grid or basis, and is known only at the locations where it has been drawn.

use super::covariance::Covariance;
use super::factor::Factor;
use crate::base::error::Result;
use crate::base::numeric::dot;
use crate::base::random::{normal, uniform, Rng};
use crate::geometry::{resize, AnyPoint};
use crate::model::prior::Prior;

/// The intensity is `bound * logistic(process)`. A field starts with the logarithms of the
/// process's standard deviation and lengthscale.
#[derive(Clone, Copy, Debug)]
pub struct GpPrior {
    pub covariance: Covariance,
    pub bound: Prior,
    /// The priors of the standard deviation and the lengthscale.
    pub hyper: [Prior; 2],
}

/// A dispersed start for the logs of a process's standard deviation and lengthscale, from their
/// priors and any values that are `given`.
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
    factor: Factor,
    /// The independent standard normals that the factor turns into the values.
    white: Vec<f64>,
}

impl GpRealisation {
    /// The process conditional on some `known` values. The field must have its two hyperparameters.
    pub fn given(covariance: Covariance, field: &[f64], known: &[KnownValue]) -> Result<Self> {
        let (sd, lengthscale) = (field[0].exp(), field[1].exp());
        let locations: Vec<AnyPoint> = known.iter().map(|known| known.location).collect();
        let factor = Factor::new(covariance, lengthscale, &locations)?;
        let white = factor.solve(known.iter().map(|known| known.value / sd));
        Ok(Self { sd, factor, white })
    }

    /// A smooth function that is 1 at the first `count` points, and depends on no others. Returns
    /// its values, and a function that gives the log prior ratio of adding any multiple of it.
    pub fn baseline_direction(&self, count: usize) -> (Vec<f64>, impl Fn(f64) -> f64) {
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

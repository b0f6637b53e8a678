//! Recursive least squares, as a Kalman filter on coefficients that drift.
//!
//! An observation may be the sum of several regressions. Each regression keeps its own covariance,
//! and only the variance of the prediction is shared: the decoupled filter of Puskorius and
//! Feldkamp (1991).

use nalgebra::{SMatrix, SVector};

pub const FEATURES: usize = 5;

pub type Features = SVector<f64, FEATURES>;

#[derive(Clone, Debug)]
pub struct Regression {
    pub coefficients: Features,
    pub covariance: SMatrix<f64, FEATURES, FEATURES>,
    /// A running mean of this regression's part of the squared residuals.
    pub error: f64,
}

impl Regression {
    /// Starts from the prior means and standard deviations of independent coefficients.
    pub fn new(coefficients: Features, spreads: Features) -> Self {
        let covariance = SMatrix::from_diagonal(&spreads.component_mul(&spreads));
        Self { coefficients, covariance, error: 1.0 }
    }

    pub fn predict(&self, features: &Features) -> f64 {
        self.coefficients.dot(features)
    }

    /// The variance of [`Self::predict`] at these features.
    pub fn variance(&self, features: &Features) -> f64 {
        features.dot(&(self.covariance * features))
    }

    /// The Kalman update for the residual of a whole observation, whose variance is `total`. The
    /// coefficients then take a random-walk step, with the standard deviations in `drift`.
    pub fn learn(&mut self, features: &Features, residual: f64, total: f64, drift: &Features) {
        let gain = self.covariance * features / total;
        self.coefficients += residual * gain;
        self.covariance +=
            SMatrix::from_diagonal(&drift.component_mul(drift)) - total * gain * gain.transpose();
    }

    pub fn is_finite(&self) -> bool {
        self.coefficients.iter().chain(&self.covariance).chain([&self.error]).all(|x| x.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::{normal, stream};

    #[test]
    fn it_finds_the_coefficients_of_exact_observations() {
        let (mut rng, truth) = (stream(1, 0), Features::new(1.0, -2.0, 0.5, 0.0, 3.0));
        let mut regression = Regression::new(Features::zeros(), Features::repeat(10.0));
        for _ in 0..20 {
            let features = Features::from_fn(|_, _| normal(&mut rng));
            let residual = truth.dot(&features) - regression.predict(&features);
            let total = 1e-8 + regression.variance(&features);
            regression.learn(&features, residual, total, &Features::zeros());
        }
        assert!((regression.coefficients - truth).norm() < 1e-5);
    }
}

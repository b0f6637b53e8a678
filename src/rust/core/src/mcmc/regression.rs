//! Linear regression by recursive least squares, as a Kalman filter on coefficients that follow a
//! random walk.
//!
//! An observation may be the sum of several regressions' predictions, plus noise. Each regression
//! then keeps its own covariance, and only the variance of the whole prediction is shared: the
//! decoupled filter of Puskorius and Feldkamp (1991).

use nalgebra::{SMatrix, SVector};

/// The number of predictors in a regression.
pub const FEATURES: usize = 5;

/// One number for each predictor, such as its value or its coefficient.
pub type Features = SVector<f64, FEATURES>;

#[derive(Clone, Debug)]
pub struct Regression {
    /// The posterior mean of the coefficients.
    pub coefficients: Features,
    /// The posterior covariance of the coefficients.
    pub covariance: SMatrix<f64, FEATURES, FEATURES>,
    /// A running mean of the part of the squared residuals that is put down to this regression. It
    /// starts at one, and only the caller updates it.
    pub error: f64,
}

impl Regression {
    /// Starts from the prior means and standard deviations of independent coefficients.
    pub fn new(coefficients: Features, sds: Features) -> Self {
        let covariance = SMatrix::from_diagonal(&sds.component_mul(&sds));
        Self { coefficients, covariance, error: 1.0 }
    }

    pub fn predict(&self, features: &Features) -> f64 {
        self.coefficients.dot(features)
    }

    /// The variance of [`Self::predict`] at these features.
    pub fn variance(&self, features: &Features) -> f64 {
        features.dot(&(self.covariance * features))
    }

    /// The Kalman update for one observation. `residual` is the observation less the sum of all the
    /// regressions' predictions, and `total_variance` is the variance of that residual, noise
    /// included. The covariance then grows by one step of the random walk, whose standard
    /// deviations are `drift`.
    pub fn learn(
        &mut self,
        features: &Features,
        residual: f64,
        total_variance: f64,
        drift: &Features,
    ) {
        let gain = self.covariance * features / total_variance;
        self.coefficients += residual * gain;
        self.covariance += SMatrix::from_diagonal(&drift.component_mul(drift))
            - total_variance * gain * gain.transpose();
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
            let total_variance = 1e-8 + regression.variance(&features);
            regression.learn(&features, residual, total_variance, &Features::zeros());
        }
        assert!((regression.coefficients - truth).norm() < 1e-5);
    }
}

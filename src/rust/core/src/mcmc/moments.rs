//! The running mean and covariance of adaptive Metropolis (Haario, Saksman and Tamminen, 2001).

use nalgebra::{DMatrix, DVector};

use crate::base::interrupt::poll;

#[derive(Clone, Debug)]
pub struct Moments {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl Moments {
    /// Starts from a mean, and a function that gives the covariance of any two coordinates.
    pub fn new(mean: Vec<f64>, covariance: &dyn Fn(usize, usize) -> f64) -> Self {
        let covariance = DMatrix::from_fn(mean.len(), mean.len(), covariance);
        Self { mean: DVector::from_vec(mean), covariance }
    }

    /// Moves the mean and the covariance towards the chain's latest `position`, which has the
    /// weight `gain`, between 0 and 1.
    pub fn learn(&mut self, position: Vec<f64>, gain: f64) {
        // Check now and then whether the user has interrupted.
        poll(self.covariance.len());
        let offset = DVector::from_vec(position) - &self.mean;
        self.mean += gain * &offset;
        self.covariance += gain * (&offset * offset.transpose() - &self.covariance);
    }

    pub fn is_finite(&self) -> bool {
        self.mean.iter().chain(&self.covariance).all(|x| x.is_finite())
    }
}

//! The covariances of a Gaussian process, and their spectral densities.

use std::f64::consts::TAU;

use statrs::function::gamma::gamma;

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

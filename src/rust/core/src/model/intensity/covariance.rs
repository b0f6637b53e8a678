//! The covariances of a Gaussian process, and their spectral densities.

use std::f64::consts::TAU;

use statrs::function::gamma::gamma;

use crate::base::simd::{exp, vectorised};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Covariance {
    #[default]
    SquaredExponential,
    Matern52,
    Matern32,
}

impl Covariance {
    /// The correlation at a squared distance in lengthscales. A negligible correlation is zero,
    /// since subnormal numbers are slow.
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

    /// The squared angular frequency, in inverse lengthscales, beyond which a wave is negligible.
    pub fn highest_square(self) -> f64 {
        self.smoothness().map_or(60.0, |_| f64::INFINITY)
    }

    /// Turns squared angular frequencies, in inverse lengthscales, into the `amplitudes` of their
    /// waves: the root of the spectral density, scaled to a `peak` at zero. `log_slopes` gets the
    /// slope of each amplitude's log in the log lengthscale.
    pub fn find_amplitudes(
        self,
        axes: usize,
        peak: f64,
        amplitudes: &mut [f64],
        log_slopes: &mut [f64],
    ) {
        let (half, highest) = (0.5 * axes as f64, self.highest_square());
        let waves = amplitudes.iter_mut().zip(log_slopes);
        let Some(nu) = self.smoothness() else {
            return waves.for_each(|(amplitude, growth)| {
                let square = amplitude.min(highest);
                *growth = half - 0.5 * square;
                *amplitude = if square < highest { peak * exp(-0.25 * square) } else { 0.0 };
            });
        };
        // The amplitude falls as a power of `ratio`. The exponent is from four to eight quarters.
        let quarters = (2.0 * (nu + half)) as usize;
        vectorised(
            #[inline(always)]
            || {
                for (amplitude, growth) in waves {
                    let ratio = 2.0 * nu / (2.0 * nu + *amplitude);
                    let factor =
                        |bit: usize, power: f64| if quarters & bit == 0 { 1.0 } else { power };
                    let fraction = factor(2, ratio.sqrt()) * factor(1, ratio.sqrt().sqrt());
                    *amplitude = peak * ratio * factor(8, ratio) * fraction;
                    *growth = half - (nu + half) * (1.0 - ratio);
                }
            },
        );
    }
}

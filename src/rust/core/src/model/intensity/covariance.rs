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
    /// The correlation between two points. `square` is `(distance / lengthscale)^2`. A negligible
    /// correlation is returned as zero, since subnormal numbers are slow.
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

    /// The Matérn smoothness, nu. None for the squared exponential, which is the limit as nu grows.
    fn smoothness(self) -> Option<f64> {
        match self {
            Self::SquaredExponential => None,
            Self::Matern52 => Some(2.5),
            Self::Matern32 => Some(1.5),
        }
    }

    /// The square root of the spectral density at frequency zero, in `axes` dimensions, for a unit
    /// variance and lengthscale.
    pub fn peak(self, axes: usize) -> f64 {
        let half_axes = 0.5 * axes as f64;
        let excess = |nu: f64| gamma(nu + half_axes) / (gamma(nu) * nu.powf(half_axes));
        (TAU.powf(half_axes) * self.smoothness().map_or(1.0, excess)).sqrt()
    }

    /// The value of `(angular frequency * lengthscale)^2` beyond which the spectral density is
    /// treated as zero. A Matérn density falls too slowly to have such a limit.
    pub fn highest_square(self) -> f64 {
        self.smoothness().map_or(60.0, |_| f64::INFINITY)
    }

    /// Finds the amplitudes of sinusoidal basis functions, or waves, in 1 to 3 `axes`. On
    /// entry, `amplitudes` holds each wave's `(angular frequency * lengthscale)^2`. On return it
    /// holds the root of the spectral density there, scaled to be `peak` at frequency zero.
    /// `log_slopes` gets the derivative of each log amplitude in the log lengthscale, allowing for
    /// a peak that grows as `lengthscale^(axes / 2)`.
    pub fn find_amplitudes(
        self,
        axes: usize,
        peak: f64,
        amplitudes: &mut [f64],
        log_slopes: &mut [f64],
    ) {
        let (half_axes, highest) = (0.5 * axes as f64, self.highest_square());
        let waves = amplitudes.iter_mut().zip(log_slopes);
        let Some(nu) = self.smoothness() else {
            return waves.for_each(|(amplitude, log_slope)| {
                let square = amplitude.min(highest);
                *log_slope = half_axes - 0.5 * square;
                *amplitude = if square < highest { peak * exp(-0.25 * square) } else { 0.0 };
            });
        };
        // A Matérn amplitude is `peak * ratio^(quarters / 4)`, where `quarters` is from 4 to 8. The
        // power is built from the binary digits of `quarters`, by products and square roots, which
        // vectorise.
        let quarters = (2.0 * (nu + half_axes)) as usize;
        vectorised(
            #[inline(always)]
            || {
                for (amplitude, log_slope) in waves {
                    let ratio = 2.0 * nu / (2.0 * nu + *amplitude);
                    let factor =
                        |bit: usize, power: f64| if quarters & bit == 0 { 1.0 } else { power };
                    let roots = factor(2, ratio.sqrt()) * factor(1, ratio.sqrt().sqrt());
                    *amplitude = peak * ratio * factor(8, ratio) * roots;
                    *log_slope = half_axes - (nu + half_axes) * (1.0 - ratio);
                }
            },
        );
    }
}

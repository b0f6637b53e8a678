//! Certain deletion, within a radius that is uniform between two limits for each point.

use super::{Kernel, Parameters};
use crate::model::Prior;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Softcore {
    pub min: f64,
    pub max: f64,
}

impl Softcore {
    /// The log density of `count` radii that lie between the limits.
    #[inline]
    pub fn log_radii_density(&self, count: f64) -> f64 {
        if self.min < self.max {
            -count * (self.max - self.min).ln()
        } else {
            f64::NEG_INFINITY
        }
    }
}

impl Kernel for Softcore {
    const OWN_RADII: bool = true;
    const SIZE: usize = 1;

    fn with(&self, [min, max, _]: Parameters) -> Self {
        Self { min, max }
    }

    fn parameters(&self) -> Parameters {
        [self.min, self.max, 0.0]
    }

    fn reach(&self) -> f64 {
        self.max
    }

    fn guess(&self, spacing: f64, [low, high, _]: [f64; 3]) -> Parameters {
        [spacing * 0.2 * low, spacing * (0.25 + 1.25 * high), 0.0]
    }

    fn radius_cdf(&self, radius: f64) -> f64 {
        ((radius - self.min) / (self.max - self.min)).clamp(0.0, 1.0)
    }

    fn radius_quantile(&self, share: f64) -> f64 {
        self.max.min(self.min + share * (self.max - self.min))
    }

    fn radius_log_density(&self, radius: f64) -> f64 {
        if (self.min..=self.max).contains(&radius) {
            self.log_radii_density(1.0)
        } else {
            f64::NEG_INFINITY
        }
    }

    fn log_coupling(&self, power: f64) -> f64 {
        self.log_radii_density(power)
    }

    fn prob(&self) -> f64 {
        1.0
    }

    fn is_valid(&self) -> bool {
        0.0 <= self.min && self.min <= self.max && self.max.is_finite()
    }
}

/// Two priors joined by `min < max`, times `(max - min)^-width_power`.
///
/// The bilateral Pareto with shape a is a uniform, a flat prior and the power a + 2.
#[derive(Clone, Copy, Debug)]
pub struct SoftcorePrior {
    pub min: Prior,
    pub max: Prior,
    pub width_power: f64,
}

impl SoftcorePrior {
    #[inline]
    pub fn log_density(&self, kernel: &Softcore) -> f64 {
        self.min.log_density(kernel.min)
            + self.max.log_density(kernel.max)
            + kernel.log_coupling(self.width_power)
    }
}

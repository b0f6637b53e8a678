//! Certain deletion, within a radius that is uniform between two limits for each point.

use super::Kernel;
use crate::model::Prior;
use crate::random::{between, Rng};

#[derive(Clone, Copy, Debug, PartialEq)]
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

    fn from_parameters([min, max]: [f64; 2]) -> Self {
        Self { min, max }
    }

    fn parameters(&self) -> [f64; 2] {
        [self.min, self.max]
    }

    fn reach(&self) -> f64 {
        self.max
    }

    fn draw_radius(&self, rng: &mut Rng) -> f64 {
        between(self.min, self.max, rng)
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
            + kernel.log_radii_density(self.width_power)
    }
}

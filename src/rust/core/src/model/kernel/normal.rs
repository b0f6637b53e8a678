//! Certain deletion, within a radius that is normal, cut at zero, for each point.

use std::f64::consts::SQRT_2;

use statrs::function::erf::{erfc, erfc_inv};

use super::{Kernel, Parameters};

/// Radii end this many standard deviations above the mean, where 1e-9 of them is left.
const TAIL: f64 = 6.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct NormalRadii {
    mean: f64,
    sd: f64,
    /// The normal's mass below zero.
    cut: f64,
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

impl Kernel for NormalRadii {
    const OWN_RADII: bool = true;

    fn with(&self, [mean, sd, _]: Parameters) -> Self {
        Self { mean, sd, cut: normal_cdf(-mean / sd) }
    }

    fn parameters(&self) -> Parameters {
        [self.mean, self.sd, 0.0]
    }

    fn is_valid(&self) -> bool {
        self.mean >= 0.0 && self.sd > 0.0 && self.reach().is_finite()
    }

    fn reach(&self) -> f64 {
        self.mean + TAIL * self.sd
    }

    fn prob(&self) -> f64 {
        1.0
    }

    fn guess(&self, spacing: f64, [size, spread, _]: [f64; 3]) -> Parameters {
        [spacing * (0.2 + 0.5 * size), spacing * (0.15 + 0.25 * spread), 0.0]
    }

    fn radius_cdf(&self, radius: f64) -> f64 {
        (normal_cdf((radius - self.mean) / self.sd) - self.cut) / (1.0 - self.cut)
    }

    fn radius_quantile(&self, share: f64) -> f64 {
        let z = -SQRT_2 * erfc_inv(2.0 * (self.cut + share * (1.0 - self.cut)));
        (self.mean + self.sd * z).clamp(0.0, self.reach())
    }

    fn radius_log_density(&self, radius: f64) -> f64 {
        if radius > self.reach() {
            return f64::NEG_INFINITY;
        }
        -0.5 * ((radius - self.mean) / self.sd).powi(2) - (self.sd * (1.0 - self.cut)).ln()
    }
}

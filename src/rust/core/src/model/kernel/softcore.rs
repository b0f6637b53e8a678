//! The softcore family of kernels: each point draws its own radius uniformly between two limits,
//! and deletes every younger point within that radius.

use std::sync::Arc;

use smallvec::smallvec;

use super::family::{KernelFamily, ShadowForm};
use super::radii::RadiusLaw;

/// The family's description. `size` is the index of the parameter that varies between patterns
/// under hierarchical pooling, which is the upper limit. `form` interprets the parameters, and its
/// `radius` is the largest possible. `guess` turns uniform numbers into starting values, in
/// proportion to the typical `spacing` between points, and ignores any profile by which deletion
/// falls with distance.
pub static SOFTCORE: KernelFamily = KernelFamily {
    name: "softcore",
    parameters: &["radius_min", "radius_max"],
    size: 1,
    form: |values| {
        let limits = Limits::from_values(values);
        let is_valid = 0.0 <= limits.min && limits.min <= limits.max;
        let radii: Option<Arc<dyn RadiusLaw>> = Some(Arc::new(limits));
        ShadowForm { is_valid, radius: limits.max, prob: 1.0, radii, ..ShadowForm::default() }
    },
    guess: |spacing, uniforms, _| {
        smallvec![spacing * 0.2 * uniforms[0], spacing * (0.25 + 1.25 * uniforms[1])]
    },
    // The log of the factor `(max - min)^-power` in the joint prior of the limits, which is also
    // the density of `power` radii. The bilateral Pareto prior with exponent a has the power a + 2.
    // Other priors have the power 0, which only keeps the limits in order.
    log_coupling: |values, power| Limits::from_values(values).log_radii_density(power),
};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Limits {
    min: f64,
    max: f64,
}

impl Limits {
    /// The limits that the values of the family's parameters give.
    #[inline]
    fn from_values(values: &[f64]) -> Self {
        Self { min: values[0], max: values[1] }
    }

    /// The log density of `count` radii that lie between the limits.
    #[inline]
    fn log_radii_density(&self, count: f64) -> f64 {
        if self.min < self.max {
            -count * (self.max - self.min).ln()
        } else {
            f64::NEG_INFINITY
        }
    }
}

impl RadiusLaw for Limits {
    #[inline]
    fn cdf(&self, radius: f64) -> f64 {
        // The inverse is the same for every point, so a loop divides only once.
        ((radius - self.min) * (self.max - self.min).recip()).clamp(0.0, 1.0)
    }

    #[inline]
    fn quantile(&self, probability: f64) -> f64 {
        self.max.min(self.min + probability * (self.max - self.min))
    }

    fn log_density(&self, radii: &[f64]) -> f64 {
        if radii.iter().all(|radius| (self.min..=self.max).contains(radius)) {
            self.log_radii_density(radii.len() as f64)
        } else {
            f64::NEG_INFINITY
        }
    }
}

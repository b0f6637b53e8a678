//! The family of kernels in which each point draws its own radius from a normal distribution that
//! is truncated at zero, and deletes every younger point within that radius.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use smallvec::smallvec;
use statrs::function::erf::{erfc, erfc_inv};

use super::family::{KernelFamily, ShadowForm};
use super::radii::RadiusLaw;

/// Radii are capped at this many standard deviations above the mean. The mass beyond is about 1e-9,
/// and is ignored.
const TAIL: f64 = 6.0;

/// The family's description. `size` is the index of the parameter that varies between patterns
/// under hierarchical pooling, which is the mean. `form` interprets the parameters, and its
/// `radius` is the largest possible. `guess` turns uniform numbers into starting values, in
/// proportion to the typical `spacing` between points. It ignores its third argument, a profile of
/// deletion by distance. `log_coupling` is zero, since the parameters' priors are independent.
pub static NORMAL: KernelFamily = KernelFamily {
    name: "normal",
    parameters: &["radius_mean", "radius_sd"],
    size: 0,
    form: |values| {
        let (mean, sd) = (values[0], values[1]);
        let (largest, mass_below_zero) = (mean + TAIL * sd, normal_cdf(-mean / sd));
        let radii: Option<Arc<dyn RadiusLaw>> =
            Some(Arc::new(CutNormal { mean, sd, largest, mass_below_zero }));
        ShadowForm {
            is_valid: mean >= 0.0 && sd > 0.0,
            radius: largest,
            prob: 1.0,
            radii,
            ..ShadowForm::default()
        }
    },
    guess: |spacing, uniforms, _| {
        smallvec![spacing * (0.2 + 0.5 * uniforms[0]), spacing * (0.15 + 0.25 * uniforms[1])]
    },
    log_coupling: |_, _| 0.0,
};

/// A normal distribution that is truncated at zero. `mean` and `sd` are those before truncation.
struct CutNormal {
    mean: f64,
    sd: f64,
    /// The largest possible radius.
    largest: f64,
    /// The normal's mass below zero.
    mass_below_zero: f64,
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

impl RadiusLaw for CutNormal {
    fn cdf(&self, radius: f64) -> f64 {
        (normal_cdf((radius - self.mean) / self.sd) - self.mass_below_zero)
            / (1.0 - self.mass_below_zero)
    }

    fn quantile(&self, probability: f64) -> f64 {
        let z = -SQRT_2
            * erfc_inv(2.0 * (self.mass_below_zero + probability * (1.0 - self.mass_below_zero)));
        // With invalid parameters `largest` may be NaN, at which `clamp` would panic.
        (self.mean + self.sd * z).min(self.largest).max(0.0)
    }

    /// The joint log density of independent radii, without the factors of `sqrt(2 pi)`.
    fn log_density(&self, radii: &[f64]) -> f64 {
        if radii.iter().any(|&radius| radius > self.largest) {
            return f64::NEG_INFINITY;
        }
        let squares: f64 = radii.iter().map(|radius| (radius - self.mean).powi(2)).sum();
        -0.5 * squares / (self.sd * self.sd)
            - radii.len() as f64 * (self.sd * (1.0 - self.mass_below_zero)).ln()
    }
}

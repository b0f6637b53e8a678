//! Certain deletion, within a radius that is normal, cut at zero, for each point.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use smallvec::smallvec;
use statrs::function::erf::{erfc, erfc_inv};

use super::family::{KernelFamily, ShadowForm};
use super::radii::RadiusLaw;

/// Radii end this many standard deviations above the mean, where a fraction of 1e-9 is left in the
/// tail.
const TAIL: f64 = 6.0;

pub static NORMAL: KernelFamily = KernelFamily {
    name: "normal",
    parameters: &["radius_mean", "radius_sd"],
    size: 0,
    form: |values| {
        let (mean, sd) = (values[0], values[1]);
        let (reach, cut) = (mean + TAIL * sd, normal_cdf(-mean / sd));
        let radii: Option<Arc<dyn RadiusLaw>> = Some(Arc::new(CutNormal { mean, sd, reach, cut }));
        ShadowForm {
            is_valid: mean >= 0.0 && sd > 0.0,
            radius: reach,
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

struct CutNormal {
    mean: f64,
    sd: f64,
    reach: f64,
    /// The normal's mass below zero.
    cut: f64,
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

impl RadiusLaw for CutNormal {
    fn cdf(&self, radius: f64) -> f64 {
        (normal_cdf((radius - self.mean) / self.sd) - self.cut) / (1.0 - self.cut)
    }

    fn quantile(&self, probability: f64) -> f64 {
        let z = -SQRT_2 * erfc_inv(2.0 * (self.cut + probability * (1.0 - self.cut)));
        // The reach of an impossible kernel may be NaN, at which `clamp` would panic.
        (self.mean + self.sd * z).min(self.reach).max(0.0)
    }

    fn log_density(&self, radii: &[f64]) -> f64 {
        if radii.iter().any(|&radius| radius > self.reach) {
            return f64::NEG_INFINITY;
        }
        let squares: f64 = radii.iter().map(|radius| (radius - self.mean).powi(2)).sum();
        -0.5 * squares / (self.sd * self.sd)
            - radii.len() as f64 * (self.sd * (1.0 - self.cut)).ln()
    }
}

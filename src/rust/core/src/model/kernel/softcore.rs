//! Certain deletion, within a radius that is uniform between two limits for each point.

use std::sync::Arc;

use smallvec::smallvec;

use super::family::{Form, Kernel, KernelFamily};
use super::radii::RadiusLaw;
use crate::model::prior::Prior;

pub static SOFTCORE: KernelFamily = KernelFamily {
    name: "softcore",
    parameters: &["radius_min", "radius_max"],
    size: 1,
    form: |values, _| {
        let limits = Limits::of(values);
        let is_valid = 0.0 <= limits.min && limits.min <= limits.max;
        let radii: Option<Arc<dyn RadiusLaw>> = Some(Arc::new(limits));
        Form { is_valid, reach: limits.max, prob: 1.0, radii, ..Form::default() }
    },
    guess: |spacing, shares, _| {
        smallvec![spacing * 0.2 * shares[0], spacing * (0.25 + 1.25 * shares[1])]
    },
    log_coupling: |values, power| Limits::of(values).log_radii_density(power),
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub min: f64,
    pub max: f64,
}

impl Limits {
    /// From the values of the family's parameters.
    #[inline]
    pub fn of(values: &[f64]) -> Self {
        Self { min: values[0], max: values[1] }
    }

    pub fn kernel(self) -> Kernel {
        Kernel::new(&SOFTCORE, &[self.min, self.max], None)
    }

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

impl RadiusLaw for Limits {
    #[inline]
    fn cdf(&self, radius: f64) -> f64 {
        // The inverse is the same for every point, so a loop divides only once.
        ((radius - self.min) * (self.max - self.min).recip()).clamp(0.0, 1.0)
    }

    #[inline]
    fn quantile(&self, share: f64) -> f64 {
        self.max.min(self.min + share * (self.max - self.min))
    }

    fn log_density(&self, radii: &[f64]) -> f64 {
        if radii.iter().all(|radius| (self.min..=self.max).contains(radius)) {
            self.log_radii_density(radii.len() as f64)
        } else {
            f64::NEG_INFINITY
        }
    }
}

/// Two priors joined by `min < max`, times `(max - min)^-width_power`. The bilateral Pareto with
/// shape a is a uniform, a flat prior and the power a + 2.
///
/// Patterns share each limit whose prior is free, and keep their own of the other.
#[derive(Clone, Copy, Debug)]
pub struct LimitsPrior {
    pub min: Prior,
    pub max: Prior,
    pub width_power: f64,
}

impl LimitsPrior {
    pub fn is_free(&self) -> bool {
        self.min.is_free() || self.max.is_free()
    }

    #[inline]
    pub fn log_density(&self, limits: Limits) -> f64 {
        let term = |prior: &Prior, x: f64| if prior.is_free() { prior.log_density(x) } else { 0.0 };
        term(&self.min, limits.min)
            + term(&self.max, limits.max)
            + limits.log_radii_density(self.width_power)
    }

    /// A pattern's limits once the free ones are those of `shared`.
    #[inline]
    pub fn moved(&self, own: &Kernel, shared: Limits) -> Limits {
        let own = Limits::of(own.values());
        Limits {
            min: if self.min.is_free() { shared.min } else { own.min },
            max: if self.max.is_free() { shared.max } else { own.max },
        }
    }
}

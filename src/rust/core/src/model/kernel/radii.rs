//! The distribution of the radii, in models where each point draws its own radius and deletes every
//! younger point within it.
//!
//! A surviving point's radius cannot exceed the distance to the nearest younger survivor. Such an
//! upper bound is called a *ceiling*.

use crate::base::numeric::LogProduct;
use crate::base::random::{uniform, Rng};

/// A distribution of radii, at given values of its parameters.
pub trait RadiusLaw: Send + Sync {
    fn cdf(&self, radius: f64) -> f64;
    fn quantile(&self, probability: f64) -> f64;
    /// The log density of independent radii, up to a constant that does not depend on the
    /// parameters.
    fn log_density(&self, radii: &[f64]) -> f64;
}

/// A radius from the law, given that it is at most `ceiling`. None if no radius can be so small.
pub fn draw_below(law: &dyn RadiusLaw, ceiling: f64, rng: &mut Rng) -> Option<f64> {
    let probability = law.cdf(ceiling) * uniform(rng);
    (probability > 0.0).then(|| law.quantile(probability).min(ceiling))
}

/// A radius in non-centred form. An update of the law's parameters keeps this form fixed, so that
/// the radius moves with the law and stays below its ceiling. In this form the radius's density,
/// with the Jacobian, is the law's mass below the ceiling.
#[derive(Clone, Copy, Default)]
pub struct Quantile {
    pub ceiling: f64,
    /// The distribution function at the radius, under the law truncated at the ceiling.
    pub probability: f64,
}

impl Quantile {
    /// The quantile of a radius below a ceiling, and the law's mass below that ceiling.
    #[inline]
    pub fn from_radius(law: &(impl RadiusLaw + ?Sized), radius: f64, ceiling: f64) -> (Self, f64) {
        let mass = law.cdf(ceiling);
        (Self { ceiling, probability: (law.cdf(radius) / mass).clamp(0.0, 1.0) }, mass)
    }

    /// Applies [`Self::under`] to each quantile. Returns the radii, and the sum of the logs of the
    /// masses. Without a law, there are no radii and the sum is zero.
    pub fn all_under(quantiles: &[Self], law: Option<&dyn RadiusLaw>) -> (Vec<f64>, f64) {
        let Some(law) = law else { return (Vec::new(), 0.0) };
        let mut masses = LogProduct::default();
        let radius = |quantile: &Self| {
            let (radius, mass) = quantile.under(law);
            masses.multiply(mass);
            radius
        };
        (quantiles.iter().map(radius).collect(), masses.ln())
    }

    /// The radius that has this quantile under a law, and that law's mass below the ceiling.
    #[inline]
    pub fn under(&self, law: &(impl RadiusLaw + ?Sized)) -> (f64, f64) {
        let mass = law.cdf(self.ceiling);
        (law.quantile(self.probability * mass).min(self.ceiling), mass)
    }
}

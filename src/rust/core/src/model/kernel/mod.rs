//! Repulsion kernels: how a survivor deletes the points born after it.
//!
//! A kernel is one file. The simulator and the general sampler take any that implements [`Kernel`].

mod disc;
mod normal;
mod shaped;
mod softcore;

pub use disc::{Disc, DiscPrior};
pub use normal::NormalRadii;
pub use shaped::Shaped;
pub use softcore::{Softcore, SoftcorePrior};

use crate::random::{uniform, Rng};

/// A kernel with fewer has zeros at the end.
pub type Parameters = [f64; 3];

/// A kernel with values for its parameters. Each survivor has a radius, and may delete each younger
/// point strictly within it, independently of other survivors.
///
/// The provided methods suit a disc with one radius, in which the probability is constant.
pub trait Kernel: Clone + Send + Sync {
    /// Whether each point has a radius of its own, which is then latent. Deletion within it must be
    /// certain, and the kernel must give the three functions of the radii's distribution.
    const OWN_RADII: bool;
    /// Whether [`Self::deletes`] is [`Self::prob`] throughout the disc, at any age.
    const FLAT: bool = true;
    /// The parameter that hierarchical pooling lets vary.
    const SIZE: usize = 0;

    /// The same kind of kernel, with other values.
    fn with(&self, parameters: Parameters) -> Self;
    fn parameters(&self) -> Parameters;
    fn is_valid(&self) -> bool;
    /// The largest radius that a point can have.
    fn reach(&self) -> f64;
    /// The largest probability of deletion.
    fn prob(&self) -> f64;
    /// Starting values for a pattern with this spacing, from three uniform numbers.
    fn guess(&self, spacing: f64, shares: [f64; 3]) -> Parameters;

    /// The probability that a survivor deletes a point within its radius, born `age` after it.
    #[inline]
    fn deletes(&self, _distance: f64, _age: f64) -> f64 {
        self.prob()
    }

    fn radius_cdf(&self, radius: f64) -> f64 {
        f64::from(u8::from(radius >= self.reach()))
    }

    fn radius_quantile(&self, _share: f64) -> f64 {
        self.reach()
    }

    fn radius_log_density(&self, _radius: f64) -> f64 {
        0.0
    }

    /// A term of the log prior that joins the parameters, which may have a `power`.
    fn log_coupling(&self, _power: f64) -> f64 {
        0.0
    }

    /// The radius of a newborn point.
    #[inline]
    fn draw_radius(&self, rng: &mut Rng) -> f64 {
        if Self::OWN_RADII {
            self.radius_quantile(uniform(rng))
        } else {
            self.reach()
        }
    }

    /// For a flat kernel, the probability of deletion under `count` older discs. This form stays
    /// accurate for a tiny probability.
    #[inline]
    fn deletion(&self, count: usize) -> f64 {
        (0..count).fold(0.0, |so_far, _| either(so_far, self.prob()))
    }

    /// For a flat kernel, the log probability of escaping `count` older discs.
    #[inline]
    fn log_escape(&self, count: usize) -> f64 {
        if count == 0 {
            0.0
        } else {
            count as f64 * (-self.prob()).ln_1p()
        }
    }
}

/// The probability of at least one of two independent events.
#[inline]
pub fn either(first: f64, second: f64) -> f64 {
    first + second * (1.0 - first)
}

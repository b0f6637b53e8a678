//! Repulsion kernels: how a survivor deletes the points born after it.

mod disc;
mod softcore;

pub use disc::{Disc, DiscPrior};
pub use softcore::{Softcore, SoftcorePrior};

use crate::random::Rng;

/// A kernel with values for its parameters. Each survivor has a radius, and deletes each younger
/// point strictly within it, independently, with one probability.
pub trait Kernel: Copy + Send + Sync {
    /// Whether each point has a radius of its own, which is then latent.
    const OWN_RADII: bool;

    fn from_parameters(parameters: [f64; 2]) -> Self;
    fn parameters(&self) -> [f64; 2];
    /// The largest radius that a point can have.
    fn reach(&self) -> f64;
    /// The radius of a newborn point.
    fn draw_radius(&self, rng: &mut Rng) -> f64;
    /// The probability of deletion within the radius.
    fn prob(&self) -> f64;
    fn is_valid(&self) -> bool;

    /// The probability of escaping `count` older discs.
    #[inline]
    fn escape(&self, count: usize) -> f64 {
        (1.0 - self.prob()).powi(count as i32)
    }

    /// One minus [`Self::escape`], in a form that stays accurate for a tiny probability.
    #[inline]
    fn deletion(&self, count: usize) -> f64 {
        (0..count).fold(0.0, |so_far, _| so_far + self.prob() * (1.0 - so_far))
    }

    /// The logarithm of [`Self::escape`], which does not underflow.
    #[inline]
    fn log_escape(&self, count: usize) -> f64 {
        if count == 0 {
            0.0
        } else {
            count as f64 * (-self.prob()).ln_1p()
        }
    }
}

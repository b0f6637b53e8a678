//! The family of kernels in which a point deletes younger ones within one common radius, with the
//! probability `prob`. The hardcore model is the case `prob = 1`.

use super::family::{KernelFamily, ShadowForm};
use super::profile::guess_disc;
use super::repulsion::{union_probability, Kernel};
use crate::model::prior::Prior;

/// The family's description. `size` is the index of the parameter that varies between patterns
/// under hierarchical pooling, which is the radius. `form` interprets the parameters, and `guess`
/// turns uniform numbers into starting values, given the typical `spacing` between points. A disc
/// has no profile by which deletion falls with distance, so `guess` ignores one and passes None.
/// `log_coupling`, the joint term of the log prior, is zero, since the priors are independent.
pub static DISC: KernelFamily = KernelFamily {
    name: "disc",
    parameters: &["radius", "prob"],
    size: 0,
    form: |values| ShadowForm {
        is_valid: true,
        radius: values[0],
        prob: values[1],
        ..ShadowForm::default()
    },
    guess: |spacing, uniforms, _| guess_disc(spacing, uniforms, None)[..].into(),
    log_coupling: |_, _| 0.0,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disc {
    pub radius: f64,
    pub prob: f64,
}

impl Disc {
    /// The disc with a kernel's largest radius, and with its `prob`. The kernel may be of any
    /// family.
    #[inline]
    pub fn from_kernel(kernel: &Kernel) -> Self {
        Self { radius: kernel.reach(), prob: kernel.prob() }
    }

    /// A copy of `kernel` with this disc's radius and `prob`. That kernel must be of the disc
    /// family.
    pub fn like(self, kernel: &Kernel) -> Kernel {
        kernel.with(&[self.radius, self.prob])
    }

    /// The probability that a point under `count` older discs is deleted, `1 - (1 - prob)^count`.
    /// It is accumulated one disc at a time, which stays accurate for a tiny `prob`.
    #[inline]
    pub fn deletion(&self, count: usize) -> f64 {
        (0..count).fold(0.0, |so_far, _| union_probability(so_far, self.prob))
    }

    /// The log probability that a point under `count` older discs is not deleted.
    #[inline]
    pub fn log_escape(&self, count: usize) -> f64 {
        if count == 0 {
            0.0
        } else {
            count as f64 * (-self.prob).ln_1p()
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DiscPrior {
    pub radius: Prior,
    pub prob: Prior,
}

impl DiscPrior {
    pub fn is_hardcore(&self) -> bool {
        self.prob.fixed() == Some(1.0)
    }
}

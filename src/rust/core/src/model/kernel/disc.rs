//! The family of kernels in which a point deletes younger ones within one common radius, with the
//! probability `prob`. The hardcore model is the case `prob = 1`.

use super::family::{KernelFamily, ShadowForm};
use super::profile::guess_disc;
use super::repulsion::{union_probability, Kernel};
use crate::model::prior::Prior;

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
    /// The disc with the reach and the largest probability of a kernel of any family.
    #[inline]
    pub fn from_kernel(kernel: &Kernel) -> Self {
        Self { radius: kernel.reach(), prob: kernel.prob() }
    }

    /// This disc as a kernel with the table of `kernel`, which must be of the family of discs.
    pub fn like(self, kernel: &Kernel) -> Kernel {
        kernel.with(&[self.radius, self.prob])
    }

    /// The probability of deletion under `count` older discs. This form stays accurate for a tiny
    /// probability.
    #[inline]
    pub fn deletion(&self, count: usize) -> f64 {
        (0..count).fold(0.0, |so_far, _| union_probability(so_far, self.prob))
    }

    /// The log probability of escaping `count` older discs.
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

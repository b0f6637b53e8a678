//! What a proposal is.

use crate::mcmc::Phase;
use crate::model::{Kernel, KernelPrior};
use crate::scan::learn_tilt;
use crate::state::{PatternState, View};

/// A new kernel for each pattern, and a change to the log level of each of its types.
pub struct Move {
    pub kernels: Vec<Kernel>,
    pub level_shifts: Vec<f64>,
    /// Of the kernel's prior, and of the reverse over the forward density.
    pub log_ratio: f64,
    /// The change in the score of a scan's table, if the radius came from that.
    pub rise: Option<f64>,
}

impl Move {
    /// By a symmetric change to the coordinates of the kernel.
    pub fn shifted<const D: usize>(
        views: &[View<D>],
        prior: &KernelPrior,
        shifts: &[f64],
        level_shifts: Vec<f64>,
    ) -> Self {
        let patterns = views.iter().step_by(views[0].state.kernel.types());
        let kernels: Vec<Kernel> =
            patterns.map(|view| prior.shift(&view.state.kernel, shifts, 1.0)).collect();
        let log_ratio = if kernels.iter().all(|kernel| prior.log_density(kernel).is_finite()) {
            prior.log_density(&kernels[0]) - prior.log_density(&views[0].state.kernel)
        } else {
            f64::NEG_INFINITY
        };
        Self { kernels, level_shifts, log_ratio, rise: None }
    }

    /// Takes in its whole log ratio.
    pub fn learn(&self, state: &mut PatternState, phase: Phase, log_ratio: f64) {
        learn_tilt(self.rise, state, phase, log_ratio);
    }
}

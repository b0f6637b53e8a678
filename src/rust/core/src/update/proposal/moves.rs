//! A Metropolis-Hastings proposal for the kernels and the baselines, with its part of the
//! acceptance ratio.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. A *scan* is an approximate
//! posterior of a disc's radius and probability of deletion, computed on a grid before the chains
//! start. A radius's *score* is its standardised distance from the scan's mean. The *tilt* is a
//! slope in the score, which warm-up learns and adds to the scan's log density.

use crate::mcmc::Phase;
use crate::model::{Kernel, KernelPrior, Values};
use crate::scan::learn_tilt;
use crate::state::{PatternView, TypeState};

/// A new kernel for each pattern, and a change to the log baseline of each of its types.
pub struct Move {
    pub kernels: Vec<Kernel>,
    pub baseline_shifts: Vec<Values>,
    /// The log ratio of the kernel's prior, plus that of the reverse over the forward proposal
    /// density.
    pub log_ratio: f64,
    /// The change in the radius's score, if the radius came from a scan.
    pub rise: Option<f64>,
}

impl Move {
    /// The proposal that adds `shifts` to each kernel's parameters, on the scales that the prior
    /// defines, such as logs and logits. The shifts must come from a symmetric distribution. The
    /// patterns share the parameters that move, so their prior counts once.
    pub fn shifted<const D: usize>(
        patterns: &[PatternView<D>],
        prior: &KernelPrior,
        shifts: &[f64],
        baseline_shifts: Vec<Values>,
    ) -> Self {
        let kernels: Vec<Kernel> =
            patterns.iter().map(|types| prior.shift(&types[0].state.kernel, shifts, 1.0)).collect();
        let log_ratio = if kernels.iter().all(|kernel| prior.log_density(kernel).is_finite()) {
            prior.log_density(&kernels[0]) - prior.log_density(&patterns[0][0].state.kernel)
        } else {
            f64::NEG_INFINITY
        };
        Self { kernels, baseline_shifts, log_ratio, rise: None }
    }

    /// In warm-up, corrects the scan's tilt from the move's whole log acceptance ratio.
    pub fn learn(&self, state: &mut TypeState, phase: Phase, log_ratio: f64) {
        learn_tilt(self.rise, state, phase, log_ratio);
    }
}

/// The shifts that leave every baseline as it is.
pub fn zero_baseline_shifts<const D: usize>(patterns: &[PatternView<D>]) -> Vec<Values> {
    vec![Values::from_elem(0.0, patterns[0].len()); patterns.len()]
}

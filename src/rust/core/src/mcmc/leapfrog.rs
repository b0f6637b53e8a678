//! A trajectory of Hamiltonian Monte Carlo, by the leapfrog method.

use super::phase::Phase;
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};

/// A log density with a gradient.
pub trait Differentiable {
    /// Finds the gradient at a position. The result is not finite outside the support.
    fn differentiate(&mut self, position: &[f64]) -> f64;
    fn gradient(&self) -> &[f64];
    /// The terms of the log density at the last position that [`Self::differentiate`] has left
    /// out, because only the ends of a trajectory need them.
    fn remainder(&self) -> f64;
}

/// Moves a position along a trajectory from a fresh momentum, and returns the fall in energy.
/// `strides` has each coordinate's step at a unit of momentum, which is zero if it is fixed.
pub fn leapfrog(
    target: &mut dyn Differentiable,
    position: &mut [f64],
    (strides, steps): (&[f64], usize),
    rng: &mut Rng,
) -> f64 {
    let mut momentum: Vec<f64> = position.iter().map(|_| normal(rng)).collect();
    let advance = |values: &mut [f64], rates: &[f64], time: f64| {
        for ((value, rate), stride) in values.iter_mut().zip(rates).zip(strides) {
            *value += time * stride * rate;
        }
    };
    let (mut smooth, mut previous) = (target.differentiate(position), position.to_vec());
    let before = 0.5 * dot(&momentum, &momentum) - smooth - target.remainder();
    for _ in 0..steps {
        advance(&mut momentum, target.gradient(), 0.5);
        previous.copy_from_slice(position);
        advance(position, &momentum, 1.0);
        smooth = target.differentiate(position);
        // At the end of a prior's range it stays and turns back, which is reversible too.
        if !smooth.is_finite() {
            position.copy_from_slice(&previous);
            momentum.iter_mut().for_each(|momentum| *momentum = -*momentum);
            smooth = target.differentiate(position);
        }
        advance(&mut momentum, target.gradient(), 0.5);
    }
    before - (0.5 * dot(&momentum, &momentum) - smooth - target.remainder())
}

/// The Robbins-Monro change in the log of the step, which brings the rate of acceptance to a
/// `target`, after a trajectory with some log ratio.
pub fn step_correction(log_ratio: f64, target: f64, phase: Phase) -> f64 {
    let acceptance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
    4.0 * ((phase.iteration + 10) as f64).powf(-0.6) * (acceptance - target)
}

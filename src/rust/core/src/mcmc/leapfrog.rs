//! A trajectory of Hamiltonian Monte Carlo, by the leapfrog method.

use super::phase::Phase;
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};

/// A log density with a gradient.
pub trait Differentiable {
    /// Finds the gradient at a position, and returns the log density without its
    /// [`Self::remainder`]. The result is not finite outside the support.
    fn differentiate(&mut self, position: &[f64]) -> f64;
    fn gradient(&self) -> &[f64];
    /// The terms of the log density at the last position that [`Self::differentiate`] has left
    /// out, because only the ends of a trajectory need them.
    fn remainder(&self) -> f64;
}

/// The steps between two checks of the energy.
pub const STEPS_PER_CHECK: usize = 4;

/// The fraction of a step's kick that comes before its drift, in the first step of each pair. The
/// second step mirrors the first.
#[derive(Clone, Copy)]
pub struct Splitting(pub f64);

impl Splitting {
    pub const LEAPFROG: Self = Self(0.5);
    /// The two-stage method with the least error (McLachlan, 1995). It is less stable than
    /// leapfrog, so it gains only where the errors of many coordinates add up. The steps must be
    /// even in number.
    pub const LEAST_ERROR: Self = Self(2.0 * 0.193_183);
}

/// A position and a momentum.
#[derive(Clone)]
pub struct Particle {
    pub position: Vec<f64>,
    momentum: Vec<f64>,
}

impl Particle {
    /// A particle with a fresh momentum.
    pub fn new(position: Vec<f64>, rng: &mut Rng) -> Self {
        Self { momentum: position.iter().map(|_| normal(rng)).collect(), position }
    }

    pub fn reverse_momentum(&mut self) {
        self.momentum.iter_mut().for_each(|momentum| *momentum = -*momentum);
    }

    /// Follows a trajectory, and returns the fall in energy. `strides` has each coordinate's step
    /// at a unit of momentum, which is zero if that coordinate is fixed.
    ///
    /// Returns None once the energies at the checks span more than a `tolerance`. The reverse
    /// trajectory has the same checks if `steps` is a multiple of [`STEPS_PER_CHECK`].
    pub fn travel(
        &mut self,
        target: &mut dyn Differentiable,
        (strides, steps, Splitting(outer)): (&[f64], usize, Splitting),
        tolerance: Option<f64>,
    ) -> Option<f64> {
        let kick = |momentum: &mut [f64], gradient: &[f64], fraction: f64| {
            for ((momentum, slope), stride) in momentum.iter_mut().zip(gradient).zip(strides) {
                *momentum += fraction * stride * slope;
            }
        };
        let mut smooth = target.differentiate(&self.position);
        let (first, mut previous) = (self.energy(smooth, target), self.position.clone());
        let [mut lowest, mut highest] = [first; 2];
        for step in 1..=steps {
            let before = if step % 2 == 1 { outer } else { 1.0 - outer };
            kick(&mut self.momentum, target.gradient(), before);
            std::mem::swap(&mut previous, &mut self.position);
            let moves = previous.iter().zip(&self.momentum).zip(strides);
            self.position.clear();
            self.position.extend(moves.map(|((from, momentum), stride)| from + stride * momentum));
            smooth = target.differentiate(&self.position);
            // At the end of a prior's range the particle stays and turns back, which is reversible
            // too.
            if !smooth.is_finite() {
                self.position.copy_from_slice(&previous);
                self.reverse_momentum();
                smooth = target.differentiate(&self.position);
            }
            kick(&mut self.momentum, target.gradient(), 1.0 - before);
            if let Some(tolerance) = tolerance.filter(|_| step % STEPS_PER_CHECK == 0) {
                let energy = self.energy(smooth, target);
                (lowest, highest) = (lowest.min(energy), highest.max(energy));
                if !(first + energy).is_finite() || highest - lowest > tolerance {
                    return None;
                }
            }
        }
        Some(first - self.energy(smooth, target))
    }

    fn energy(&self, smooth: f64, target: &dyn Differentiable) -> f64 {
        0.5 * dot(&self.momentum, &self.momentum) - smooth - target.remainder()
    }
}

/// The Robbins-Monro change in the log of the step, which brings the rate of acceptance to a
/// `target`, after a trajectory with some log ratio.
pub fn step_correction(log_ratio: f64, target: f64, phase: Phase) -> f64 {
    let acceptance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
    4.0 * ((phase.iteration + 10) as f64).powf(-0.6) * (acceptance - target)
}

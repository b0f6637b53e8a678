//! A trajectory of Hamiltonian Monte Carlo, by the leapfrog method.
//!
//! Each step is a *drift*, which moves the position along the momentum, between two *kicks*, which
//! move the momentum along the gradient of the log density.

use super::phase::Phase;
use crate::base::numeric::dot;
use crate::base::random::{normal, Rng};

/// A log density with a gradient.
pub trait Differentiable {
    /// Computes and stores the gradient of the whole log density at a position, and returns the log
    /// density without its [`Self::remainder`]. The result is not finite outside the support.
    fn differentiate(&mut self, position: &[f64]) -> f64;
    /// The gradient that [`Self::differentiate`] last stored.
    fn gradient(&self) -> &[f64];
    /// The terms of the log density at the last position that [`Self::differentiate`] has left out,
    /// because they are needed only where the energy is computed, as at the ends of a trajectory.
    fn remainder(&self) -> f64;
}

/// The number of steps between two checks that the energy has stayed within its tolerance.
pub const STEPS_PER_CHECK: usize = 4;

/// How a step's whole kick is split in two. The number is the fraction that comes before the drift
/// in the first, third, fifth... steps. In the other steps that fraction comes after the drift, so
/// each pair of steps is symmetric.
#[derive(Clone, Copy)]
pub struct Splitting(pub f64);

impl Splitting {
    pub const LEAPFROG: Self = Self(0.5);
    /// The two-stage method with the least error (McLachlan, 1995). Two steps here make one of its
    /// steps, so they must be even in number, and its constant is doubled. It is less stable than
    /// leapfrog, so it gains only where the errors of many coordinates add up.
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

    /// Moves the particle along a trajectory of some `steps`, and returns the fall in energy, which
    /// is the log acceptance ratio. `step_sizes` has the step size of each coordinate, which is
    /// zero if that coordinate is fixed. The mass matrix is the identity.
    ///
    /// With a `tolerance`, the trajectory is abandoned, and None returned, once the energies at the
    /// start and at the checks span more than it or are not finite. The reverse trajectory has the
    /// same checks if `steps` is a multiple of [`STEPS_PER_CHECK`].
    pub fn travel(
        &mut self,
        target: &mut dyn Differentiable,
        (step_sizes, steps, Splitting(first_fraction)): (&[f64], usize, Splitting),
        tolerance: Option<f64>,
    ) -> Option<f64> {
        let kick = |momentum: &mut [f64], gradient: &[f64], fraction: f64| {
            for ((momentum, slope), step_size) in momentum.iter_mut().zip(gradient).zip(step_sizes)
            {
                *momentum += fraction * step_size * slope;
            }
        };
        let mut partial_log_density = target.differentiate(&self.position);
        let (first_energy, mut previous) =
            (self.energy(partial_log_density, target), self.position.clone());
        let [mut lowest, mut highest] = [first_energy; 2];
        for step in 1..=steps {
            let before = if step % 2 == 1 { first_fraction } else { 1.0 - first_fraction };
            kick(&mut self.momentum, target.gradient(), before);
            std::mem::swap(&mut previous, &mut self.position);
            let moves = previous.iter().zip(&self.momentum).zip(step_sizes);
            self.position.clear();
            self.position
                .extend(moves.map(|((from, momentum), step_size)| from + step_size * momentum));
            partial_log_density = target.differentiate(&self.position);
            // A drift that leaves the support is undone and the momentum reversed, which keeps the
            // trajectory reversible.
            if !partial_log_density.is_finite() {
                self.position.copy_from_slice(&previous);
                self.reverse_momentum();
                partial_log_density = target.differentiate(&self.position);
            }
            kick(&mut self.momentum, target.gradient(), 1.0 - before);
            if let Some(tolerance) = tolerance.filter(|_| step % STEPS_PER_CHECK == 0) {
                let energy = self.energy(partial_log_density, target);
                (lowest, highest) = (lowest.min(energy), highest.max(energy));
                if !(first_energy + energy).is_finite() || highest - lowest > tolerance {
                    return None;
                }
            }
        }
        Some(first_energy - self.energy(partial_log_density, target))
    }

    /// The Hamiltonian, given what [`Differentiable::differentiate`] returned at this position.
    fn energy(&self, partial_log_density: f64, target: &dyn Differentiable) -> f64 {
        0.5 * dot(&self.momentum, &self.momentum) - partial_log_density - target.remainder()
    }
}

/// The Robbins-Monro amount to add to the log of the step size after a trajectory whose log
/// acceptance ratio was `log_ratio`. The corrections shrink as the iterations go on, and bring the
/// mean probability of acceptance to the `target`.
pub fn step_correction(log_ratio: f64, target: f64, phase: Phase) -> f64 {
    let acceptance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
    4.0 * ((phase.iteration + 10) as f64).powf(-0.6) * (acceptance - target)
}

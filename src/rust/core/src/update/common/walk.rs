//! Adaptive Metropolis: a random walk on the kernel's coordinates and the log baseline, whose
//! covariance is learnt in warm-up.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The kernel's *coordinates*
//! are its parameters on the scales on which they move, such as logs and logits.

use nalgebra::{DMatrix, DVector};
use smallvec::SmallVec;

use super::interface::Iteration;
use crate::base::error::Result;
use crate::base::interrupt::poll;
use crate::base::random::{normal, uniform, Rng};
use crate::mcmc::{Moments, Phase};
use crate::model::{KernelPrior, Values};
use crate::state::TypeState;

/// The covariance that the walk starts with, as a function of row and column. The matrix is
/// diagonal, with very roughly the posterior variance that a number of `points` would give.
fn first_covariance(points: usize) -> impl Fn(usize, usize) -> f64 {
    move |i, j| if i == j { 4.0 / (points + 8) as f64 } else { 0.0 }
}

/// An update that changes no parameter, but calls [`learn_moments`] for each type of each pattern.
pub fn learn_walk<const D: usize>(
    Iteration { model, patterns, phase, .. }: &mut Iteration<D>,
) -> Result<()> {
    patterns.iter_mut().flatten().for_each(|view| learn_moments(&model.prior, view.state, *phase));
    Ok(())
}

/// In warm-up, adds the present state to the running mean and covariance of the kernel's
/// coordinates and the log baseline, which comes last. Early states get less weight, as they
/// precede convergence.
pub fn learn_moments(prior: &KernelPrior, state: &mut TypeState, phase: Phase) {
    if phase.warming_up {
        let mut position = prior.coordinates(state.kernel.values()).to_vec();
        position.push(state.lambda.ln());
        let first = || Moments::new(position.clone(), &first_covariance(state.times.len()));
        let moments = state.adaptation.walk.get_or_insert_with(first);
        moments.learn(position, 3.0 / (phase.iteration + 30) as f64);
    }
}

/// The random numbers behind one step of the walk, which all patterns share. [`Step::shifts`] turns
/// them into changes of the parameters.
pub struct Step {
    /// A standard normal number for each of the kernel's coordinates.
    normals: Values,
    /// The length of the step, as a multiple of the learnt standard deviations.
    scale: f64,
    /// Which of the kernel's coordinates move.
    moving: SmallVec<[bool; 4]>,
}

impl Step {
    /// Draws a step. At least half the time, all the free coordinates move. Otherwise one of them
    /// moves alone, which suits an L-shaped posterior.
    pub fn new(prior: &KernelPrior, rng: &mut Rng) -> Self {
        let count = prior.count();
        let chosen = ((2 * count).max(8) as f64 * uniform(rng)) as usize;
        let alone = chosen < count && prior.is_free(chosen);
        let moves = |k: usize| if alone { k == chosen } else { prior.is_free(k) };
        let moving: SmallVec<_> = (0..count).map(moves).collect();
        // The step can be longer if only the baseline moves. The median step is about half the
        // longest, and the shortest a twentieth.
        let longest = if moving.contains(&true) { 1.6 } else { 2.8 };
        let scale = longest * (-3.0 * uniform(rng).powi(2)).exp();
        Self { normals: prior.draw_each(normal, rng), scale, moving }
    }

    /// Returns the changes to the kernel's coordinates and to the log baseline, under the
    /// covariance that one type's `state` has learnt. Before both are scaled, the baseline's change
    /// is its regression on the kernel's, plus `noise` residual standard deviations. Nothing
    /// changes if the covariance has no Cholesky factor.
    pub fn shifts(&self, state: &TypeState, noise: f64) -> (Values, f64) {
        // Let the user interrupt. The argument measures the work.
        poll(self.normals.len().pow(2));
        // `baseline` is the index of the log baseline in the covariance.
        let (baseline, first) = (self.normals.len(), first_covariance(state.times.len()));
        let learnt_covariance =
            |i, j| state.adaptation.walk.as_ref().map_or(first(i, j), |m| m.covariance[(i, j)]);
        let moving: Vec<usize> =
            (0..baseline).filter(|&k| self.moving[k]).chain([baseline]).collect();
        // A little jitter on the diagonal keeps the matrix positive definite.
        let entry = |i: usize, j: usize| match learnt_covariance(moving[i], moving[j]) {
            variance if i == j => variance * (1.0 + 1e-6) + 1e-18,
            covariance => covariance,
        };
        let normals =
            DVector::from_fn(moving.len(), |k, _| *self.normals.get(moving[k]).unwrap_or(&noise));
        let mut shifts = Values::from_elem(0.0, baseline + 1);
        if let Some(factor) = DMatrix::from_fn(moving.len(), moving.len(), entry).cholesky() {
            let steps = factor.unpack() * normals;
            moving.iter().zip(&steps).for_each(|(&k, step)| shifts[k] = self.scale * step);
        }
        let baseline_shift = shifts.pop().unwrap_or(0.0);
        (shifts, baseline_shift)
    }
}

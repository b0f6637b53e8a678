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

/// The covariance that a posterior of a number of `points` has, very roughly.
fn first_covariance(points: usize) -> impl Fn(usize, usize) -> f64 {
    move |i, j| if i == j { 4.0 / (points + 8) as f64 } else { 0.0 }
}

/// Lets each type of each pattern learn its moments.
pub fn learn_walk<const D: usize>(
    Iteration { model, patterns, phase, .. }: &mut Iteration<D>,
) -> Result<()> {
    patterns.iter_mut().flatten().for_each(|view| learn_moments(&model.prior, view.state, *phase));
    Ok(())
}

/// In warm-up, adds the present state to the learnt moments. Early states get less weight, as they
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

/// The part of a step that all patterns share.
pub struct Step {
    normals: Values,
    scale: f64,
    /// Which of the kernel's coordinates move.
    moving: SmallVec<[bool; 4]>,
}

impl Step {
    /// Draws a step. Sometimes one coordinate moves alone, which suits an L-shaped posterior.
    pub fn new(prior: &KernelPrior, rng: &mut Rng) -> Self {
        let count = prior.count();
        let chosen = ((2 * count).max(8) as f64 * uniform(rng)) as usize;
        let alone = chosen < count && prior.is_free(chosen);
        let moves = |k: usize| if alone { k == chosen } else { prior.is_free(k) };
        let moving: SmallVec<_> = (0..count).map(moves).collect();
        let longest = if moving.contains(&true) { 1.6 } else { 2.8 };
        let scale = longest * (-3.0 * uniform(rng).powi(2)).exp();
        Self { normals: prior.draw_each(normal, rng), scale, moving }
    }

    /// One pattern's shifts of the kernel's coordinates, and of its log baseline. The baseline
    /// follows the kernel by regression, plus `noise` residual standard deviations.
    pub fn shifts(&self, state: &TypeState, noise: f64) -> (Values, f64) {
        poll(self.normals.len().pow(2));
        let (baseline, first) = (self.normals.len(), first_covariance(state.times.len()));
        let learnt_covariance =
            |i, j| state.adaptation.walk.as_ref().map_or(first(i, j), |m| m.covariance[(i, j)]);
        let moving: Vec<usize> =
            (0..baseline).filter(|&k| self.moving[k]).chain([baseline]).collect();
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

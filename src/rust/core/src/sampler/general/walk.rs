//! A random walk on the kernel's coordinates and the log level, shaped by what warm-up has seen.
//!
//! A state's `walk` holds the mean of these four, and then their covariance.

use nalgebra::{Matrix4, Vector4};

use super::KernelPrior;
use crate::model::Kernel;
use crate::random::{normal, uniform, Rng};
use crate::sampler::{Phase, State};

/// The index of the log level.
pub const LEVEL: usize = 3;
const LENGTH: usize = 20;

fn moments<K>(state: &State<K>) -> Option<(Vector4<f64>, Matrix4<f64>)> {
    let (mean, covariance) = (state.walk.len() == LENGTH).then(|| state.walk.split_at(4))?;
    Some((Vector4::from_column_slice(mean), Matrix4::from_column_slice(covariance)))
}

/// What a posterior of so many points has, very roughly.
fn first_covariance(points: usize) -> Matrix4<f64> {
    Matrix4::identity() * (4.0 / (points + 8) as f64)
}

/// Takes in the present state. Early ones fade, since the chain had not arrived.
pub fn learn<K: Kernel>(state: &mut State<K>, prior: &KernelPrior, phase: Phase) {
    let [first, second, third] = prior.coordinates(state.kernel.parameters());
    let position = Vector4::new(first, second, third, state.lambda.ln());
    let (mut mean, mut covariance) =
        moments(state).unwrap_or((position, first_covariance(state.times.len())));
    let (gain, offset) = (3.0 / (phase.iteration + 30) as f64, position - mean);
    mean += gain * offset;
    covariance += gain * (offset * offset.transpose() - covariance);
    state.walk = mean.iter().chain(&covariance).copied().collect();
}

/// The part of a step that all members share.
pub struct Step {
    normals: [f64; 3],
    scale: f64,
    /// Which of the kernel's coordinates move.
    moving: [bool; 3],
}

impl Step {
    /// Sometimes one coordinate moves alone, which follows an arm of the posterior.
    pub fn new(prior: &KernelPrior, rng: &mut Rng) -> Self {
        let mut moving = [0, 1, 2].map(|k| prior.is_free(k));
        let chosen = (8.0 * uniform(rng)) as usize;
        if moving.get(chosen) == Some(&true) {
            moving = [0, 1, 2].map(|k| k == chosen);
        }
        let longest = if moving.contains(&true) { 1.6 } else { 2.8 };
        let scale = longest * (-3.0 * uniform(rng).powi(2)).exp();
        Self { normals: [(); 3].map(|()| normal(rng)), scale, moving }
    }

    /// One member's shifts. Its level follows the kernel by regression, plus `noise` residual
    /// standard deviations.
    pub fn shifts<K>(&self, state: &State<K>, noise: f64) -> [f64; 4] {
        let learnt =
            moments(state).map_or(first_covariance(state.times.len()), |moments| moments.1);
        let moves = |k: usize| k == LEVEL || self.moving[k];
        let covariance = Matrix4::from_fn(|i, j| match (moves(i) && moves(j), i == j) {
            (true, true) => learnt[(i, j)] * (1.0 + 1e-6) + 1e-18,
            (true, false) => learnt[(i, j)],
            (false, diagonal) => f64::from(u8::from(diagonal)),
        });
        let normals = Vector4::from_fn(|k, _| if k == LEVEL { noise } else { self.normals[k] });
        let shifts = covariance.cholesky().map_or(Vector4::zeros(), |factor| factor.l() * normals);
        std::array::from_fn(|k| if moves(k) { self.scale * shifts[k] } else { 0.0 })
    }
}

//! An MCMC update of the standard deviation of normal random effects, given those effects.

use super::slice;
use crate::base::random::Rng;

/// Returns the next value of a log standard deviation after the `current` one, by slice sampling.
/// The `deviations` are independent normals with mean zero and that standard deviation. They stay
/// fixed, so this is the centred parametrisation. `log_prior` is the log prior density of the log
/// standard deviation.
pub fn next_log_sd(
    log_prior: &dyn Fn(f64) -> f64,
    deviations: &[f64],
    current: f64,
    rng: &mut Rng,
) -> f64 {
    let (count, squares) = (deviations.len() as f64, deviations.iter().map(|x| x * x).sum::<f64>());
    let density = &mut |log_sd: f64| {
        log_prior(log_sd) - count * log_sd - 0.5 * squares * (-2.0 * log_sd).exp()
    };
    // The width is about four of the likelihood's standard deviations, `1 / sqrt(2 count)`.
    slice::stepping_out(density, current, 3.0 / count.sqrt(), rng)
}

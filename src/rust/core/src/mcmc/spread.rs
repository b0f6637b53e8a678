//! The standard deviation of normal deviations, given those deviations.

use super::slice;
use crate::base::random::Rng;

/// The centred update of the log of a standard deviation, by slice sampling. `log_prior` is the log
/// prior density of the log standard deviation, and the `deviations` are independent normals round
/// zero.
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
    slice::stepping_out(density, current, 3.0 / count.sqrt(), rng)
}

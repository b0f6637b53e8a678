//! The deletion probability, which the samplers move on the logit scale.

use super::slice;
use crate::model::Prior;
use crate::random::Rng;

/// Beyond these logits a probability would round to 0 or to 1.
pub const LOGITS: [f64; 2] = [-700.0, 36.0];

pub fn logit(prob: f64) -> f64 {
    (prob / (1.0 - prob)).ln()
}

pub fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// The log prior of the logit of a probability; zero if that is fixed.
pub fn log_prior(prior: &Prior, prob: f64) -> f64 {
    if prior.is_free() {
        prior.log_density(prob) + (prob * (1.0 - prob)).ln()
    } else {
        0.0
    }
}

/// A slice update under any likelihood. `spread` guesses the standard deviation of the logit.
pub fn draw(
    prior: &Prior,
    mut log_likelihood: impl FnMut(f64) -> f64,
    current: f64,
    spread: f64,
    rng: &mut Rng,
) -> f64 {
    let start = logit(current);
    let at = |x: f64| if x == start { current } else { logistic(x) };
    let density = |x: f64| match log_prior(prior, at(x)) {
        log_prior if log_prior.is_finite() && x > LOGITS[0] => log_prior + log_likelihood(at(x)),
        _ => f64::NEG_INFINITY,
    };
    at(slice::stepping(density, start, 4.0 * spread, rng))
}

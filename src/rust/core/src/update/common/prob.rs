//! A slice update of the deletion probability of discs, which all patterns share, on its logit.
//!
//! A *close pair* is two observed points within the radius, which adds a factor `1 - prob` to the
//! likelihood.

use crate::base::error::Result;
use crate::base::numeric::{logistic, logit, LOGIT_RANGE};
use crate::base::random::Rng;
use crate::mcmc::slice;
use crate::model::{Disc, Prior};
use crate::state::View;

/// Returns the new probability. `log_likelihood` has every term but those of the close pairs. From
/// the number of close pairs, `spread` guesses the standard deviation of the logit.
pub fn update(
    views: &mut [View],
    prior: &Prior,
    log_likelihood: impl FnMut(f64) -> f64,
    spread: impl Fn(usize) -> f64,
) -> Result<f64> {
    let counts = views.iter_mut().map(|view| view.close_pairs(view.state.kernel.reach()));
    let close_pairs = counts.sum::<Result<usize>>()?;
    let (current, spread) = (views[0].state.kernel.prob(), spread(close_pairs));
    let prob = next((current, prior), close_pairs, log_likelihood, spread, &mut views[0].state.rng);
    for View { state, .. } in views {
        state.kernel = Disc { prob, ..Disc::from_kernel(&state.kernel) }.like(&state.kernel);
    }
    Ok(prob)
}

/// The slice update itself, given the number of `close_pairs`.
pub fn next(
    (current, prior): (f64, &Prior),
    close_pairs: usize,
    mut log_likelihood: impl FnMut(f64) -> f64,
    spread: f64,
    rng: &mut Rng,
) -> f64 {
    let start = logit(current);
    let at = |x: f64| if x == start { current } else { logistic(x) };
    let density = &mut |x: f64| match prior.on_logit_scale(at(x)) {
        log_prior if log_prior.is_finite() && x > LOGIT_RANGE[0] => {
            let escapes = Disc { prob: at(x), radius: 0.0 }.log_escape(close_pairs);
            log_prior + escapes + log_likelihood(at(x))
        }
        _ => f64::NEG_INFINITY,
    };
    at(slice::stepping_out(density, start, 4.0 * spread, rng))
}

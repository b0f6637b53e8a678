//! A slice update of the deletion probability `prob` with which a point deletes a younger one
//! within its radius. All patterns share `prob`, and the update is on its logit.
//!
//! A *close pair* is two observed points within the radius, which adds a factor `1 - prob` to the
//! likelihood.

use crate::base::error::Result;
use crate::base::numeric::{logistic, logit, LOGIT_RANGE};
use crate::base::random::Rng;
use crate::mcmc::slice;
use crate::model::{Disc, Prior};
use crate::state::View;

/// Updates `prob` in the state of every pattern, and returns the new value. `views` has one entry
/// for each pattern, and all points have one radius, the kernel's `reach`.
///
/// `log_likelihood` is a function of `prob`, and has every term but those of the close pairs. From
/// the number of close pairs, `spread` guesses the posterior standard deviation of the logit.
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
        // Replace the probability, and keep the radius.
        state.kernel = Disc { prob, ..Disc::from_kernel(&state.kernel) }.like(&state.kernel);
    }
    Ok(prob)
}

/// Returns the value of `prob` that follows the `current` one, and stores nothing. The arguments
/// are as in [`update`], but `spread` is the guess itself.
pub fn next(
    (current, prior): (f64, &Prior),
    close_pairs: usize,
    mut log_likelihood: impl FnMut(f64) -> f64,
    spread: f64,
    rng: &mut Rng,
) -> f64 {
    let start = logit(current);
    // The probability at a logit. The current value comes back without rounding.
    let prob_at = |x: f64| if x == start { current } else { logistic(x) };
    let density = &mut |x: f64| match prior.on_logit_scale(prob_at(x)) {
        log_prior if log_prior.is_finite() && x > LOGIT_RANGE[0] => {
            // This is `close_pairs * log(1 - prob)`, whatever the radius.
            let escapes = Disc { prob: prob_at(x), radius: 0.0 }.log_escape(close_pairs);
            log_prior + escapes + log_likelihood(prob_at(x))
        }
        _ => f64::NEG_INFINITY,
    };
    prob_at(slice::stepping_out(density, start, 4.0 * spread, rng))
}

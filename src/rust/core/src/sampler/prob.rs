//! The deletion probability, which all sites share and the samplers move on the logit scale.

use super::member::Member;
use super::slice;
use crate::error::Result;
use crate::model::{Disc, Kernel, Prior};
use crate::numeric::{logistic, logit};

/// Beyond these logits a probability would round to 0 or to 1.
pub const LOGITS: [f64; 2] = [-700.0, 36.0];

/// The log prior of the logit of a probability; zero if that is fixed.
pub fn log_prior(prior: &Prior, prob: f64) -> f64 {
    if prior.is_free() {
        prior.log_density(prob) + (prob * (1.0 - prob)).ln()
    } else {
        0.0
    }
}

impl Member<'_, Disc> {
    /// The number of observed pairs within a radius. Each is one escape from deletion.
    pub fn close_pairs(&mut self, radius: f64) -> Result<usize> {
        Ok(self.work.neighbours.pair_distances(&self.site.pattern, radius)?.len())
    }
}

/// A slice update, which returns the new value. `log_likelihood` has all but the close pairs, and
/// from their number `spread` guesses the standard deviation of the logit.
pub fn update(
    members: &mut [Member<Disc>],
    prior: &Prior,
    mut log_likelihood: impl FnMut(&mut [Member<Disc>], f64) -> f64,
    spread: impl Fn(usize) -> f64,
) -> Result<f64> {
    let counts = members.iter_mut().map(|member| member.close_pairs(member.state.kernel.radius));
    let close_pairs = counts.sum::<Result<usize>>()?;
    let (kernel, mut rng) = (members[0].state.kernel, members[0].state.rng.clone());
    let start = logit(kernel.prob);
    let at = |x: f64| if x == start { kernel.prob } else { logistic(x) };
    let density = |x: f64| match log_prior(prior, at(x)) {
        log_prior if log_prior.is_finite() && x > LOGITS[0] => {
            let escapes = Disc { prob: at(x), ..kernel }.log_escape(close_pairs);
            log_prior + escapes + log_likelihood(members, at(x))
        }
        _ => f64::NEG_INFINITY,
    };
    let prob = at(slice::stepping(density, start, 4.0 * spread(close_pairs), &mut rng));
    members[0].state.rng = rng;
    members.iter_mut().for_each(|member| member.state.kernel.prob = prob);
    Ok(prob)
}

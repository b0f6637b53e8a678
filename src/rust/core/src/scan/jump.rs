//! Proposing the radius and the deletion probability together.
//!
//! The radius comes from the scan's approximate posterior, or now and then from a random walk,
//! which does not rely on the scan. The logit of `prob` keeps its standardised distance from the
//! scan's ridge.
//!
//! The *scan* is an approximate posterior of a disc's radius and `prob`, its probability of
//! deletion, which is computed before the chains run. Its *ridge* is the conditional posterior of
//! the logit of `prob` at each radius, with a mean (`centre`) and a standard deviation (`spread`).
//! A radius's *score* is its standardised distance from the scan's mean. The *tilt* corrects the
//! scan's log density by `tilt * score`. A chain learns it in warm-up, and keeps it as
//! `adaptation.correction`.

use super::posterior::{Proposal, RadiusPosterior};
use crate::base::numeric::{logistic, logit};
use crate::base::random::{normal, uniform, Rng};
use crate::mcmc::Phase;
use crate::model::{Disc, DiscPrior, Prior};
use crate::state::TypeState;

/// The limit on the absolute value of the tilt.
const MAX_TILT: f64 = 3.0;

/// A proposed move from one disc to another.
#[derive(Clone, Copy)]
pub struct Jump {
    pub from: Disc,
    pub to: Disc,
    /// The log of the reverse proposal's density over the forward one's, plus the log Jacobian, in
    /// the log radius and the logit of `prob`.
    pub log_proposal: f64,
    /// The change in the radius's score, or None if the radius was not drawn from the scan.
    pub rise: Option<f64>,
}

impl Jump {
    /// A jump that stays at the present disc.
    pub fn at(from: Disc) -> Self {
        Self { from, to: from, log_proposal: 0.0, rise: None }
    }

    /// Proposes a jump from the disc `from`, for data with `count` points. `prob_prior` is the
    /// prior of `prob`. The radius takes a random-walk step with the probability
    /// `walk_probability`, and otherwise comes from `proposal`. Returns None if the old or the new
    /// radius is above the scan's range.
    pub fn new(
        (posterior, proposal): (&RadiusPosterior, &mut Proposal),
        (from, prob_prior): (Disc, &Prior),
        walk_probability: f64,
        count: usize,
        TypeState { adaptation, rng, .. }: &mut TypeState,
    ) -> Option<Self> {
        let walks = uniform(rng) < walk_probability;
        let (radius, log_radius_ratio) = if walks {
            (from.radius * step_at_any_scale(count, rng).exp(), 0.0)
        } else {
            proposal.draw(posterior, adaptation.correction, from.radius, rng)
        };
        (radius.max(from.radius) <= posterior.largest_radius()).then(|| {
            let (to, log_jacobian) = follow_ridge(from, radius, prob_prior, posterior);
            let rise = (!walks).then(|| posterior.score(radius) - posterior.score(from.radius));
            Self { from, to, log_proposal: log_radius_ratio + log_jacobian, rise }
        })
    }

    /// The same jump, with a normal step added to the new logit of `prob`. The step's standard
    /// deviation is `length` times the ridge's.
    pub fn across(self, posterior: &RadiusPosterior, length: f64, rng: &mut Rng) -> Self {
        let step = length * posterior.ridge(self.to.radius).spread * normal(rng);
        Self { to: Disc { prob: logistic(logit(self.to.prob) + step), ..self.to }, ..self }
    }

    /// The terms of the log acceptance ratio that come from the prior, the proposal and the
    /// Jacobian.
    pub fn log_ratio(&self, prior: &DiscPrior) -> f64 {
        log_prior(prior, self.to) - log_prior(prior, self.from) + self.log_proposal
    }
}

/// Adapts the tilt in warm-up, by regressing the log acceptance ratio on the rise in the score. A
/// perfect approximation would leave that log ratio at zero. `rise` is the jump's change in score,
/// and `log_ratio` its whole log acceptance ratio. Each call takes one clipped stochastic-gradient
/// step.
pub fn learn_tilt(rise: Option<f64>, state: &mut TypeState, phase: Phase, log_ratio: f64) {
    if let Some(rise) = rise.filter(|_| phase.warming_up && log_ratio.is_finite()) {
        let gain = 3.0 / (phase.iteration + 8) as f64;
        let step = gain * log_ratio.clamp(-4.0, 4.0) * rise / (1.0 + rise * rise);
        state.adaptation.correction =
            (state.adaptation.correction + step).clamp(-MAX_TILT, MAX_TILT);
    }
}

/// A normal step whose standard deviation is log-uniform between about `1 / (4 * count)` and 1.
/// That covers the scales on which the posterior of a log radius can vary, given `count` points.
pub fn step_at_any_scale(count: usize, rng: &mut Rng) -> f64 {
    (4.0 * (count + 1) as f64).powf(-uniform(rng)) * normal(rng)
}

/// The log prior density of the log radius and the logit of `prob`.
fn log_prior(prior: &DiscPrior, Disc { radius, prob }: Disc) -> f64 {
    prior.radius.log_density(radius) + radius.ln() + prior.prob.on_logit_scale(prob)
}

/// The disc at a new radius whose logit of `prob` has the same standardised distance from the
/// ridge, and the log Jacobian of the move in that logit. If its `prior` fixes `prob`, only the
/// radius changes.
fn follow_ridge(
    from: Disc,
    radius: f64,
    prior: &Prior,
    posterior: &RadiusPosterior,
) -> (Disc, f64) {
    if !prior.is_free() {
        return (Disc { radius, ..from }, 0.0);
    }
    let (old, new) = (posterior.ridge(from.radius), posterior.ridge(radius));
    let stretch = new.spread / old.spread;
    let prob = logistic(new.centre + stretch * (logit(from.prob) - old.centre));
    (Disc { radius, prob }, stretch.ln())
}

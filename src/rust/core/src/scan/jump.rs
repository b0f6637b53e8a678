//! Proposing the radius and the deletion probability together.
//!
//! The radius comes from the table, or now and then from a random walk, which does not rely on it.
//! The logit of `prob` keeps its standardised distance from the table's ridge.

use super::table::{Proposal, Table};
use crate::base::numeric::{logistic, logit};
use crate::base::random::{normal, uniform, Rng};
use crate::mcmc::Phase;
use crate::model::{Disc, DiscPrior, Prior};
use crate::state::PatternState;

const MAX_TILT: f64 = 3.0;

pub struct Jump {
    pub to: Disc,
    /// Of the prior, the proposal and the Jacobian.
    pub log_ratio: f64,
    /// The change in the table's score, if the radius came from the table.
    pub rise: Option<f64>,
}

impl Jump {
    /// For `count` points. `walk_share` is the probability of a random walk. None past the table.
    pub fn new(
        (table, proposal): (&Table, &mut Proposal),
        prior: &DiscPrior,
        walk_share: f64,
        count: usize,
        state: &mut PatternState,
    ) -> Option<Self> {
        let (from, rng) = (Disc::of(&state.kernel), &mut state.rng);
        let walks = uniform(rng) < walk_share;
        let (radius, log_radius_ratio) = if walks {
            (from.radius * step_at_any_scale(count, rng).exp(), 0.0)
        } else {
            proposal.draw(table, state.learnt.correction, from.radius, rng)
        };
        (radius.max(from.radius) <= table.largest_radius()).then(|| {
            let (to, log_jacobian) = follow_ridge(from, radius, &prior.prob, table);
            let log_ratio =
                log_prior(prior, to) - log_prior(prior, from) + log_radius_ratio + log_jacobian;
            let rise = (!walks).then(|| table.score(radius) - table.score(from.radius));
            Self { to, log_ratio, rise }
        })
    }

    /// A random walk of `prob` alone, about as long as the ridge is wide.
    pub fn across(table: &Table, prior: &DiscPrior, from: Disc, rng: &mut Rng) -> Self {
        let step = 2.0 * table.ridge(from.radius).spread * normal(rng);
        let to = Disc { prob: logistic(logit(from.prob) + step), ..from };
        Self { to, log_ratio: log_prior(prior, to) - log_prior(prior, from), rise: None }
    }

    /// A perfect table would leave a whole log ratio of zero. This regresses it on the score.
    pub fn learn_tilt(&self, state: &mut PatternState, phase: Phase, log_ratio: f64) {
        if let Some(rise) = self.rise.filter(|_| phase.warming_up && log_ratio.is_finite()) {
            let gain = 3.0 / (phase.iteration + 8) as f64;
            let step = gain * log_ratio.clamp(-4.0, 4.0) * rise / (1.0 + rise * rise);
            state.learnt.correction = (state.learnt.correction + step).clamp(-MAX_TILT, MAX_TILT);
        }
    }
}

/// A step at any of the scales on which a posterior of `count` points can vary.
pub fn step_at_any_scale(count: usize, rng: &mut Rng) -> f64 {
    (4.0 * (count + 1) as f64).powf(-uniform(rng)) * normal(rng)
}

/// Of the log radius and the logit of `prob`.
fn log_prior(prior: &DiscPrior, Disc { radius, prob }: Disc) -> f64 {
    prior.radius.log_density(radius) + radius.ln() + prior.prob.on_logit_scale(prob)
}

/// The kernel at a new radius, and the log Jacobian of the move in the logit of `prob`.
fn follow_ridge(from: Disc, radius: f64, prior: &Prior, table: &Table) -> (Disc, f64) {
    if !prior.is_free() {
        return (Disc { radius, ..from }, 0.0);
    }
    let (old, new) = (table.ridge(from.radius), table.ridge(radius));
    let stretch = new.spread / old.spread;
    let prob = logistic(new.centre + stretch * (logit(from.prob) - old.centre));
    (Disc { radius, prob }, stretch.ln())
}

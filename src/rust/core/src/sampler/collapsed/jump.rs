//! The radius and the deletion probability together, while the gaps are held.
//!
//! The radius comes from the scan's table, or now and then from a random walk, which does not
//! rely on the table. The logit of `prob` keeps its standardised distance from the table's ridge.

use super::Collapsed;
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern};
use crate::model::{Disc, DiscPrior, Kernel, Prior};
use crate::random::{accept, normal, uniform};
use crate::sampler::prob::{self, logistic, logit};
use crate::sampler::scan::Table;
use crate::sampler::State;

const WALK_SHARE: f64 = 0.08;
const MAX_TILT: f64 = 3.0;

impl Collapsed {
    pub fn jump(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        (lambda, prior): (&Prior, &DiscPrior),
        table: &Table,
        warming_up: bool,
        state: &mut State<Disc>,
    ) -> Result<()> {
        let (from, rng) = (state.kernel, &mut state.rng);
        let walks = uniform(rng) < WALK_SHARE;
        let (radius, log_radius_ratio) = if walks {
            // Every scale at which a posterior of this many points can vary.
            let scale = (4.0 * (pattern.len() + 1) as f64).powf(-uniform(rng));
            (from.radius * (scale * normal(rng)).exp(), 0.0)
        } else {
            self.proposal.draw(table, state.tuning, from.radius, rng)
        };
        let (to, log_jacobian) = follow_ridge(from, radius, &prior.prob, table);
        if to.radius > table.largest_radius() {
            return Ok(());
        }
        let mut without_areas = |kernel: Disc| -> Result<f64> {
            let close_pairs = neighbours.pair_distances(pattern, kernel.radius)?.len();
            let log_radius = prior.radius.log_density(kernel.radius) + kernel.radius.ln();
            let log_prob = prob::log_prior(&prior.prob, kernel.prob);
            Ok(log_radius + log_prob + kernel.log_escape(close_pairs))
        };
        let mut log_ratio = without_areas(to)? - without_areas(from)?;
        log_ratio += log_radius_ratio + log_jacobian;
        if log_ratio == f64::NEG_INFINITY {
            return Ok(());
        }

        self.radii.clear();
        self.radii.resize(pattern.len(), to.radius);
        let weight = self.weigh_proposal(pattern, neighbours, lambda, &state.times, to.prob)?;
        log_ratio += weight.log_density - self.weight.log_density;
        if accept(log_ratio, &mut state.rng) {
            self.adopt_proposal(weight, to, state);
        }
        if warming_up && !walks && log_ratio.is_finite() {
            learn_tilt(state, log_ratio, table.score(to.radius) - table.score(from.radius));
        }
        Ok(())
    }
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

/// A perfect table would leave a log ratio of zero. This regresses what is left on the score.
fn learn_tilt(state: &mut State<Disc>, log_ratio: f64, rise: f64) {
    let gain = 3.0 / (state.iteration + 8) as f64;
    let step = gain * log_ratio.clamp(-4.0, 4.0) * rise / (1.0 + rise * rise);
    state.tuning = (state.tuning + step).clamp(-MAX_TILT, MAX_TILT);
}

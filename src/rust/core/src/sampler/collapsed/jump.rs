//! The radius and the deletion probability together, while the gaps are held.
//!
//! The radius comes from the scan's table, or now and then from a random walk, which does not
//! rely on the table. The logit of `prob` keeps its standardised distance from the table's ridge.

use super::Collapsed;
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern};
use crate::model::{Disc, DiscPrior, Kernel, Prior};
use crate::random::{accept, normal, uniform, Rng};
use crate::sampler::prob::{self, logistic, logit};
use crate::sampler::scan::Table;
use crate::sampler::State;

const WALK_SHARE: f64 = 0.15;

impl Collapsed {
    pub fn jump(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        (lambda, prior): (&Prior, &DiscPrior),
        table: &Table,
        state: &mut State<Disc>,
    ) -> Result<()> {
        let from = state.kernel;
        let (to, log_proposal_ratio) = propose(from, prior, table, pattern.len(), &mut state.rng);
        if to.radius > table.largest_radius() {
            return Ok(());
        }
        let mut without_areas = |kernel: Disc| -> Result<f64> {
            let close_pairs = neighbours.pair_distances(pattern, kernel.radius)?.len();
            let log_radius = prior.radius.log_density(kernel.radius) + kernel.radius.ln();
            let log_prob = prob::log_prior(&prior.prob, kernel.prob);
            Ok(log_radius + log_prob + kernel.log_escape(close_pairs))
        };
        let log_ratio = without_areas(to)? - without_areas(from)? + log_proposal_ratio;
        if log_ratio == f64::NEG_INFINITY {
            return Ok(());
        }

        self.radii.clear();
        self.radii.resize(pattern.len(), to.radius);
        let weight = self.weigh_proposal(pattern, neighbours, lambda, &state.times, to.prob)?;
        if accept(log_ratio + weight.log_density - self.weight.log_density, &mut state.rng) {
            self.adopt_proposal(weight, to, state);
        }
        Ok(())
    }
}

/// A kernel, and the log of the reverse over the forward density in log radius and logit `prob`.
fn propose(from: Disc, prior: &DiscPrior, table: &Table, n: usize, rng: &mut Rng) -> (Disc, f64) {
    let (radius, log_ratio) = if uniform(rng) < WALK_SHARE {
        // Every scale at which a posterior of n points can vary.
        let scale = (4.0 * (n + 1) as f64).powf(-uniform(rng));
        (from.radius * (scale * normal(rng)).exp(), 0.0)
    } else {
        let radius = table.propose(rng);
        (radius, table.log_proposal(from.radius) - table.log_proposal(radius))
    };
    if !prior.prob.is_free() {
        return (Disc { radius, ..from }, log_ratio);
    }
    let (old, new) = (table.ridge(from.radius), table.ridge(radius));
    let stretch = new.spread / old.spread;
    let prob = logistic(new.centre + stretch * (logit(from.prob) - old.centre));
    (Disc { radius, prob }, log_ratio + stretch.ln())
}

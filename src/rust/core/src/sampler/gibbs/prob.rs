//! The deletion probability given the thinned events.
//!
//! Each observed pair within the radius is one escape. An event under k discs has likelihood
//! `1 - (1 - prob)^k`, which is not conjugate to any prior.

use super::Gibbs;
use crate::model::{Disc, Kernel, Prior};
use crate::sampler::{prob, State};

impl<const D: usize> Gibbs<D> {
    pub fn update_prob(&mut self, prior: &Prior, close_pairs: usize, state: &mut State<Disc>) {
        let (events, counts) = (&self.thinned.events, &mut self.levels);
        counts.clear();
        counts.resize(events.iter().map(|event| event.shadows + 1).max().unwrap_or(0), 0.0);
        events.iter().for_each(|event| counts[event.shadows] += 1.0);

        let log_likelihood = |prob: f64| {
            let kernel = Disc { prob, ..state.kernel };
            let seen = counts.iter().enumerate().filter(|(_, count)| **count > 0.0);
            let deleted: f64 = seen.map(|(k, count)| count * kernel.deletion(k).ln()).sum();
            deleted + kernel.log_escape(close_pairs)
        };
        let spread = (1.0 / (1 + events.len()) as f64 + 1.0 / (1 + close_pairs) as f64).sqrt();
        state.kernel.prob =
            prob::draw(prior, log_likelihood, state.kernel.prob, spread, &mut state.rng);
    }
}

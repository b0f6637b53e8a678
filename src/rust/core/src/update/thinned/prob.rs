//! The deletion probability given the thinned events.
//!
//! An event under k discs has likelihood `1 - (1 - prob)^k`, which is not conjugate to any prior.

use super::primary::Primary;
use crate::base::error::Result;
use crate::model::{Disc, Prior};
use crate::state::View;
use crate::update::common::prob;

pub fn update_prob(views: &mut [View], primary: &[Primary<2>], prior: &Prior) -> Result<()> {
    // The number of events under each number of discs.
    let mut counts = Vec::with_capacity(16);
    for event in primary.iter().flat_map(|primary| &primary.thinned.events) {
        counts.resize(counts.len().max(event.shadows + 1), 0.0);
        counts[event.shadows] += 1.0;
    }
    let log_likelihood = |prob: f64| {
        let disc = Disc { radius: 0.0, prob };
        let seen = counts.iter().enumerate().filter(|(_, count)| **count > 0.0);
        seen.map(|(shadows, count)| count * disc.deletion(shadows).ln()).sum()
    };
    let events: f64 = counts.iter().sum();
    let spread = |pairs: usize| (1.0 / (1.0 + events) + 1.0 / (1 + pairs) as f64).sqrt();
    prob::update(views, prior, log_likelihood, spread).map(drop)
}

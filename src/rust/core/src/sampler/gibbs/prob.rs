//! The deletion probability given the thinned events.
//!
//! An event under k discs has likelihood `1 - (1 - prob)^k`, which is not conjugate to any prior.

use crate::error::Result;
use crate::model::{Disc, Kernel, Prior};
use crate::sampler::member::Member;
use crate::sampler::prob;

pub fn update_prob(members: &mut [Member<Disc>], prior: &Prior) -> Result<()> {
    let mut counts = std::mem::take(&mut members[0].work.gibbs.levels);
    counts.clear();
    for event in members.iter().flat_map(|member| &member.work.gibbs.thinned.events) {
        counts.resize(counts.len().max(event.shadows + 1), 0.0);
        counts[event.shadows] += 1.0;
    }
    let log_likelihood = |_: &mut [Member<Disc>], prob: f64| {
        let kernel = Disc { radius: 0.0, prob };
        let seen = counts.iter().enumerate().filter(|(_, count)| **count > 0.0);
        seen.map(|(shadows, count)| count * kernel.deletion(shadows).ln()).sum()
    };
    let events: f64 = counts.iter().sum();
    let spread =
        |close_pairs: usize| (1.0 / (1.0 + events) + 1.0 / (1 + close_pairs) as f64).sqrt();
    prob::update(members, prior, log_likelihood, spread)?;
    members[0].work.gibbs.levels = counts;
    Ok(())
}

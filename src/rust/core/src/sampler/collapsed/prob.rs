//! The deletion probability while the gaps are held. The open areas are polynomials in it, so
//! trying a value needs no geometry.

use super::Collapsed;
use crate::error::Result;
use crate::model::{Disc, Prior};
use crate::sampler::member::Member;
use crate::sampler::prob;

/// `spread` guesses the standard deviation of the logit.
pub fn update_prob(members: &mut [Member<Disc>], prior: &Prior, spread: f64) -> Result<()> {
    let mut exposed = members[0].state.kernel.prob;
    let mut weigh = |members: &mut [Member<Disc>], prob: f64| {
        let stale = std::mem::replace(&mut exposed, prob) != prob;
        let log_weight = |member: &mut Member<Disc>| {
            let Collapsed { current, gaps, weight, .. } = &mut member.work.collapsed;
            if stale {
                current.expose(prob, gaps.order());
                *weight = gaps.weigh(current.open());
            }
            weight.log_density
        };
        members.iter_mut().map(log_weight).sum()
    };
    let prob = prob::update(members, prior, &mut weigh, |_| spread)?;
    weigh(members, prob);
    Ok(())
}

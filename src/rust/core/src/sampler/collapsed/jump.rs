//! The radius and the deletion probability together, while the gaps are held.

use crate::error::Result;
use crate::model::{Disc, DiscPrior, Kernel};
use crate::random::{accept, uniform};
use crate::sampler::member::{count_points, Member};
use crate::sampler::scan::{walk, Jump, Table};
use crate::sampler::{Phase, Population};

/// For members that share one kernel. `walk_share` is the probability of a random walk.
pub fn jump(
    members: &mut [Member<Disc>],
    prior: &DiscPrior,
    table: &Table,
    walk_share: f64,
    phase: Phase,
) -> Result<()> {
    let count = count_points(members);
    let Member { state, work, .. } = &mut members[0];
    if let Some(jump) = Jump::new((table, &mut work.proposal), prior, walk_share, count, state) {
        let (log_ratio, _) = try_kernels(members, |_| jump.to, jump.log_ratio)?;
        jump.learn_tilt(members[0].state, phase, log_ratio);
    }
    Ok(())
}

/// Moves the mean or the spread of the sites' log radii, and each radius with it. Updates given the
/// radii are slow when each site says little. No radius may pass its site's limit.
pub fn move_population(
    members: &mut [Member<Disc>],
    prior: &Population,
    limits: impl Iterator<Item = f64>,
    population: &mut [f64; 2],
) -> Result<()> {
    let (count, rng) = (count_points(members), &mut members[0].state.rng);
    let [mean, sd] = *population;
    let new = if prior.sdlog.is_free() && uniform(rng) < 0.5 {
        [mean, sd * (3.0 * walk(count, rng)).exp()]
    } else {
        [mean + walk(count, rng), sd]
    };
    let carry = |kernel: Disc| Disc {
        radius: (new[0] + new[1] / sd * (kernel.radius.ln() - mean)).exp(),
        ..kernel
    };
    let within = members.iter().zip(limits).all(|(m, limit)| carry(m.state.kernel).radius <= limit);
    if within && try_kernels(members, carry, prior.log_prior(new) - prior.log_prior(*population))?.1
    {
        *population = new;
    }
    Ok(())
}

/// Adds the likelihood to the log ratio of changing each member's kernel, and decides. Returns the
/// whole ratio and the decision.
fn try_kernels(
    members: &mut [Member<Disc>],
    change: impl Fn(Disc) -> Disc,
    mut log_ratio: f64,
) -> Result<(f64, bool)> {
    for member in members.iter_mut() {
        let (from, to) = (member.state.kernel, change(member.state.kernel));
        if log_ratio > f64::NEG_INFINITY {
            log_ratio += to.log_escape(member.close_pairs(to.radius)?)
                - from.log_escape(member.close_pairs(from.radius)?);
        }
    }
    if log_ratio == f64::NEG_INFINITY || log_ratio.is_nan() {
        return Ok((f64::NEG_INFINITY, false));
    }
    for member in members.iter_mut() {
        let (to, radii) = (change(member.state.kernel), &mut member.work.collapsed.radii);
        radii.clear();
        radii.resize(member.state.radii.len(), to.radius);
        log_ratio += member.weigh_proposal(to.prob)?;
    }
    let accepted = accept(log_ratio, &mut members[0].state.rng);
    if accepted {
        members.iter_mut().for_each(|member| member.adopt_proposal(change(member.state.kernel)));
    }
    Ok((log_ratio, accepted))
}

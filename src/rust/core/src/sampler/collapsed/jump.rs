//! The radius and the deletion probability together, while the gaps are held.
//!
//! The radius comes from the scan's table, or now and then from a random walk, which does not
//! rely on the table. The logit of `prob` keeps its standardised distance from the table's ridge.

use crate::error::Result;
use crate::model::{Disc, DiscPrior, Kernel, Prior};
use crate::numeric::{logistic, logit};
use crate::random::{accept, normal, uniform, Rng};
use crate::sampler::member::Member;
use crate::sampler::scan::Table;
use crate::sampler::{prob, Phase, Population, State};

const MAX_TILT: f64 = 3.0;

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
    let (from, rng) = (state.kernel, &mut state.rng);
    let walks = uniform(rng) < walk_share;
    let (radius, log_radius_ratio) = if walks {
        (from.radius * walk(count, rng).exp(), 0.0)
    } else {
        work.collapsed.proposal.draw(table, state.tuning, from.radius, rng)
    };
    if radius > table.largest_radius() {
        return Ok(());
    }
    let (to, log_jacobian) = follow_ridge(from, radius, &prior.prob, table);
    let log_prior = |kernel: Disc| {
        prior.radius.log_density(kernel.radius)
            + kernel.radius.ln()
            + prob::log_prior(&prior.prob, kernel.prob)
    };
    let log_ratio = log_prior(to) - log_prior(from) + log_radius_ratio + log_jacobian;
    let (log_ratio, _) = try_kernels(members, |_| to, log_ratio)?;
    if phase.warming_up && !walks && log_ratio.is_finite() {
        let rise = table.score(to.radius) - table.score(from.radius);
        learn_tilt(members[0].state, phase, log_ratio, rise);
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

fn count_points(members: &[Member<Disc>]) -> usize {
    members.iter().map(|member| member.site.pattern.len()).sum()
}

/// A step at any of the scales on which a posterior of `count` points can vary.
fn walk(count: usize, rng: &mut Rng) -> f64 {
    (4.0 * (count + 1) as f64).powf(-uniform(rng)) * normal(rng)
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
fn learn_tilt(state: &mut State<Disc>, phase: Phase, log_ratio: f64, rise: f64) {
    let gain = 3.0 / (phase.iteration + 8) as f64;
    let step = gain * log_ratio.clamp(-4.0, 4.0) * rise / (1.0 + rise * rise);
    state.tuning = (state.tuning + step).clamp(-MAX_TILT, MAX_TILT);
}

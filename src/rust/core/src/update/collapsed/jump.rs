//! Metropolis-Hastings moves of the radius of discs, while the gaps are held.

use super::held::HeldGaps;
use crate::base::error::Result;
use crate::base::random::{accept, uniform};
use crate::mcmc::Phase;
use crate::model::{Disc, LogRadii, Population};
use crate::scan::{step_at_any_scale, Group, Jump};
use crate::state::{count_points, View};

/// Decides on a jump of the radius and the deletion probability, for patterns that share both.
pub fn try_jump(
    views: &mut [View],
    held: &mut [HeldGaps],
    jump: &Jump,
    phase: Phase,
) -> Result<()> {
    let (log_ratio, _) = try_discs(views, held, &|_| jump.to, jump.log_ratio)?;
    jump.learn_tilt(views[0].state, phase, log_ratio);
    Ok(())
}

/// A non-centred random walk: it moves the mean or the spread of the log radii, and each radius with
/// it. Updates given the radii are slow when each pattern says little.
pub fn move_population(
    views: &mut [View],
    held: &mut [HeldGaps],
    groups: &[Group],
    prior: &Population,
    log_radii: &mut LogRadii,
) -> Result<()> {
    let (count, rng, old) = (count_points(views), &mut views[0].state.rng, *log_radii);
    let new = if prior.sdlog.is_free() && uniform(rng) < 0.5 {
        LogRadii { sd: old.sd * (3.0 * step_at_any_scale(count, rng)).exp(), ..old }
    } else {
        LogRadii { mean: old.mean + step_at_any_scale(count, rng), ..old }
    };
    let carry = |disc: Disc| Disc {
        radius: (new.mean + new.sd / old.sd * (disc.radius.ln() - old.mean)).exp(),
        ..disc
    };
    let is_exact = |(view, group): (&View, &Group)| {
        carry(Disc::of(&view.state.kernel)).radius <= group.limit()
    };
    let log_ratio = prior.log_prior(new) - prior.log_prior(old);
    if views.iter().zip(groups).all(is_exact) && try_discs(views, held, &carry, log_ratio)?.1 {
        *log_radii = new;
    }
    Ok(())
}

/// Adds the likelihood to the log ratio of changing each pattern's disc, and decides. Returns the
/// whole ratio and the decision.
fn try_discs(
    views: &mut [View],
    held: &mut [HeldGaps],
    change: &dyn Fn(Disc) -> Disc,
    mut log_ratio: f64,
) -> Result<(f64, bool)> {
    let changed = |view: &View| change(Disc::of(&view.state.kernel));
    for view in views.iter_mut() {
        let (from, to) = (Disc::of(&view.state.kernel), changed(view));
        if log_ratio > f64::NEG_INFINITY {
            log_ratio += to.log_escape(view.close_pairs(to.radius)?)
                - from.log_escape(view.close_pairs(from.radius)?);
        }
    }
    if log_ratio == f64::NEG_INFINITY || log_ratio.is_nan() {
        return Ok((f64::NEG_INFINITY, false));
    }
    for (view, held) in views.iter_mut().zip(&mut *held) {
        let (to, count) = (changed(view), view.pattern.len());
        log_ratio += held.propose(view, std::iter::repeat(to.radius).take(count), to.prob)?;
    }
    let accepted = accept(log_ratio, &mut views[0].state.rng);
    for (view, held) in views.iter_mut().zip(held).filter(|_| accepted) {
        held.adopt(view, changed(view).kernel());
    }
    Ok((log_ratio, accepted))
}

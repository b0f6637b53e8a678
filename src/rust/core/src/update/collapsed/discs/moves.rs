//! Updates the radius and the probability of deletion that all patterns share, while their orders
//! of birth are held fixed.
//!
//! The *free area* is the integral over the window of the probability that a new event would
//! survive.
//!
//! Each function takes one entry of `views` and one of `held` for each pattern. The view has the
//! pattern's data and state. The [`HeldDiscs`] has the birth times and any free factor `lambda` of
//! the intensity in coordinates that stay fixed, so that both change to suit the disc. It gives the
//! log density of those coordinates under any disc, with the deleted events integrated out. That
//! density lacks a factor `1 - prob` for each pair of observed points within the radius, which the
//! updates supply.

use super::held::HeldDiscs;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns, WORK_PER_POINT};
use crate::base::random::accept;
use crate::model::{Disc, Prior};
use crate::state::{count_points, View};
use crate::update::common::prob;

/// Accepts or rejects a Metropolis-Hastings move to the disc `to`. `log_ratio` must have the terms
/// of the prior and the proposal. Returns the whole log acceptance ratio, likelihood included.
pub fn try_disc(
    views: &mut [View],
    held: &mut [HeldDiscs],
    to: Disc,
    mut log_ratio: f64,
) -> Result<f64> {
    let from = Disc::from_kernel(&views[0].state.kernel);
    for view in views.iter_mut() {
        if log_ratio > f64::NEG_INFINITY {
            log_ratio += to.log_escape(view.close_pairs(to.radius)?)
                - from.log_escape(view.close_pairs(from.radius)?);
        }
    }
    if log_ratio == f64::NEG_INFINITY || log_ratio.is_nan() {
        return Ok(f64::NEG_INFINITY);
    }
    // A guess at the running time, which decides how many threads share the patterns.
    let work = WORK_PER_POINT * count_points(&*views);
    let with_held = views.iter_mut().zip(&mut *held);
    for term in map_patterns(with_held, work, |(view, held)| held.propose(view, to)) {
        log_ratio += term?;
    }
    if accept(log_ratio, &mut views[0].state.rng) {
        views.iter_mut().zip(held).for_each(|(view, held)| held.adopt(view, to));
    }
    Ok(log_ratio)
}

/// A slice update of the probability of deletion. `spread` is about the posterior standard
/// deviation of its logit. The free areas are polynomials in the probability, so trying a value
/// needs no geometry.
pub fn update_prob(
    views: &mut [View],
    held: &mut [HeldDiscs],
    prior: &Prior,
    spread: f64,
) -> Result<()> {
    // The probability for which `held` was last computed.
    let mut last_prob = views[0].state.kernel.prob();
    let mut log_density_at = |prob: f64| {
        if std::mem::replace(&mut last_prob, prob) != prob {
            held.iter_mut().for_each(|held| held.reweigh(prob));
        }
        held.iter().map(|held| held.present.log_density).sum()
    };
    let prob = prob::update(views, prior, &mut log_density_at, |_| spread)?;
    // Leave `held` at the probability that was chosen.
    log_density_at(prob);
    Ok(())
}

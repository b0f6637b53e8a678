//! Updates the radius and the probability of deletion that all patterns share, while their orders
//! of birth are held fixed.
//!
//! The *free area* is the integral over the window of the probability that a new event would
//! survive.

use super::held::HeldDiscs;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns, WORK_PER_POINT};
use crate::base::random::accept;
use crate::model::{Disc, Prior};
use crate::state::{count_points, View};
use crate::update::common::prob;

/// Adds the likelihood to the log ratio of a Metropolis-Hastings move to another disc, and decides.
/// Returns the whole ratio.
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

/// A slice update of the deletion probability, whose logit has about the standard deviation
/// `spread`. The free areas are polynomials in the probability, so trying a value needs no
/// geometry.
pub fn update_prob(
    views: &mut [View],
    held: &mut [HeldDiscs],
    prior: &Prior,
    spread: f64,
) -> Result<()> {
    let mut weighed = views[0].state.kernel.prob();
    let mut weigh = |prob: f64| {
        if std::mem::replace(&mut weighed, prob) != prob {
            held.iter_mut().for_each(|held| held.reweigh(prob));
        }
        held.iter().map(|held| held.present.log_density).sum()
    };
    let prob = prob::update(views, prior, &mut weigh, |_| spread)?;
    weigh(prob);
    Ok(())
}

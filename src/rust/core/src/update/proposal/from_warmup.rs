//! Proposals from the mean and the covariance that warm-up learns.

use super::moves::Move;
use crate::base::random::{normal, uniform};
use crate::model::KernelPrior;
use crate::state::View;
use crate::update::common::walk::Step;

/// The share of an estimated shape's walks that are made in the shares of its knots.
const IN_SHARES: f64 = 0.5;

/// A random walk of the free parameters, which the patterns share, and of each one's level.
pub fn walk<const D: usize>(views: &mut [View<D>], prior: &KernelPrior) -> Move {
    if let Some(plain) = prior.in_shares().filter(|_| uniform(&mut views[0].state.rng) < IN_SHARES)
    {
        return walk_one(views, &plain);
    }
    let mut rng = views[0].state.rng.clone();
    let (step, spread) = (Step::new(prior, &mut rng), (views.len() as f64).powf(-0.5));
    let each = views.iter().map(|view| step.shifts(view.state, spread * normal(&mut rng)));
    let (shifts, level_shifts): (Vec<_>, Vec<_>) = each.unzip();
    views[0].state.rng = rng;
    Move::shifted(views, prior, &shifts[0], level_shifts)
}

/// That of one coordinate, at any scale, with the levels as they are. Half the time it is the first.
fn walk_one<const D: usize>(views: &mut [View<D>], prior: &KernelPrior) -> Move {
    let (free, rng): (Vec<usize>, _) = (prior.free().collect(), &mut views[0].state.rng);
    let index = *free.get((2.0 * uniform(rng) * free.len() as f64) as usize).unwrap_or(&free[0]);
    let mut shifts = prior.axis(index);
    shifts[index] = 3.0 * 0.05_f64.powf(uniform(rng).powi(2)) * normal(rng);
    Move::shifted(views, prior, &shifts, vec![0.0; views.len()])
}

//! Updates the *baseline* `lambda`, the constant that multiplies one type's relative intensity. Its
//! likelihood is `lambda^count * exp(-lambda * exposure)`.
//!
//! If the thinned events, which older survivors deleted, are given, then `count` is the number of
//! all events, surviving or thinned, and `exposure` is the integral of the relative intensity over
//! the window. If they are integrated out, `count` is the number of survivors, and `exposure` is
//! the integral, over locations and birth times, of the relative intensity times the probability
//! that an event there would survive. The survivors are the points of the view's pattern: the
//! observed ones, and any latent ones that the sampler has added.
//!
//! A [`View`] holds the model and the state of one type in one pattern.

use crate::base::random::{gamma, poisson, Rng};
use crate::mcmc::slice;
use crate::model::{Family, Prior};
use crate::state::View;

/// The floor on a rate, which is needed because a gamma draw with a tiny shape can underflow to
/// zero.
const SMALLEST_RATE: f64 = 1e-300;

pub fn update_baseline<const D: usize>(view: &mut View<D>, count: usize, exposure: f64) {
    let (prior, state) = (view.baseline_prior(), &mut *view.state);
    state.lambda = next_poisson_rate(&prior, state.lambda, count as f64, exposure, &mut state.rng);
}

/// Updates the rate of a Poisson count: by a conjugate draw where the prior allows one, and
/// otherwise by slice sampling from the `current` rate.
pub fn next_poisson_rate(
    prior: &Prior,
    current: f64,
    count: f64,
    exposure: f64,
    rng: &mut Rng,
) -> f64 {
    let next = match prior.family {
        Family::Fixed(value) => value,
        Family::Gamma { shape, rate } => gamma(shape + count, rng) / (rate + exposure),
        Family::Flat { .. } if prior.lower == 0.0 => gamma(1.0 + count, rng) / exposure,
        _ => {
            let density = &mut |x: f64| prior.log_density(x) + count * x.ln() - x * exposure;
            // The slice's width is about three posterior standard deviations of the log rate.
            slice::on_log(density, current, 3.0 / (1.0 + count).sqrt(), rng)
        }
    };
    next.max(SMALLEST_RATE)
}

/// Updates the baseline with the thinned events integrated out, and then draws their number, which
/// is Poisson given the baseline.
pub fn update_baseline_given_exposure<const D: usize>(view: &mut View<D>, exposure: f64) {
    update_baseline(view, view.pattern.len(), exposure);
    // The thinned events have the part of the integrated relative intensity that the survivors do
    // not.
    let thinned_exposure = (view.weighted_area() - exposure).max(0.0);
    view.state.n_thinned = poisson(view.state.lambda * thinned_exposure, &mut view.state.rng);
}

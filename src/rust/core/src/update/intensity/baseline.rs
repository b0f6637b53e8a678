//! Updates the intensity's *baseline*, its scale `lambda`, whose likelihood is
//! `lambda^count * exp(-lambda * exposure)`.
//!
//! Given the thinned events, `count` is all primary events and `exposure` the window's area.
//! Without them, `count` is the observed points and `exposure` the volume that escapes the shadow.
//!
//! The *thinned events* are the latent events that older survivors deleted. The *primary events*
//! are all the events before thinning, whether or not they survive. A survivor's *shadow* is the
//! region in which it may delete younger events.

use crate::base::random::{gamma, poisson, Rng};
use crate::mcmc::slice;
use crate::model::{Family, Prior};
use crate::state::View;

/// A gamma draw with a tiny shape can underflow.
const SMALLEST: f64 = 1e-300;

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
            slice::on_log(density, current, 3.0 / (1.0 + count).sqrt(), rng)
        }
    };
    next.max(SMALLEST)
}

/// Updates the baseline without the thinned events, and then draws their number as a Poisson count.
pub fn update_baseline_given_exposure<const D: usize>(view: &mut View<D>, exposure: f64) {
    update_baseline(view, view.pattern.len(), exposure);
    let closed = (view.weighted_area() - exposure).max(0.0);
    view.state.n_thinned = poisson(view.state.lambda * closed, &mut view.state.rng);
}

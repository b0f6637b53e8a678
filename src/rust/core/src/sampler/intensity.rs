//! The intensity, whose likelihood is `lambda^count * exp(-lambda * exposure)`.
//!
//! Given the thinned events, `count` is all primary events and `exposure` the window's area.
//! Without them, `count` is the observed points and `exposure` the volume that escapes the shadow.

use super::{slice, State};
use crate::model::{Family, Prior};
use crate::random::gamma;

/// A gamma draw with a tiny shape can underflow.
const SMALLEST: f64 = 1e-300;

pub fn update<K>(state: &mut State<K>, prior: &Prior, count: f64, exposure: f64) {
    let rng = &mut state.rng;
    let lambda = match prior.family {
        Family::Fixed(value) => value,
        Family::Gamma { shape, rate } => gamma(shape + count, rng) / (rate + exposure),
        Family::Flat { .. } if prior.lower == 0.0 => gamma(1.0 + count, rng) / exposure,
        _ => {
            let density = |x: f64| prior.log_density(x) + count * x.ln() - x * exposure;
            slice::on_log(density, state.lambda, 3.0 / (1.0 + count).sqrt(), rng)
        }
    };
    state.lambda = lambda.max(SMALLEST);
}

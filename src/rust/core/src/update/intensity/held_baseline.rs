//! A reparametrisation in which the intensity's *baseline*, its scale `lambda`, follows a move of
//! the kernel, which it would otherwise pin. Of a pattern of n points, the *exposure* V is the
//! integral over locations and times of the probability that an event would survive.
//!
//! We hold `lambda (V + b)`, where b is the rate of the baseline's prior. With the Jacobian, the
//! density is then `prior(lambda) lambda^(n + 1) exp(-lambda V)`.
//!
//! No one rate suits a wide log-normal prior. There b is an auxiliary variable, which is drawn from
//! a gamma with rate lambda. Given it, the prior is nearly an exponential with that rate.

use crate::area::offset;
use crate::base::random::{gamma, normal, Rng};
use crate::model::Prior;
use crate::state::View;

/// The shape of the auxiliary rate's gamma distribution. This value cancels the prior's slope,
/// which in the log of lambda is -1 at the median, and about -3 where a pattern is jammed.
const AUXILIARY_SHAPE: f64 = 2.0;

/// What the held coordinates come to under one kernel.
#[derive(Clone, Copy, Default)]
pub struct ImpliedBaseline {
    pub log_density: f64,
    pub lambda: f64,
    /// V, the integral of the free area over time.
    pub exposure: f64,
}

#[derive(Clone, Copy, Default)]
pub struct HeldBaseline {
    prior: Prior,
    count: f64,
    area: f64,
    rate: f64,
    is_auxiliary: bool,
    /// The coordinate that is held, `lambda (V + b)`.
    pub scaled: f64,
    /// The constant c that the gaps add to each free area.
    pub offset: f64,
}

impl HeldBaseline {
    /// The coordinate for one type, with no value until [`Self::hold`] is called.
    pub fn new<const D: usize>(view: &View<D>) -> Self {
        let (prior, area) = (view.baseline_prior(), view.weighted_area());
        let (rate, offset) = (prior.gamma_like().rate, offset(prior.exponential_rate(), area));
        Self { prior, count: view.pattern.len() as f64, area, rate, offset, ..Self::default() }
    }

    pub fn hold(&mut self, lambda: f64, exposure: f64) {
        self.scaled = lambda * (exposure + self.rate);
    }

    pub fn has_auxiliary_rate(&self) -> bool {
        self.prior.is_wide_log_normal()
    }

    /// Draws any auxiliary rate, given the baseline. [`Self::hold`] must follow.
    pub fn draw_rate(&mut self, lambda: f64, rng: &mut Rng) {
        if self.has_auxiliary_rate() {
            self.rate = gamma(AUXILIARY_SHAPE, rng) / lambda;
            (self.offset, self.is_auxiliary) = (offset(self.rate, self.area), true);
        }
    }

    /// Whether the prior says much less than the points do.
    pub fn is_vague(&self) -> bool {
        self.prior.is_free() && self.prior.gamma_like().shape < 3.0 + 0.25 * self.count
    }

    /// A symmetric proposal for the log of what is held.
    pub fn walk(&mut self, rng: &mut Rng) {
        self.scaled *=
            (2.0 * normal(rng) / (self.count + self.prior.gamma_like().shape).sqrt()).exp();
    }

    /// The log prior density of a baseline, given any auxiliary rate.
    pub fn log_prior(&self, lambda: f64) -> f64 {
        let of_rate = || AUXILIARY_SHAPE * lambda.ln() - self.rate * lambda;
        self.prior.log_density(lambda) + if self.is_auxiliary { of_rate() } else { 0.0 }
    }

    pub fn weigh(&self, exposure: f64) -> ImpliedBaseline {
        let lambda = self.prior.fixed().unwrap_or(self.scaled / (exposure + self.rate));
        let log_density =
            self.log_prior(lambda) + (self.count + 1.0) * lambda.ln() - lambda * exposure;
        ImpliedBaseline { log_density, lambda, exposure }
    }

    /// Clamps a baseline that rounding may have taken just past an end of its prior.
    pub fn within_prior(&self, lambda: f64) -> f64 {
        lambda.clamp(self.prior.lower, self.prior.upper)
    }
}

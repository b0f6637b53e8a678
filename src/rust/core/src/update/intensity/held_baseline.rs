//! A reparametrisation that lets the *baseline* `lambda`, the constant that multiplies one type's
//! intensity, change along with the kernel. Keeping the baseline at its present value would leave
//! the kernel little room to move.
//!
//! Given n observed points, the baseline's likelihood is `lambda^n exp(-lambda V)`. The *exposure*
//! V, which depends on the kernel, is the integral over locations and birth times of the relative
//! intensity times the probability that an event would survive.
//!
//! While the kernel moves we *hold* `lambda (V + b)` fixed, where b is the rate of a gamma
//! distribution that resembles the baseline's prior. With the Jacobian, the density is then
//! `prior(lambda) lambda^(n + 1) exp(-lambda V)`.
//!
//! No one rate suits a wide log-normal prior. There b is an auxiliary variable, which is drawn from
//! a gamma with rate lambda. Given it, the prior is nearly an exponential with that rate.

use crate::area::offset;
use crate::base::random::{gamma, normal, Rng};
use crate::model::Prior;
use crate::state::View;

/// The shape of the auxiliary rate's gamma distribution. Given that rate, the prior gains the
/// factor `lambda^shape`, and this value roughly cancels the slope of the log prior density against
/// log lambda. That slope is -1 at the median, and about -3 at the high baselines of a pattern that
/// has no room for more points.
const AUXILIARY_SHAPE: f64 = 2.0;

/// The baseline that the held value implies under one kernel.
#[derive(Clone, Copy, Default)]
pub struct ImpliedBaseline {
    /// The log of the density in the module's header.
    pub log_density: f64,
    pub lambda: f64,
    /// The exposure V under that kernel.
    pub exposure: f64,
}

/// The reparametrised baseline of one type in one pattern.
#[derive(Clone, Copy, Default)]
pub struct HeldBaseline {
    prior: Prior,
    /// The number n of observed points.
    count: f64,
    /// The integral of the relative intensity over the window.
    area: f64,
    /// The rate b.
    rate: f64,
    /// Whether `rate` was drawn by [`Self::draw_rate`].
    is_auxiliary: bool,
    /// The coordinate that is held, `lambda (V + b)`.
    pub scaled: f64,
    /// A positive constant for the updates that also reparametrise the gaps between birth times.
    /// They add it to the area that is still open to a new survivor in each gap. The constant is
    /// the rate of an exponential that stands in for the prior, with a tiny floor.
    pub offset: f64,
}

impl HeldBaseline {
    /// Sets up the reparametrisation. The held value is unset until [`Self::hold`] is called.
    pub fn new<const D: usize>(view: &View<D>) -> Self {
        let (prior, area) = (view.baseline_prior(), view.weighted_area());
        let (rate, offset) = (prior.gamma_like().rate, offset(prior.exponential_rate(), area));
        Self { prior, count: view.pattern.len() as f64, area, rate, offset, ..Self::default() }
    }

    /// Sets the held value from the present baseline and exposure.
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

    /// Whether the baseline is free, and its prior is worth fewer than `3 + n / 4` points. A gamma
    /// prior is worth as many points as its shape.
    pub fn is_vague(&self) -> bool {
        self.prior.is_free() && self.prior.gamma_like().shape < 3.0 + 0.25 * self.count
    }

    /// Takes a random-walk step in the log of the held value, as a symmetric proposal. The step's
    /// standard deviation is about twice the posterior's.
    pub fn walk(&mut self, rng: &mut Rng) {
        self.scaled *=
            (2.0 * normal(rng) / (self.count + self.prior.gamma_like().shape).sqrt()).exp();
    }

    /// The log prior density of a baseline, given any auxiliary rate.
    pub fn log_prior(&self, lambda: f64) -> f64 {
        let from_auxiliary_rate = || AUXILIARY_SHAPE * lambda.ln() - self.rate * lambda;
        self.prior.log_density(lambda) + if self.is_auxiliary { from_auxiliary_rate() } else { 0.0 }
    }

    /// The baseline and its density under a kernel that has this exposure.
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

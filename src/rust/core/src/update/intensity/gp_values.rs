//! Updates the values and the hyperparameters of a Gaussian process that is represented exactly, by
//! its values at a finite set of events and with no grid.
//!
//! The intensity is an upper bound times the logistic of the process. The events are a Poisson
//! process at that bound, and each became *primary*, and so took part in the Matérn thinning, with
//! the logistic of the process as its probability. The likelihood is thus that of a logistic
//! regression.
//!
//! The events are listed with the observed points first, then the other primary events, then the
//! rest. The arguments `observed` and `primary` count the observed points and all the primary
//! events.

use std::f64::consts::TAU;

use crate::base::error::Result;
use crate::base::numeric::dot;
use crate::base::random::{normal, uniform, Rng};
use crate::geometry::AnyPoint;
use crate::mcmc::slice;
use crate::model::{Factor, GpPrior, KnownValue};

/// An update of the hyperparameters keeps fewer than this many values of the process fixed.
const MAX_HELD: usize = 60;

/// The log likelihood of the process's values at events, of which the first `primary` became
/// primary.
pub fn log_likelihood(values: &[f64], primary: usize) -> f64 {
    // The sum of `log(1 + exp(sign * value))`. To save time, eight terms are multiplied before one
    // logarithm is taken. Odds are capped at e^80, which is as good as impossible, so that the
    // product cannot overflow.
    let log_inverses = |values: &[f64], sign: f64| {
        let inverse = |value: &f64| 1.0 + (sign * value).min(80.0).exp();
        values.chunks(8).map(|chunk| chunk.iter().map(inverse).product::<f64>().ln()).sum::<f64>()
    };
    -log_inverses(&values[..primary], -1.0) - log_inverses(&values[primary..], 1.0)
}

/// The process's `values` at the events' `locations`, in both centred and whitened form.
pub struct GpValues<'a> {
    prior: &'a GpPrior,
    locations: &'a [AnyPoint],
    primary: usize,
    /// The logarithms of the standard deviation and the lengthscale.
    hyper: [f64; 2],
    /// The Cholesky factor L of the correlation matrix at the locations.
    factor: Factor,
    /// The whitened values, which are standard normal under the prior: `values = sd * L * white`.
    white: Vec<f64>,
    values: Vec<f64>,
}

impl<'a> GpValues<'a> {
    pub fn new(
        prior: &'a GpPrior,
        locations: &'a [AnyPoint],
        primary: usize,
        hyper: [f64; 2],
        values: Vec<f64>,
    ) -> Result<Self> {
        let factor = Factor::new(prior.covariance, hyper[1].exp(), locations)?;
        let white = whiten(&factor, hyper[0].exp(), &values);
        Ok(Self { prior, locations, primary, hyper, factor, white, values })
    }

    /// Turns whitened values into values of the process. This is the inverse of [`whiten`].
    fn colour(&self, white: &[f64]) -> Vec<f64> {
        let sd = self.hyper[0].exp();
        self.factor.multiply(white).into_iter().map(|value| sd * value).collect()
    }

    /// Elliptical slice sampling (Murray, Adams and MacKay, 2010).
    pub fn elliptical_slice(&mut self, rng: &mut Rng) {
        let other_white: Vec<f64> = self.white.iter().map(|_| normal(rng)).collect();
        let (other_values, mut turned) = (self.colour(&other_white), self.values.clone());
        let density = &mut |angle: f64| {
            turned.copy_from_slice(&self.values);
            rotate(&mut turned, &other_values, angle);
            log_likelihood(&turned, self.primary)
        };
        let angle = slice::within(density, 0.0, slice::bracket(0.0, TAU, rng), rng);
        rotate(&mut self.white, &other_white, angle);
        rotate(&mut self.values, &other_values, angle);
    }

    /// Updates each free hyperparameter by slice sampling, in a partly non-centred form. The values
    /// at a random number of the first observed points stay fixed, and so do the whitened values at
    /// the other events. Fixing all the values, or all the whitened values, would leave the
    /// hyperparameters almost no room to move.
    pub fn update_hyperparameters(&mut self, observed: usize, rng: &mut Rng) -> Result<()> {
        for which in (0..2).filter(|&which| self.prior.hyper[which].is_free()) {
            // The number of held values. It is drawn on a log scale, to try both few and many.
            let count =
                ((observed.min(MAX_HELD) + 1) as f64).powf(uniform(rng).sqrt()) as usize - 1;
            let (held, start) = (self.values[..count].to_vec(), self.hyper[which]);
            let mut failure = Ok(0.0);
            let density = &mut |x: f64| {
                // The prior density is that of x, the hyperparameter's log.
                let log_prior = self.prior.hyper[which].on_log_scale(x).0;
                if log_prior.is_finite() && failure.is_ok() {
                    failure = self.move_to(which, x, &held);
                }
                failure.as_ref().map_or(f64::NEG_INFINITY, |log_density| log_prior + log_density)
            };
            let taken = slice::within(density, start, slice::bracket(start, 1.0, rng), rng);
            failure?;
            self.move_to(which, taken, &held)?;
        }
        Ok(())
    }

    /// Sets `hyper[which]` to `value`, and keeps the process's first values at `held` and the other
    /// whitened values as they are. Returns the log prior density of the held values plus the log
    /// likelihood, up to a constant.
    fn move_to(&mut self, which: usize, value: f64, held: &[f64]) -> Result<f64> {
        let changed = std::mem::replace(&mut self.hyper[which], value) != value;
        let ([sd, lengthscale], covariance) = (self.hyper.map(f64::exp), self.prior.covariance);
        let held_factor = Factor::new(covariance, lengthscale, &self.locations[..held.len()])?;
        let white = whiten(&held_factor, sd, held);
        if changed {
            if which == 1 {
                self.factor = Factor::new(covariance, lengthscale, self.locations)?;
            }
            self.white[..held.len()].copy_from_slice(&white);
            self.values = self.colour(&self.white);
        }
        let log_volume = held.len() as f64 * self.hyper[0] + held_factor.log_determinant();
        Ok(log_likelihood(&self.values, self.primary) - log_volume - 0.5 * dot(&white, &white))
    }

    /// Stores the result in the chain's state: the log hyperparameters in `parameters`, and some
    /// locations with their values in `known`. Only the observed points and the Cholesky factor's
    /// pivots are kept. The pivots are the events whose values the earlier ones do not nearly
    /// determine, and they determine the rest to within the tiny jitter on the matrix's diagonal.
    pub fn write(&self, observed: usize, parameters: &mut [f64], known: &mut Vec<KnownValue>) {
        parameters.copy_from_slice(&self.hyper);
        let kept = (0..observed).chain(self.factor.pivots().filter(|&index| index >= observed));
        *known = kept.map(|k| KnownValue::new(&self.locations[k], self.values[k])).collect();
    }
}

fn whiten(factor: &Factor, sd: f64, values: &[f64]) -> Vec<f64> {
    factor.solve(values.iter().map(|value| value / sd))
}

/// Moves `values` by an angle along the ellipse that passes through them and `towards`.
fn rotate(values: &mut [f64], towards: &[f64], angle: f64) {
    let (sin, cos) = angle.sin_cos();
    values.iter_mut().zip(towards).for_each(|(value, other)| *value = cos * *value + sin * other);
}

//! Updates an intensity `lambda * logistic(l)`, where l is a Gaussian process, with no grid:
//! Algorithm 2 of Rao, Adams and Dunson (2017).
//!
//! Events fall at the constant rate `lambda`, and each becomes primary with probability
//! `logistic(l)`. Given all the events, those that did and those that did not, the process l has
//! the likelihood of a logistic regression, and no integral is left.
//!
//! A *primary* event takes part in the Matérn thinning, and is then either observed or *thinned*,
//! which means deleted.
//!
//! A state holds the values of l in `known`: at the observed points, and then at just enough other
//! events to all but determine the rest. Its `trend_parameters` are the logs of the process's
//! standard deviation and lengthscale. `lambda` is the *bound* on the intensity, and has the prior
//! `prior.bound`.

use crate::base::error::{Error, Result};
use crate::base::numeric::logistic;
use crate::base::random::{accept, normal, poisson, uniform, Rng};
use crate::geometry::{resize, AnyPoint, Pattern, Window};
use crate::model::{GpPrior, GpRealisation};
use crate::state::TypeState;
use crate::update::intensity::{log_likelihood, GpValues};

/// The largest expected number of events at which the process may be drawn at once.
const MAX_EVENTS: f64 = 50_000.0;
/// The number of elliptical slice updates in an iteration. Each is much cheaper than a Cholesky
/// factor.
const ELLIPSES: usize = 8;

/// What the updates need of a pattern, whatever its dimension.
pub trait AnyPattern {
    /// The number of observed points.
    fn count(&self) -> usize;

    /// Draws a Poisson process of intensity `rate` in the window.
    fn draw_locations(&self, rate: f64, rng: &mut Rng) -> Result<Vec<AnyPoint>>;
}

impl<const D: usize> AnyPattern for Pattern<D> {
    fn count(&self) -> usize {
        self.len()
    }

    fn draw_locations(&self, rate: f64, rng: &mut Rng) -> Result<Vec<AnyPoint>> {
        let expected = rate * self.window.volume();
        if expected > MAX_EVENTS {
            return Err(Error::TooManyGpEvents { expected, limit: MAX_EVENTS });
        }
        Ok((0..poisson(expected, rng) as usize).map(|_| resize(&self.window.draw(rng))).collect())
    }
}

#[derive(Default)]
pub struct ExactGp {
    /// The process given its values so far, from which it can be drawn at more locations.
    process: Option<GpRealisation>,
    /// Every location at which the process is known.
    locations: Vec<AnyPoint>,
    /// The process's value at each of those locations.
    values: Vec<f64>,
    /// The indices of the `locations` that are events: the observed points, the thinned events, and
    /// then those that never became primary.
    events: Vec<usize>,
    /// How many of the `events`, from the first, are primary.
    primary: usize,
}

impl ExactGp {
    /// Draws all the latent events afresh. `locations` are those of events at the rate `lambda`
    /// that would be deleted if they were primary. Returns whether each is primary, and so is a
    /// thinned event. Also draws the events that never became primary, over the whole window.
    ///
    /// The process is drawn at both sets of locations given all of its old values, which are only
    /// then dropped.
    pub fn draw_events(
        &mut self,
        pattern: &dyn AnyPattern,
        prior: &GpPrior,
        mut locations: Vec<AnyPoint>,
        state: &mut TypeState,
    ) -> Result<Vec<bool>> {
        (self.locations, self.values) =
            state.known.iter().map(|at| (at.location, at.value)).unzip();
        let mut process =
            GpRealisation::given(prior.covariance, &state.trend_parameters, &state.known)?;
        let (first, candidates) = (self.locations.len(), locations.len());
        locations.extend(pattern.draw_locations(state.lambda, &mut state.rng)?);
        // `true` asks for a joint draw of the new values.
        self.values.extend(process.extend(&locations, true, &mut state.rng)?);
        self.locations.extend(locations);
        self.process = Some(process);

        let draw = |&value: &f64| uniform(&mut state.rng) < logistic(value);
        let mut is_primary: Vec<bool> = self.values[first..].iter().map(draw).collect();
        let thinned = (0..candidates).filter(|&k| is_primary[k]);
        self.events = (0..pattern.count()).chain(thinned.map(|k| first + k)).collect();
        self.primary = self.events.len();
        let others = (candidates..is_primary.len()).filter(|&k| !is_primary[k]);
        self.events.extend(others.map(|k| first + k));
        is_primary.truncate(candidates);
        Ok(is_primary)
    }

    /// Updates the bound, the process and its hyperparameters, after [`Self::draw_events`]. Returns
    /// the number of events, primary or not.
    pub fn update(
        &mut self,
        pattern: &dyn AnyPattern,
        prior: &GpPrior,
        state: &mut TypeState,
    ) -> Result<usize> {
        if let Some(process) = self.process.take().filter(|_| prior.bound.is_free()) {
            self.move_bound(process, pattern, prior, state)?;
        }
        let locations: Vec<AnyPoint> = self.events.iter().map(|&k| self.locations[k]).collect();
        let (values, hyper) =
            (self.values_at(&self.events), [state.trend_parameters[0], state.trend_parameters[1]]);
        let mut process = GpValues::new(prior, &locations, self.primary, hyper, values)?;
        for _ in 0..ELLIPSES {
            process.elliptical_slice(&mut state.rng);
        }
        process.update_hyperparameters(pattern.count(), &mut state.rng)?;
        process.write(pattern.count(), &mut state.trend_parameters, &mut state.known);
        Ok(locations.len())
    }

    fn values_at(&self, events: &[usize]) -> Vec<f64> {
        events.iter().map(|&index| self.values[index]).collect()
    }

    /// A Metropolis-Hastings move that raises the bound and lowers the process, or the reverse,
    /// which barely changes the intensity. Events that never became primary are added or dropped to
    /// suit the new bound, so that of their Poisson density only `lambda^primary` is left in the
    /// ratio.
    fn move_bound(
        &mut self,
        mut process: GpRealisation,
        pattern: &dyn AnyPattern,
        prior: &GpPrior,
        state: &mut TypeState,
    ) -> Result<()> {
        // The change in the log of the bound.
        let log_factor = 0.5 * uniform(&mut state.rng) * normal(&mut state.rng);
        // The change in the process. Where the logistic is saturated, the process must move
        // further.
        let shift = -log_factor * (1.0 + 1.5 * uniform(&mut state.rng).powi(3));
        let mut events = self.events[..self.primary].to_vec();
        let others = self.events[self.primary..].iter();
        events.extend(others.filter(|_| uniform(&mut state.rng) < log_factor.exp()));
        if log_factor > 0.0 {
            let locations =
                pattern.draw_locations(state.lambda * log_factor.exp_m1(), &mut state.rng)?;
            events.extend((self.locations.len()..).take(locations.len()));
            self.values.extend(process.extend(&locations, true, &mut state.rng)?);
            self.locations.extend(locations);
        }

        // The process moves by `shift` times a smooth function that is 1 at the observed points.
        let (direction, log_prior_ratio) = process.baseline_direction(pattern.count());
        let shifted: Vec<f64> =
            self.values.iter().zip(direction).map(|(x, d)| x + shift * d).collect();
        let at_events: Vec<f64> = events.iter().map(|&index| shifted[index]).collect();
        // The log prior density of the log of the bound, after a change in that log.
        let log_bound =
            |log_factor: f64| prior.bound.on_log_scale(state.lambda.ln() + log_factor).0;
        let log_ratio = log_bound(log_factor) - log_bound(0.0)
            + self.primary as f64 * log_factor
            + log_prior_ratio(shift)
            + log_likelihood(&at_events, self.primary)
            - log_likelihood(&self.values_at(&self.events), self.primary);
        if accept(log_ratio, &mut state.rng) {
            (self.events, self.values) = (events, shifted);
            state.lambda *= log_factor.exp();
        }
        Ok(())
    }
}

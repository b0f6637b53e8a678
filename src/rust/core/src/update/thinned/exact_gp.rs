//! A Gaussian process with no grid: Algorithm 2 of the paper.
//!
//! Events fall at the constant rate `lambda`, and each becomes primary with probability
//! `logistic(l)`. Given all of them, those that did and those that did not, the process l has the
//! likelihood of a logistic regression, and no integral is left.

use super::events::Thinned;
use crate::base::error::{Error, Result};
use crate::base::numeric::logistic;
use crate::base::random::{accept, normal, poisson, uniform};
use crate::geometry::{resize, Pattern, Point, Window};
use crate::model::{GpPrior, Realised};
use crate::state::PatternState;
use crate::update::intensity::{log_likelihood, GpValues};

const MAX_EVENTS: f64 = 50_000.0;
/// Elliptical updates to an iteration. Each is much cheaper than a factor.
const ELLIPSES: usize = 8;

#[derive(Default)]
pub struct ExactGp<const D: usize> {
    /// The process, and every point at which it is known, with its value there.
    process: Option<Realised<D>>,
    places: Vec<Point<D>>,
    values: Vec<f64>,
    /// Which of those are events: the observed points, the thinned events, and then those that
    /// never became primary.
    events: Vec<usize>,
    primary: usize,
}

impl<const D: usize> ExactGp<D> {
    /// Thins the candidates for thinned events, and draws the events that never became primary.
    /// The process is drawn at both given all of its old values, which are only then dropped.
    pub fn draw_events(
        &mut self,
        pattern: &Pattern<D>,
        prior: &GpPrior,
        thinned: &mut Thinned<D>,
        state: &mut PatternState,
    ) -> Result<()> {
        (self.places, self.values) =
            state.known.iter().map(|at| (resize(&at.place), at.value)).unzip();
        let mut process = Realised::given(prior.covariance, &state.field, &state.known)?;
        let mut places: Vec<Point<D>> = thinned.events.iter().map(|event| event.place).collect();
        let (first, shadowed) = (self.places.len(), places.len());
        places.extend(draw_places(pattern, state.lambda, state)?);
        self.values.extend(process.extend(&places, true, &mut state.rng)?);
        self.places.extend(places);
        self.process = Some(process);

        let Self { values, events, .. } = self;
        *events = (0..pattern.len()).collect();
        let mut keep = |index: usize, as_primary: bool| {
            let kept = (uniform(&mut state.rng) < logistic(values[index])) == as_primary;
            events.extend(kept.then_some(index));
            kept
        };
        thinned.retain(|index, _| keep(first + index, true));
        self.primary = pattern.len() + thinned.events.len();
        for index in first + shadowed..values.len() {
            keep(index, false);
        }
        Ok(())
    }

    /// Updates the process and its hyperparameters, and returns the number of events.
    pub fn update(
        &mut self,
        pattern: &Pattern<D>,
        prior: &GpPrior,
        state: &mut PatternState,
    ) -> Result<usize> {
        if let Some(process) = self.process.take().filter(|_| prior.bound.is_free()) {
            self.slide(process, pattern, prior, state)?;
        }
        let places: Vec<Point<D>> = self.events.iter().map(|&k| self.places[k]).collect();
        let (values, hyper) = (self.values_at(&self.events), [state.field[0], state.field[1]]);
        let mut field = GpValues::new(prior, &places, self.primary, hyper, values)?;
        for _ in 0..ELLIPSES {
            field.turn(&mut state.rng);
        }
        field.update_hyperparameters(pattern.len(), &mut state.rng)?;
        field.write(pattern.len(), &mut state.field, &mut state.known);
        Ok(places.len())
    }

    fn values_at(&self, events: &[usize]) -> Vec<f64> {
        events.iter().map(|&index| self.values[index]).collect()
    }

    /// Raises the bound and lowers the process, or the reverse, which barely changes the intensity.
    /// Events that never became primary are added or dropped to suit the new bound, so that of
    /// their Poisson density only `lambda^primary` is left in the ratio.
    fn slide(
        &mut self,
        mut process: Realised<D>,
        pattern: &Pattern<D>,
        prior: &GpPrior,
        state: &mut PatternState,
    ) -> Result<()> {
        let rise = 0.5 * uniform(&mut state.rng) * normal(&mut state.rng);
        // Where the logistic is saturated, the process must fall further.
        let shift = -rise * (1.0 + 1.5 * uniform(&mut state.rng).powi(3));
        let mut events = self.events[..self.primary].to_vec();
        let others = self.events[self.primary..].iter();
        events.extend(others.filter(|_| uniform(&mut state.rng) < rise.exp()));
        if rise > 0.0 {
            let places = draw_places(pattern, state.lambda * rise.exp_m1(), state)?;
            events.extend((self.places.len()..).take(places.len()));
            self.values.extend(process.extend(&places, true, &mut state.rng)?);
            self.places.extend(places);
        }

        let (direction, log_prior_ratio) = process.level_direction(pattern.len());
        let shifted: Vec<f64> =
            self.values.iter().zip(direction).map(|(x, d)| x + shift * d).collect();
        let at_events: Vec<f64> = events.iter().map(|&index| shifted[index]).collect();
        let log_bound = |rise: f64| prior.bound.on_log_scale(state.lambda.ln() + rise).0;
        let log_ratio = log_bound(rise) - log_bound(0.0)
            + self.primary as f64 * rise
            + log_prior_ratio(shift)
            + log_likelihood(&at_events, self.primary)
            - log_likelihood(&self.values_at(&self.events), self.primary);
        if accept(log_ratio, &mut state.rng) {
            (self.events, self.values) = (events, shifted);
            state.lambda *= rise.exp();
        }
        Ok(())
    }
}

fn draw_places<const D: usize>(
    pattern: &Pattern<D>,
    rate: f64,
    state: &mut PatternState,
) -> Result<Vec<Point<D>>> {
    let (expected, rng) = (rate * pattern.window.volume(), &mut state.rng);
    if expected > MAX_EVENTS {
        return Err(Error::TooManyGpEvents { expected, limit: MAX_EVENTS });
    }
    Ok((0..poisson(expected, rng) as usize).map(|_| pattern.window.draw(rng)).collect())
}

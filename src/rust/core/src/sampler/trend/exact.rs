//! A Gaussian process with no grid: Algorithm 2 of the paper.
//!
//! Events fall at the constant rate `lambda`, and each becomes primary with probability
//! `logistic(l)`. Given all of them, those that did and those that did not, the process l has the
//! likelihood of a logistic regression, and no integral is left.

use std::f64::consts::TAU;

use crate::error::{Error, Result};
use crate::geometry::{Pattern, Point, Window};
use crate::model::{Anchors, Factor, GpPrior, Realised};
use crate::numeric::logistic;
use crate::random::{normal, poisson, uniform, Rng};
use crate::sampler::gibbs::Thinned;
use crate::sampler::{slice, State};

const MAX_EVENTS: f64 = 50_000.0;
/// Elliptical updates to an iteration. Each is much cheaper than a factor.
const ELLIPSES: usize = 8;

#[derive(Default)]
pub struct ExactGp {
    /// The observed points, the thinned events, and then those that never became primary.
    events: Anchors,
    primary: usize,
}

impl ExactGp {
    /// Thins the candidates for thinned events, and draws the events that never became primary.
    /// The process is drawn at both given all of its old values, which are only then dropped.
    pub fn draw_events<K>(
        &mut self,
        pattern: &Pattern,
        prior: &GpPrior,
        thinned: &mut Thinned<2>,
        state: &mut State<K>,
    ) -> Result<()> {
        let (expected, rng) = (state.lambda * pattern.window.volume(), &mut state.rng);
        if expected > MAX_EVENTS {
            return Err(Error::TooManyAnchors { expected, limit: MAX_EVENTS });
        }
        let mut places: Vec<Point<2>> = thinned.events.iter().map(|event| event.place).collect();
        let shadowed = places.len();
        places.extend((0..poisson(expected, rng) as usize).map(|_| pattern.window.draw(rng)));
        let events = &mut self.events;
        *events = Anchors::read(&state.field);
        let values = Realised::given(prior.covariance, events)?.extend(&places, true, rng)?;

        events.places.truncate(pattern.len());
        events.values.truncate(pattern.len());
        let mut keep = |index: usize, as_primary: bool| {
            let kept = (uniform(rng) < logistic(values[index])) == as_primary;
            if kept {
                events.places.push(places[index]);
                events.values.push(values[index]);
            }
            kept
        };
        thinned.retain(|index, _| keep(index, true));
        self.primary = pattern.len() + thinned.events.len();
        for index in shadowed..places.len() {
            keep(index, false);
        }
        Ok(())
    }

    /// Updates the process and its hyperparameters, and returns the number of events.
    pub fn update<K>(
        &self,
        observed: usize,
        prior: &GpPrior,
        state: &mut State<K>,
    ) -> Result<usize> {
        let (Anchors { sd, lengthscale, places, values }, rng) = (&self.events, &mut state.rng);
        let mut factor = Factor::new(prior.covariance, *lengthscale, places)?;
        let mut white = factor.solve(values.iter().map(|value| value / sd));
        let mut unit: Vec<f64> = values.iter().map(|value| value / sd).collect();
        for _ in 0..ELLIPSES {
            self.turn(&factor, *sd, &mut white, &mut unit, rng);
        }

        // The hyperparameters move while the whitened values stay.
        let width = 12.0 / ((self.primary + 16) as f64).sqrt();
        let [mut log_sd, mut log_lengthscale] = [state.field[0], state.field[1]];
        if prior.hyper[0].is_free() {
            let density =
                |x: f64| prior.hyper[0].on_log_scale(x).0 + self.log_likelihood(x.exp(), &unit);
            log_sd = slice::stepping(density, log_sd, width, rng);
        }
        if prior.hyper[1].is_free() {
            let (start, mut failure) = (log_lengthscale, Ok(()));
            let density = |x: f64| {
                let log_prior = prior.hyper[1].on_log_scale(x).0;
                if x != start && log_prior.is_finite() {
                    match Factor::new(prior.covariance, x.exp(), places) {
                        Ok(new) => (unit, factor) = (new.multiply(&white), new),
                        Err(error) => failure = Err(error),
                    }
                }
                log_prior + self.log_likelihood(log_sd.exp(), &unit)
            };
            // The last value tried is the one taken.
            log_lengthscale = slice::within(density, start, slice::bracket(start, width, rng), rng);
            failure?;
        }

        // The pivots determine the other values, to within the jitter.
        state.field.clear();
        state.field.extend([log_sd, log_lengthscale]);
        for index in (0..observed).chain(factor.pivots().filter(|&index| index >= observed)) {
            state.field.extend([places[index][0], places[index][1], log_sd.exp() * unit[index]]);
        }
        Ok(places.len())
    }

    /// Of the values `sd * unit`.
    fn log_likelihood(&self, sd: f64, unit: &[f64]) -> f64 {
        // Eight terms to a logarithm. Odds beyond e^80 are as good as impossible.
        let log_inverses = |values: &[f64], scale: f64| {
            let inverse = |value: &f64| 1.0 + (scale * value).min(80.0).exp();
            values
                .chunks(8)
                .map(|chunk| chunk.iter().map(inverse).product::<f64>().ln())
                .sum::<f64>()
        };
        let (primary, others) = unit.split_at(self.primary);
        -log_inverses(primary, -sd) - log_inverses(others, sd)
    }

    /// Elliptical slice sampling (Murray, Adams and MacKay, 2010).
    fn turn(&self, factor: &Factor, sd: f64, white: &mut [f64], unit: &mut [f64], rng: &mut Rng) {
        let other_white: Vec<f64> = white.iter().map(|_| normal(rng)).collect();
        let other_unit = factor.multiply(&other_white);
        let mut turned = unit.to_vec();
        let density = |angle: f64| {
            turned.copy_from_slice(unit);
            rotate(&mut turned, &other_unit, angle);
            self.log_likelihood(sd, &turned)
        };
        let angle = slice::within(density, 0.0, slice::bracket(0.0, TAU, rng), rng);
        rotate(white, &other_white, angle);
        rotate(unit, &other_unit, angle);
    }
}

fn rotate(values: &mut [f64], towards: &[f64], angle: f64) {
    let (sin, cos) = angle.sin_cos();
    values.iter_mut().zip(towards).for_each(|(value, other)| *value = cos * *value + sin * other);
}

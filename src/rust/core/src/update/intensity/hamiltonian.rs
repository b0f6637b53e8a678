//! The coordinates of a gridded shape, by Hamiltonian Monte Carlo.
//!
//! With `c_j` events in pixel j, and an exposure `F_j`, the likelihood is
//! `prod_j (lambda s_j)^c_j exp(-lambda T)`, where `T = sum_j s_j F_j`. A free level moves with
//! the shape so as to hold `lambda T`, the expected count, which takes out the ridge between them.

use std::f64::consts::FRAC_PI_2;

use crate::base::interrupt::poll;
use crate::base::numeric::dot;
use crate::base::random::{accept, between, normal};
use crate::geometry::Point;
use crate::mcmc::Phase;
use crate::model::{Gridded, Link, PixelShape};
use crate::state::{TypeState, View};

const TARGET_ACCEPTANCE: f64 = 0.85;
const MAX_STEPS: f64 = 400.0;
/// About what one event tells of the predictor, under the logistic link.
const INFORMATION: f64 = 0.5;

/// What a trajectory holds fixed.
#[derive(Clone, Copy)]
enum Held {
    Level(f64),
    Count(f64),
}

#[derive(Default)]
pub struct Hamiltonian {
    pub exposures: Vec<f64>,
    counts: Vec<f64>,
    pub(super) events: f64,
    slopes: Vec<f64>,
    gradient: Vec<f64>,
    position: Vec<f64>,
    previous: Vec<f64>,
    momentum: Vec<f64>,
    /// The pattern's own, during a trajectory.
    shape: PixelShape,
}

impl Hamiltonian {
    /// Takes the events: the observed points, and any others.
    pub fn count_events<const D: usize>(
        &mut self,
        gridded: &Gridded,
        observed: usize,
        others: impl Iterator<Item = Point<D>>,
    ) {
        self.counts.clone_from(&gridded.counts);
        self.events = observed as f64;
        for place in others {
            self.counts[gridded.raster.pixel(&place)] += 1.0;
            self.events += 1.0;
        }
    }

    /// One trajectory, if the only events are the observed points.
    pub fn update_given_exposures<const D: usize>(
        &mut self,
        gridded: &Gridded,
        view: &mut View<D>,
        phase: Phase,
    ) {
        self.count_events::<D>(gridded, view.pattern.len(), std::iter::empty());
        self.update(gridded, view, phase);
    }

    /// One trajectory, given the events counted and the exposures.
    pub fn update<const D: usize>(&mut self, gridded: &Gridded, view: &mut View<D>, phase: Phase) {
        if view.model.intensity.has_own_coordinates() {
            self.with_shape(view, |own, state| own.run(gridded, state, phase));
        }
    }

    /// Borrows the pattern's shape for a trajectory.
    fn with_shape<const D: usize>(
        &mut self,
        view: &mut View<D>,
        run: impl FnOnce(&mut Self, &mut TypeState),
    ) {
        std::mem::swap(&mut self.shape, &mut view.shape.pixels);
        run(self, view.state);
        std::mem::swap(&mut self.shape, &mut view.shape.pixels);
        view.refresh_weights();
    }

    fn run(&mut self, gridded: &Gridded, state: &mut TypeState, phase: Phase) {
        let held = match gridded.trend.level_prior(&state.field).fixed() {
            Some(level) => Held::Level(level),
            None => Held::Count(state.lambda * self.total(gridded, &state.field)),
        };
        // The posterior's curvature varies, so some steps are much shorter than the learnt one.
        let step = (state.learnt.log_step - between(0.0, 1.0, &mut state.rng).powi(2) * 1.5).exp();
        let steps = (between(1.0, 2.5, &mut state.rng) / step).ceil().min(MAX_STEPS);
        self.momentum.clear();
        self.momentum.extend(state.field.iter().map(|_| normal(&mut state.rng)));

        let mut position = std::mem::take(&mut self.position);
        position.clone_from(&state.field);
        let (log_ratio, lambda) = self.leapfrog(gridded, held, &mut position, step, steps as usize);
        if accept(log_ratio, &mut state.rng) {
            std::mem::swap(&mut state.field, &mut position);
            state.lambda = lambda;
        }
        self.position = position;
        if phase.warming_up {
            let acceptance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
            let gain = 4.0 * ((phase.iteration + 10) as f64).powf(-0.6);
            state.learnt.log_step =
                (state.learnt.log_step + gain * (acceptance - TARGET_ACCEPTANCE)).clamp(-9.0, 0.3);
        }
    }

    /// One trajectory of the waves of a basis alone, with the shape at the observed points raised
    /// to a power. It is split (Shahbaba et al., 2014): the waves turn exactly under their standard
    /// normal prior, so a low power allows long steps.
    pub fn update_waves<const D: usize>(
        &mut self,
        gridded: &Gridded,
        view: &mut View<D>,
        power: f64,
    ) {
        let counts = self.counts.iter_mut().zip(&gridded.counts);
        counts.for_each(|(count, observed)| *count = (*count - observed) + power * observed);
        self.with_shape(view, |own, state| own.run_split(gridded, state));
    }

    fn run_split(&mut self, gridded: &Gridded, state: &mut TypeState) {
        let first = gridded.trend.recorded();
        let (held, mut position) = (Held::Level(state.lambda), state.field.clone());
        let turn = between(0.7, 1.0, &mut state.rng) * FRAC_PI_2;
        let steps = (turn * self.frequency(gridded, &position)).ceil().clamp(1.0, MAX_STEPS);
        let (step, (sin, cos)) = (turn / steps, (turn / steps).sin_cos());
        self.momentum.clear();
        self.momentum.extend(position[first..].iter().map(|_| normal(&mut state.rng)));

        let mut smooth = self.differentiate(gridded, held, &position).0;
        let before = self.energy(smooth);
        // By the gradient of the likelihood alone.
        let kick = |own: &mut Self, position: &[f64]| {
            let forces = own.gradient.iter().zip(position).skip(first).map(|(slope, x)| slope + x);
            own.momentum.iter_mut().zip(forces).for_each(|(p, force)| *p += 0.5 * step * force);
        };
        for _ in 0..steps as usize {
            kick(self, &position);
            for (x, p) in position[first..].iter_mut().zip(&mut self.momentum) {
                (*x, *p) = (cos * *x + sin * *p, cos * *p - sin * *x);
            }
            smooth = self.differentiate(gridded, held, &position).0;
            kick(self, &position);
        }
        if accept(before - self.energy(smooth), &mut state.rng) {
            state.field = position;
        }
    }

    /// About the highest at which the likelihood makes the waves swing: that of the mean of the
    /// predictor over the events. It depends on no wave's coordinate.
    fn frequency(&mut self, gridded: &Gridded, field: &[f64]) -> f64 {
        self.shape.at(gridded, field);
        self.gradient = vec![0.0; field.len()];
        gridded.trend.pull_back(field, &self.counts, &mut self.shape.scratch, &mut self.gradient);
        let waves = &self.gradient[gridded.trend.recorded()..];
        (INFORMATION * dot(waves, waves) / self.counts.iter().sum::<f64>().max(1e-300)).sqrt()
    }

    /// The fall in energy along a trajectory, and the level at its end.
    fn leapfrog(
        &mut self,
        gridded: &Gridded,
        held: Held,
        position: &mut [f64],
        step: f64,
        steps: usize,
    ) -> (f64, f64) {
        let scales = gridded.trend.scales();
        let (mut smooth, mut lambda) = self.differentiate(gridded, held, position);
        let before = self.energy(smooth);
        for _ in 0..steps {
            self.kick(scales, 0.5 * step);
            self.previous.clear();
            self.previous.extend_from_slice(position);
            for ((x, momentum), scale) in position.iter_mut().zip(&self.momentum).zip(scales) {
                *x += step * scale * momentum;
            }
            (smooth, lambda) = self.differentiate(gridded, held, position);
            // At the end of a prior's range it stays and turns back, which is reversible too.
            if !smooth.is_finite() {
                position.copy_from_slice(&self.previous);
                self.momentum.iter_mut().for_each(|momentum| *momentum = -*momentum);
                (smooth, lambda) = self.differentiate(gridded, held, position);
            }
            self.kick(scales, 0.5 * step);
        }
        (before - self.energy(smooth), lambda)
    }

    fn kick(&mut self, scales: &[f64], time: f64) {
        for ((momentum, force), scale) in self.momentum.iter_mut().zip(&self.gradient).zip(scales) {
            *momentum += time * scale * force;
        }
    }

    /// At the last field differentiated. This adds the logarithms, which the gradient can spare.
    fn energy(&self, smooth: f64) -> f64 {
        0.5 * self.momentum.iter().map(|p| p * p).sum::<f64>() - smooth - self.at_events()
    }

    fn at_events(&self) -> f64 {
        let occupied =
            self.counts.iter().zip(self.shape.values()).filter(|(count, _)| **count > 0.0);
        occupied.map(|(count, shape)| count * shape.ln()).sum()
    }

    /// The log density of a field and a log level, for a step that needs no gradient.
    pub(super) fn log_density(&mut self, gridded: &Gridded, field: &[f64], lambda: f64) -> f64 {
        let total = self.total(gridded, field);
        self.gradient.resize(field.len(), 0.0);
        let (log_prior, _) = gridded.trend.log_prior(field, Some(lambda.ln()), &mut self.gradient);
        log_prior + self.events * lambda.ln() - lambda * total + self.at_events()
    }

    /// T, at a field.
    pub(super) fn total(&mut self, gridded: &Gridded, field: &[f64]) -> f64 {
        poll(self.exposures.len());
        dot(self.shape.at(gridded, field), &self.exposures)
    }

    /// Finds the gradient. Returns the log density, less the shape at the events, and the level.
    fn differentiate(&mut self, gridded: &Gridded, held: Held, field: &[f64]) -> (f64, f64) {
        let total = self.total(gridded, field);
        let lambda = match held {
            Held::Level(level) => level,
            Held::Count(count) => count / total,
        };
        self.gradient.resize(field.len(), 0.0);
        // A level that is held has no part in the prior, and in annealing it may lie outside that.
        let log_level = matches!(held, Held::Count(_)).then(|| lambda.ln());
        let (log_prior, level_slope) =
            gridded.trend.log_prior(field, log_level, &mut self.gradient);
        // How fast the log density falls with the total.
        let cost = match held {
            Held::Level(level) => level,
            Held::Count(_) => (self.events + level_slope) / total,
        };
        let saturation = if gridded.trend.link() == Link::Logistic { 1.0 } else { 0.0 };
        let pixels = self.shape.values().iter().zip(&self.counts).zip(&self.exposures);
        self.slopes.clear();
        self.slopes.extend(pixels.map(|((shape, count), exposure)| {
            (count - cost * shape * exposure) * (1.0 - saturation * shape)
        }));
        gridded.trend.pull_back(field, &self.slopes, &mut self.shape.scratch, &mut self.gradient);
        (log_prior + self.events * lambda.ln() - lambda * total, lambda)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::random::{stream, uniform};
    use crate::testing::{any_gridded, seeded};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_gradient_is_that_of_the_energy(
            (pattern, gridded) in any_gridded(), holds_level in any::<bool>(), seed in any::<u64>(),
        ) {
            let (mut rng, mut hamiltonian) = (stream(seed, 0), Hamiltonian::default());
            hamiltonian.count_events(&gridded, pattern.len(), pattern.points.iter().copied().take(3));
            hamiltonian.exposures = gridded.coverage.iter().map(|a| a * uniform(&mut rng)).collect();
            let held = if holds_level { Held::Level(2.0) } else { Held::Count(9.0) };
            let field = gridded.trend.start([None; 2], &mut rng);
            hamiltonian.differentiate(&gridded, held, &field);
            for (k, slope) in hamiltonian.gradient.clone().into_iter().enumerate().take(8) {
                let [below, above] = [-1e-5, 1e-5].map(|shift| {
                    let mut field = field.clone();
                    field[k] += shift;
                    let smooth = hamiltonian.differentiate(&gridded, held, &field).0;
                    hamiltonian.energy(smooth)
                });
                prop_assert!(((below - above) / 2e-5 - slope).abs() < 1e-5 * (1.0 + slope.abs()));
            }
        }
    }
}

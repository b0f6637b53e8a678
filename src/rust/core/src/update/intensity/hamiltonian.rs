//! Updates the parameters of one type's intensity in one pattern, by Hamiltonian Monte Carlo. The
//! intensity is a *baseline* `lambda` times a *relative intensity*, or *trend*, which is constant
//! on each pixel and is the exponential or the logistic of a linear predictor.
//!
//! With `c_j` events in pixel j, an exposure `F_j` and a relative intensity `s_j`, the likelihood
//! is `prod_j (lambda s_j)^c_j exp(-lambda T)`, where `T = sum_j s_j F_j`. A free baseline moves
//! with the parameters so as to hold `lambda T`, the expected count, which takes out the ridge
//! between them.
//!
//! A pixel's *exposure* is its area in the window if the thinned events are counted too. If only
//! the observed points are, it is the integral, over the pixel and the birth times, of the
//! probability that an event would survive. A Gaussian process's *waves* are the standard normal
//! coefficients of its basis functions. They are the last parameters, from the index
//! `trend.saved_count()` on.

use std::f64::consts::FRAC_PI_2;

use crate::base::interrupt::poll;
use crate::base::numeric::dot;
use crate::base::random::{accept, between, normal};
use crate::geometry::Point;
use crate::mcmc::leapfrog::{step_correction, Differentiable, Particle, Splitting};
use crate::mcmc::Phase;
use crate::model::{Gridded, Link, PixelIntensity};
use crate::state::{TypeState, View};

const TARGET_ACCEPTANCE: f64 = 0.85;
const MAX_STEPS: f64 = 400.0;
/// Roughly the Fisher information that one event gives about the linear predictor, under the
/// logistic link. It serves for either link, as it only sets a number of steps.
const INFORMATION: f64 = 0.5;

/// What a trajectory holds fixed: the baseline `lambda`, or the expected count `lambda T`.
#[derive(Clone, Copy)]
pub(super) enum HeldQuantity {
    Baseline(f64),
    Count(f64),
}

/// The Poisson regression of one type in one pattern: its data, and its latest evaluation.
#[derive(Default)]
pub struct Hamiltonian {
    /// The exposure `F_j` of each pixel, which the caller must set before an update.
    pub exposures: Vec<f64>,
    /// The number of events `c_j` in each pixel. The observed points are left out if the trend
    /// accounts for them itself, in its `log_prior`.
    pub(super) counts: Vec<f64>,
    /// The number of all events, which always includes the observed points.
    pub(super) events: f64,
    /// The derivative of the log density in each pixel's linear predictor.
    slopes: Vec<f64>,
    /// The gradient of the log density in the parameters.
    pub(super) gradient: Vec<f64>,
    /// The baseline and the expected count where the density was last differentiated.
    pub(super) baseline: f64,
    pub(super) expected: f64,
    /// The relative intensity on the pixels. A trajectory of one pattern borrows that pattern's
    /// cache of it.
    relative_intensity: PixelIntensity,
}

/// The log density of one pattern's parameters.
struct Conditional<'a> {
    regression: &'a mut Hamiltonian,
    gridded: &'a Gridded,
    held: HeldQuantity,
}

impl Differentiable for Conditional<'_> {
    fn differentiate(&mut self, position: &[f64]) -> f64 {
        self.regression.differentiate(self.gridded, self.held, position)
    }

    fn gradient(&self) -> &[f64] {
        &self.regression.gradient
    }

    fn remainder(&self) -> f64 {
        self.regression.at_events()
    }
}

impl Hamiltonian {
    /// Counts the events in each pixel: the observed points, whose number is `observed` and whose
    /// pixels `gridded` already knows, and the events at the locations `others`.
    pub fn count_events<const D: usize>(
        &mut self,
        gridded: &Gridded,
        observed: usize,
        others: impl Iterator<Item = Point<D>>,
    ) {
        self.counts.clone_from(&gridded.counts);
        self.events = observed as f64;
        for location in others {
            self.counts[gridded.raster.pixel(&location)] += 1.0;
            self.events += 1.0;
        }
    }

    /// As [`Self::update`], with the observed points as the only events.
    pub fn update_given_exposures<const D: usize>(
        &mut self,
        gridded: &Gridded,
        view: &mut View<D>,
        phase: Phase,
    ) {
        self.count_events::<D>(gridded, view.pattern.len(), std::iter::empty());
        self.update(gridded, view, phase);
    }

    /// Updates the parameters and the baseline by one trajectory, given the counts and the
    /// exposures. Does nothing unless the trend has parameters that are this pattern's alone to
    /// update.
    pub fn update<const D: usize>(&mut self, gridded: &Gridded, view: &mut View<D>, phase: Phase) {
        if view.model.intensity.has_own_parameters() {
            self.with_relative_intensity(view, |regression, state| {
                regression.run(gridded, state, phase)
            });
        }
    }

    /// Calls `run` with the pattern's cache of its relative intensity moved into `self`. Then gives
    /// the cache back, and brings it up to date with the state.
    fn with_relative_intensity<const D: usize>(
        &mut self,
        view: &mut View<D>,
        run: impl FnOnce(&mut Self, &mut TypeState),
    ) {
        std::mem::swap(&mut self.relative_intensity, &mut view.relative_intensity.pixels);
        run(self, view.state);
        std::mem::swap(&mut self.relative_intensity, &mut view.relative_intensity.pixels);
        view.refresh_weights();
    }

    /// What a trajectory holds: a fixed baseline, or else the expected count.
    pub(super) fn hold(&mut self, gridded: &Gridded, state: &TypeState) -> HeldQuantity {
        match gridded.trend.baseline_prior(&state.trend_parameters).fixed() {
            Some(baseline) => HeldQuantity::Baseline(baseline),
            None => {
                HeldQuantity::Count(state.lambda * self.total(gridded, &state.trend_parameters))
            }
        }
    }

    /// Follows one leapfrog trajectory, accepts or rejects its end, and in warm-up adapts the step
    /// size.
    fn run(&mut self, gridded: &Gridded, state: &mut TypeState, phase: Phase) {
        let held = self.hold(gridded, state);
        // The posterior's curvature varies, so the learnt step is shortened by a random factor,
        // down to exp(-1.5). The trajectory's length is 1 to 2.5, in units of the trend's `scales`,
        // which are rough standard deviations of the parameters.
        let step =
            (state.adaptation.log_step - between(0.0, 1.0, &mut state.rng).powi(2) * 1.5).exp();
        let steps = (between(1.0, 2.5, &mut state.rng) / step).ceil().min(MAX_STEPS) as usize;
        let step_sizes: Vec<f64> =
            gridded.trend.scales().iter().map(|scale| step * scale).collect();

        let mut particle = Particle::new(state.trend_parameters.clone(), &mut state.rng);
        let target = &mut Conditional { regression: self, gridded, held };
        let log_ratio = particle
            .travel(target, (&step_sizes, steps, Splitting::LEAPFROG), None)
            .unwrap_or(f64::NAN);
        if accept(log_ratio, &mut state.rng) {
            (state.trend_parameters, state.lambda) = (particle.position, self.baseline);
        }
        if phase.warming_up {
            let correction = step_correction(log_ratio, TARGET_ACCEPTANCE, phase);
            state.adaptation.log_step = (state.adaptation.log_step + correction).clamp(-9.0, 0.3);
        }
    }

    /// Updates the waves alone, at a fixed baseline, by split Hamiltonian Monte Carlo (Shahbaba et
    /// al., 2014). For annealing, the relative intensity at the observed points is raised to a
    /// `power`. That alters `counts`, so the events must be counted afresh before each call. The
    /// motion under the waves' standard normal prior is an exact rotation, so a weak likelihood
    /// allows long steps.
    pub fn update_waves<const D: usize>(
        &mut self,
        gridded: &Gridded,
        view: &mut View<D>,
        power: f64,
    ) {
        let counts = self.counts.iter_mut().zip(&gridded.counts);
        counts.for_each(|(count, observed)| *count = (*count - observed) + power * observed);
        self.with_relative_intensity(view, |regression, state| {
            regression.run_split(gridded, state)
        });
    }

    /// Follows one trajectory of [`Self::update_waves`], which rotates by up to a quarter of a
    /// circle, and accepts or rejects its end.
    fn run_split(&mut self, gridded: &Gridded, state: &mut TypeState) {
        let first = gridded.trend.saved_count();
        let (held, mut position) =
            (HeldQuantity::Baseline(state.lambda), state.trend_parameters.clone());
        let turn = between(0.7, 1.0, &mut state.rng) * FRAC_PI_2;
        let steps = (turn * self.frequency(gridded, &position)).ceil().clamp(1.0, MAX_STEPS);
        let (step, (sin, cos)) = (turn / steps, (turn / steps).sin_cos());
        let mut momentum: Vec<f64> =
            position[first..].iter().map(|_| normal(&mut state.rng)).collect();

        let mut partial_density = self.differentiate(gridded, held, &position);
        let before = 0.5 * dot(&momentum, &momentum) - partial_density - self.at_events();
        // The kick is by the gradient of the likelihood alone. Adding x takes out the prior's
        // slope, -x.
        let kick = |momentum: &mut [f64], gradient: &[f64], position: &[f64]| {
            let forces = gradient.iter().zip(position).skip(first).map(|(slope, x)| slope + x);
            momentum.iter_mut().zip(forces).for_each(|(p, force)| *p += 0.5 * step * force);
        };
        for _ in 0..steps as usize {
            kick(&mut momentum, &self.gradient, &position);
            for (x, p) in position[first..].iter_mut().zip(&mut momentum) {
                (*x, *p) = (cos * *x + sin * *p, cos * *p - sin * *x);
            }
            partial_density = self.differentiate(gridded, held, &position);
            kick(&mut momentum, &self.gradient, &position);
        }
        let after = 0.5 * dot(&momentum, &momentum) - partial_density - self.at_events();
        if accept(before - after, &mut state.rng) {
            state.trend_parameters = position;
        }
    }

    /// Roughly the highest angular frequency at which the likelihood makes the waves oscillate,
    /// which sets the number of steps. The stiffest combination of the waves is the linear
    /// predictor's mean over the events. The result does not depend on the waves' values, so the
    /// reverse trajectory has as many steps.
    fn frequency(&mut self, gridded: &Gridded, parameters: &[f64]) -> f64 {
        self.relative_intensity.at(gridded, parameters);
        self.gradient = vec![0.0; parameters.len()];
        gridded.trend.pull_back(
            parameters,
            &self.counts,
            &mut self.relative_intensity.scratch,
            &mut self.gradient,
        );
        let waves = &self.gradient[gridded.trend.saved_count()..];
        (INFORMATION * dot(waves, waves) / self.counts.iter().sum::<f64>().max(1e-300)).sqrt()
    }

    /// The sum of the log relative intensity at the events, where the density was last
    /// differentiated.
    pub(super) fn at_events(&self) -> f64 {
        let occupied = self
            .counts
            .iter()
            .zip(self.relative_intensity.values())
            .filter(|(count, _)| **count > 0.0);
        occupied.map(|(count, relative)| count * relative.ln()).sum()
    }

    /// The sum T of the relative intensity times the exposure over the pixels.
    fn total(&mut self, gridded: &Gridded, parameters: &[f64]) -> f64 {
        poll(self.exposures.len());
        dot(self.relative_intensity.at(gridded, parameters), &self.exposures)
    }

    /// Stores the gradient of the log posterior density, and returns that log density less
    /// [`Self::at_events`]. If the count is held, the density is that of the parameters and the log
    /// baseline, and `baseline_slope` is the log prior's derivative in the log baseline.
    pub(super) fn differentiate(
        &mut self,
        gridded: &Gridded,
        held: HeldQuantity,
        parameters: &[f64],
    ) -> f64 {
        let total = self.total(gridded, parameters);
        let lambda = match held {
            HeldQuantity::Baseline(baseline) => baseline,
            HeldQuantity::Count(count) => count / total,
        };
        self.gradient.resize(parameters.len(), 0.0);
        // A baseline that is held is left out of the prior, because it is a constant, and in
        // annealing it may lie outside the prior's support.
        let log_baseline = matches!(held, HeldQuantity::Count(_)).then(|| lambda.ln());
        let (log_prior, baseline_slope) =
            gridded.trend.log_prior(parameters, log_baseline, &mut self.gradient);
        // `cost` is minus the derivative of the log density in T.
        let cost = match held {
            HeldQuantity::Baseline(baseline) => baseline,
            HeldQuantity::Count(_) => (self.events + baseline_slope) / total,
        };
        // The derivative of `log s_j` in the linear predictor is `1 - s_j` under the logistic link,
        // and 1 under the exponential.
        let saturation = if gridded.trend.link() == Link::Logistic { 1.0 } else { 0.0 };
        let pixels = self.relative_intensity.values().iter().zip(&self.counts).zip(&self.exposures);
        self.slopes.clear();
        self.slopes.extend(pixels.map(|((relative, count), exposure)| {
            (count - cost * relative * exposure) * (1.0 - saturation * relative)
        }));
        gridded.trend.pull_back(
            parameters,
            &self.slopes,
            &mut self.relative_intensity.scratch,
            &mut self.gradient,
        );
        (self.baseline, self.expected) = (lambda, lambda * total);
        log_prior + self.events * lambda.ln() - self.expected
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
            (pattern, gridded) in any_gridded(),
            holds_baseline in any::<bool>(),
            seed in any::<u64>(),
        ) {
            let (mut rng, mut hamiltonian) = (stream(seed, 0), Hamiltonian::default());
            hamiltonian.count_events(
                &gridded,
                pattern.len(),
                pattern.points.iter().copied().take(3),
            );
            hamiltonian.exposures =
                gridded.coverage.iter().map(|a| a * uniform(&mut rng)).collect();
            let held =
                if holds_baseline { HeldQuantity::Baseline(2.0) } else { HeldQuantity::Count(9.0) };
            let parameters = gridded.trend.start([None; 2], &mut rng);
            hamiltonian.differentiate(&gridded, held, &parameters);
            for (k, slope) in hamiltonian.gradient.clone().into_iter().enumerate().take(8) {
                let [below, above] = [-1e-5, 1e-5].map(|shift| {
                    let mut parameters = parameters.clone();
                    parameters[k] += shift;
                    -hamiltonian.differentiate(&gridded, held, &parameters)
                        - hamiltonian.at_events()
                });
                prop_assert!(((below - above) / 2e-5 - slope).abs() < 1e-5 * (1.0 + slope.abs()));
            }
        }
    }
}

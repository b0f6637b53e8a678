//! One trajectory of Hamiltonian Monte Carlo on the joint density of the intensities of all
//! patterns and types, and its tuning in warm-up.
//!
//! The position is non-centred, and has two sorts of entry. The *standard normals* are the
//! standardised random effects and the coefficients of a Gaussian field's basis functions. The
//! *parameters* are the regression coefficients, log standard deviations, log lengthscale and
//! correlations.
//!
//! The standard normals have unit mass, so one trajectory renews them whatever the data say, and
//! informative data only shorten their step. Each parameter has as small a mass as the log
//! density's curvature along it allows, so that it keeps up with the standard normals with which it
//! is correlated. The masses are expressed as a step size for each entry, its *stride*.
//!
//! The curvature grows with the standard deviation of a field or of random effects, so no one step
//! suits the whole posterior. A trajectory that diverges is tried again with half the step, as in
//! delayed rejection (Modi, Barnett and Carpenter, 2024). It is then accepted only if the reverse
//! trajectory also diverges at each of the longer steps.
//!
//! A *subpattern* is one type of one pattern, with the Poisson regression of its events on pixels.

use super::joint_density::{JointDensity, Subpattern, Variable};
use crate::base::random::{accept, between, Rng};
use crate::mcmc::leapfrog::{
    step_correction, Differentiable, Particle, Splitting, STEPS_PER_CHECK,
};
use crate::mcmc::thresholds::POINTS;
use crate::mcmc::Phase;

/// The step of the standard normals is tuned so that their fraction of the error in the energy
/// would, by itself, give this rate of acceptance. The parameters' step is tuned in the same way.
const TARGET_ACCEPTANCE: f64 = 0.88;
/// Each step size takes this fraction of the usual Robbins-Monro correction, as two are tuned at
/// once.
const STEP_GAIN: f64 = 0.4;
/// The range of a trajectory's random length, in the time in which a standard normal oscillates
/// under its prior with the period 2 pi.
const LENGTHS: [f64; 2] = [1.0, 2.0];
/// The upper limit on the step of the standard normals.
const LONGEST_STEP: f64 = 0.5;
/// If there are standard normals, a trajectory has at least this many steps to a unit of its
/// length, which the parameters need in order to keep up with them. The steps are not shortened to
/// fit, so the trajectory may run beyond its length.
const FEWEST_STEPS: f64 = 10.0;
/// The most steps in a trajectory, before any halving of the step doubles their number.
const MAX_STEPS: f64 = 300.0;
/// A trajectory has diverged once its energy spans more than this. Its step is then halved, up to
/// `MOST_HALVINGS` times.
const DIVERGENCE: f64 = 6.0;
const MOST_HALVINGS: u32 = 4;
/// The curvature is taken to be proportional to the number of events plus this number, which stands
/// for the priors.
const EVENTS_OF_PRIORS: f64 = 20.0;
/// A model is *large* if it has a Gaussian field and more events than this, counting
/// [`EVENTS_OF_PRIORS`]. Its step is then limited by the sum of many small errors, and not by
/// stability. Tests can lower the threshold through `POINTS`.
const MANY_EVENTS: f64 = 2000.0;
/// In a large model, each parameter oscillates with this angular frequency given the others, about
/// as the fastest of the field's coefficients do.
const FREQUENCY: f64 = 11.0;
/// A large model has only one step to tune, which aims at this rate of acceptance.
const LARGE_ACCEPTANCE: f64 = 0.85;

/// The step sizes and curvatures that warm-up learns. The number of events, which includes any
/// thinned ones, changes in every iteration, so its effect is taken out of what is learnt.
struct Tuning {
    /// The log of the standard normals' step times the square root of the number of events.
    for_normals: f64,
    /// The log of the parameters' step, in units of their conditional standard deviations.
    for_parameters: f64,
    /// The log of the curvature along each free parameter, per event.
    curvatures: Vec<f64>,
    /// Whether the model is large, as [`MANY_EVENTS`] defines. The parameters' step is then a fixed
    /// multiple of the standard normals'.
    is_large: bool,
}

/// The joint density, wrapped so as to collect the derivatives along a trajectory for tuning.
struct Watched<'a, 'b> {
    density: JointDensity<'a, 'b>,
    /// The indices of the free parameters in a position.
    parameter_indices: Vec<usize>,
    /// The gradient at the start of the latest trajectory.
    first_gradient: Vec<f64>,
    /// For each free parameter, the sum of its squared derivatives over the trajectory's
    /// `evaluations` of the gradient.
    sums: Vec<f64>,
    evaluations: f64,
}

impl Differentiable for Watched<'_, '_> {
    fn differentiate(&mut self, position: &[f64]) -> f64 {
        let partial_density = self.density.differentiate(position);
        if partial_density.is_finite() {
            let gradient = self.density.gradient();
            if self.evaluations == 0.0 {
                (self.first_gradient, self.sums) =
                    (gradient.to_vec(), vec![0.0; self.parameter_indices.len()]);
            }
            let sums = self.sums.iter_mut().zip(&self.parameter_indices);
            sums.for_each(|(sum, &index)| *sum += gradient[index].powi(2));
            self.evaluations += 1.0;
        }
        partial_density
    }

    fn gradient(&self) -> &[f64] {
        self.density.gradient()
    }

    fn remainder(&self) -> f64 {
        self.density.remainder()
    }
}

impl<'a, 'b> Watched<'a, 'b> {
    fn new(density: JointDensity<'a, 'b>) -> Self {
        // `other_priors` lists the entries that are not standard normals, which are the parameters,
        // each with its index in a position.
        let free = density.other_priors.iter().filter(|(_, variable)| variable.is_free());
        let parameter_indices = free.map(|free| free.0).collect();
        Self {
            density,
            parameter_indices,
            first_gradient: Vec::new(),
            sums: Vec::new(),
            evaluations: 0.0,
        }
    }

    /// Follows a trajectory of the same length as `steps` steps of these `strides`, but with the
    /// strides halved `halvings` times. Returns the particle at the end and its fall in energy, or
    /// None if the trajectory diverges.
    fn attempt(
        &mut self,
        mut particle: Particle,
        (strides, steps, splitting): (&[f64], usize, Splitting),
        halvings: u32,
    ) -> Option<(Particle, f64)> {
        let strides: Vec<f64> =
            strides.iter().map(|stride| stride / f64::from(1 << halvings)).collect();
        self.evaluations = 0.0;
        let log_ratio =
            particle.travel(self, (&strides, steps << halvings, splitting), Some(DIVERGENCE))?;
        Some((particle, log_ratio))
    }

    /// The fractions of the latest trajectory's error in energy that are due to the standard
    /// normals and to the parameters. For a normal density, that error is an eighth of the change,
    /// from start to end, in the sum of `(stride * derivative)^2` over the entries.
    fn error_fractions(&self, strides: &[f64]) -> [f64; 2] {
        let change = |index: usize| {
            let [first, last] = [self.first_gradient[index], self.gradient()[index]];
            (last * last - first * first) * strides[index].powi(2)
        };
        let for_parameters: f64 = self.parameter_indices.iter().copied().map(change).sum();
        let for_normals = (0..strides.len()).map(change).sum::<f64>() - for_parameters;
        let whole = for_normals.abs() + for_parameters.abs() + f64::MIN_POSITIVE;
        [for_normals.abs() / whole, for_parameters.abs() / whole]
    }
}

/// Updates the intensities of all the `subpatterns` by one trajectory, and in warm-up tunes the
/// steps. `types` is the number of types. The first subpattern's state stores the tuning, as the
/// two log steps followed by the log curvatures.
pub fn follow_trajectory(
    subpatterns: &mut [Subpattern],
    types: usize,
    phase: Phase,
    rng: &mut Rng,
) {
    let events = subpatterns.iter().map(|subpattern| subpattern.regression.events).sum::<f64>()
        + EVENTS_OF_PRIORS;
    let is_large = subpatterns[0].sharing.field.is_some() && events > POINTS.capped(MANY_EVENTS);
    let splitting = if is_large { Splitting::LEAST_ERROR } else { Splitting::LEAPFROG };
    let mut packed = std::mem::take(&mut subpatterns[0].state.adaptation.joint_steps);
    let mut target = Watched::new(JointDensity::new(subpatterns, types));
    // Where it can, this draws noisy observations of a field (Murray and Adams, 2010), and rewrites
    // the field's coefficients as other standard normals, in which longer steps are stable.
    target.density.draw_surrogate_data(types, rng);
    packed.resize(2 + target.parameter_indices.len(), 0.0);
    let mut adaptation = Tuning {
        for_normals: packed[0],
        for_parameters: packed[1],
        curvatures: packed.split_off(2),
        is_large,
    };

    let (strides, steps_per_length) = adaptation.strides(&target, events, between(0.8, 1.0, rng));
    let steps = (between(LENGTHS[0], LENGTHS[1], rng) * steps_per_length).min(MAX_STEPS) as usize;
    // Divergence is checked every few steps, and the reverse trajectory must meet the same checks.
    let course = (&strides[..], steps.max(1).next_multiple_of(STEPS_PER_CHECK), splitting);
    let start = Particle::new(target.density.start.clone(), rng);
    let outcome = (0..=MOST_HALVINGS)
        .find_map(|halvings| Some((halvings, target.attempt(start.clone(), course, halvings)?)));
    if let Some((halvings, (mut end, log_ratio))) = outcome {
        if phase.warming_up {
            // The errors grow as the square of the step.
            let error = -log_ratio * f64::from(1 << (2 * halvings));
            let errors = target.error_fractions(&strides).map(|fraction| fraction * error);
            adaptation.correct_steps(errors, halvings > 0, events, phase);
            adaptation.correct_curvatures(&target, events, phase);
        }
        end.reverse_momentum();
        if accept(log_ratio, rng)
            && (0..halvings).all(|fewer| target.attempt(end.clone(), course, fewer).is_none())
        {
            target.density.differentiate(&end.position);
            target.density.store();
        }
    } else if phase.warming_up {
        adaptation.correct_steps([f64::INFINITY; 2], true, events, phase);
    }
    subpatterns[0].state.adaptation.joint_steps =
        [vec![adaptation.for_normals, adaptation.for_parameters], adaptation.curvatures].concat();
}

impl Tuning {
    /// Returns the stride of each entry of a position, and the number of steps to a unit of a
    /// trajectory's length. A fixed parameter has the stride zero. `jitter` multiplies every
    /// stride.
    fn strides(&self, target: &Watched, events: f64, jitter: f64) -> (Vec<f64>, f64) {
        let JointDensity { start, other_priors, .. } = &target.density;
        let step = (self.for_normals.exp() / events.sqrt()).min(LONGEST_STEP);
        let mut strides = vec![jitter * step; start.len()];
        other_priors.iter().for_each(|&(index, _)| strides[index] = 0.0);
        let for_parameters =
            if self.is_large { FREQUENCY * step } else { self.for_parameters.exp() };
        let free = other_priors.iter().filter(|(_, variable)| variable.is_free());
        for ((index, variable), curvature) in free.zip(&self.curvatures) {
            let stride = for_parameters * (-0.5 * curvature).exp() / events.sqrt();
            // In a large model a log standard deviation or lengthscale gets no longer a stride than
            // the standard normals, since its posterior is a funnel and it ranges no further than
            // they do.
            let is_capped = self.is_large && matches!(variable, Variable::LogOf(_));
            strides[*index] = jitter * if is_capped { stride.min(step) } else { stride };
        }
        let steps_per_length = if other_priors.len() < start.len() {
            step.recip().max(FEWEST_STEPS)
        } else {
            (-self.for_parameters).exp()
        };
        (strides, steps_per_length)
    }

    /// Corrects the steps of the standard normals and of the parameters, each by its own fraction
    /// of the error in the energy. A divergence is put down to the larger fraction.
    fn correct_steps(&mut self, errors: [f64; 2], has_diverged: bool, events: f64, phase: Phase) {
        let correction = |error: f64, is_to_blame: bool, target: f64| {
            let log_ratio = if has_diverged && is_to_blame { f64::NEG_INFINITY } else { -error };
            STEP_GAIN * step_correction(log_ratio, target, phase)
        };
        let [for_normals, for_parameters] = if self.is_large {
            // The one step that is tuned takes the gain of both.
            [2.0 * correction(errors[0] + errors[1], true, LARGE_ACCEPTANCE), 0.0]
        } else {
            [0, 1].map(|k| {
                let is_larger = errors[k].abs() >= errors[1 - k].abs();
                correction(errors[k], is_larger, TARGET_ACCEPTANCE)
            })
        };
        let longest = (LONGEST_STEP * events.sqrt()).ln();
        self.for_normals = (self.for_normals + for_normals).clamp(-6.0, longest);
        self.for_parameters = (self.for_parameters + for_parameters).clamp(-6.0, 0.0);
    }

    /// Moves each curvature towards the trajectory's mean squared derivative per event, which
    /// estimates it.
    fn correct_curvatures(&mut self, target: &Watched, events: f64, phase: Phase) {
        let gain = (5.0 / (phase.iteration + 10) as f64).max(0.03);
        for (curvature, sum) in self.curvatures.iter_mut().zip(&target.sums) {
            let ratio = sum / (target.evaluations * events * curvature.exp());
            *curvature += (gain * (ratio.min(10.0) - 1.0)).ln_1p();
        }
    }
}

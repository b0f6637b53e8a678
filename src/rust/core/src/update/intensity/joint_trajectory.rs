//! One trajectory of Hamiltonian Monte Carlo on the joint density of the trends, and its tuning.
//!
//! The standard normals of the non-centred form have unit mass, so one trajectory renews them
//! whatever the data say, and informative data only shorten their step. Each parameter is as light
//! as its curvature allows, so that it keeps up with the standard normals along their ridges.
//!
//! The curvature grows with a standard deviation, so no one step suits the whole posterior. A
//! trajectory that diverges is tried again with half the step, as in delayed rejection (Modi,
//! Barnett and Carpenter, 2024). It is then accepted only if the way back diverges as often.
//!
//! A *stride* is the step size along one coordinate of the position.
//! A *part* is one type of one pattern.

use super::joint_density::{JointDensity, Part, Variable};
use crate::base::random::{accept, between, Rng};
use crate::mcmc::leapfrog::{
    step_correction, Differentiable, Particle, Splitting, STEPS_PER_CHECK,
};
use crate::mcmc::thresholds::POINTS;
use crate::mcmc::Phase;

/// The rate of acceptance that the errors of the standard normals, or of the parameters, would give
/// by themselves.
const TARGET_ACCEPTANCE: f64 = 0.88;
/// The steps take this fraction of the usual correction, as two of them change at once.
const STEP_GAIN: f64 = 0.4;
/// The range of a trajectory's length. Under its prior, a standard normal swings with the period 2
/// pi.
const LENGTHS: [f64; 2] = [1.0, 2.0];
const LONGEST_STEP: f64 = 0.5;
/// If there are standard normals, a trajectory has at least so many steps to a unit of its length,
/// which the parameters need to follow their ridges.
const FEWEST_STEPS: f64 = 10.0;
const MAX_STEPS: f64 = 300.0;
/// A trajectory has diverged once its energy spans more than this. Its step is then halved, up to
/// so many times.
const DIVERGENCE: f64 = 6.0;
const MOST_HALVINGS: u32 = 4;
/// The curvature grows with the number of events. The priors count as so many more.
const EVENTS_OF_PRIORS: f64 = 20.0;
/// With a field and more events than this, the step is limited by the sum of many small errors, and
/// not by stability.
const MANY_EVENTS: f64 = 2000.0;
/// With `MANY_EVENTS`, each parameter swings with this frequency given the others, about as the
/// stiffest waves do.
const FREQUENCY: f64 = 11.0;
/// With `MANY_EVENTS` there is only one step to learn, which aims at this rate of acceptance.
const LARGE_ACCEPTANCE: f64 = 0.85;

/// What warm-up learns, as logarithms. The number of thinned events changes in every iteration, so
/// each curvature is divided by the number of events, and the normals' step multiplied by its root.
struct Steps {
    /// The step of the standard normals.
    of_normals: f64,
    /// The step of the parameters, in their conditional standard deviations.
    of_parameters: f64,
    /// The curvature along each free parameter.
    curvatures: Vec<f64>,
    /// Whether there is a field with many events. The parameters' step then follows the normals'.
    is_large: bool,
}

/// A density that records the slopes of the free parameters along a trajectory.
struct Watched<'a, 'b> {
    density: JointDensity<'a, 'b>,
    parameter_indices: Vec<usize>,
    first_gradient: Vec<f64>,
    /// The sums of the squared slopes at the `parameter_indices`, over so many `evaluations`.
    sums: Vec<f64>,
    evaluations: f64,
}

impl Differentiable for Watched<'_, '_> {
    fn differentiate(&mut self, position: &[f64]) -> f64 {
        let smooth = self.density.differentiate(position);
        if smooth.is_finite() {
            let gradient = self.density.gradient();
            if self.evaluations == 0.0 {
                (self.first_gradient, self.sums) =
                    (gradient.to_vec(), vec![0.0; self.parameter_indices.len()]);
            }
            let sums = self.sums.iter_mut().zip(&self.parameter_indices);
            sums.for_each(|(sum, &index)| *sum += gradient[index].powi(2));
            self.evaluations += 1.0;
        }
        smooth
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
        let free = density.parameters.iter().filter(|(_, variable)| variable.is_free());
        let parameter_indices = free.map(|free| free.0).collect();
        Self {
            density,
            parameter_indices,
            first_gradient: Vec::new(),
            sums: Vec::new(),
            evaluations: 0.0,
        }
    }

    /// Where a particle ends, with its fall in energy, if the step is halved so many times. None if
    /// it diverges.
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

    /// The fractions of the standard normals and of the parameters in the last trajectory's error.
    /// For a normal density, the error is an eighth of the change in the sum of the squared kicks.
    fn error_fractions(&self, strides: &[f64]) -> [f64; 2] {
        let change = |index: usize| {
            let [first, last] = [self.first_gradient[index], self.gradient()[index]];
            (last * last - first * first) * strides[index].powi(2)
        };
        let of_parameters: f64 = self.parameter_indices.iter().copied().map(change).sum();
        let of_normals = (0..strides.len()).map(change).sum::<f64>() - of_parameters;
        let whole = of_normals.abs() + of_parameters.abs() + f64::MIN_POSITIVE;
        [of_normals.abs() / whole, of_parameters.abs() / whole]
    }
}

pub fn follow_trajectory(parts: &mut [Part], types: usize, phase: Phase, rng: &mut Rng) {
    let events = parts.iter().map(|part| part.regression.events).sum::<f64>() + EVENTS_OF_PRIORS;
    let is_large = parts[0].sharing.field.is_some() && events > POINTS.capped(MANY_EVENTS);
    let splitting = if is_large { Splitting::LEAST_ERROR } else { Splitting::LEAPFROG };
    let mut packed = std::mem::take(&mut parts[0].state.adaptation.joint_steps);
    let mut target = Watched::new(JointDensity::new(parts, types));
    target.density.draw_surrogate_data(types, rng);
    packed.resize(2 + target.parameter_indices.len(), 0.0);
    let mut adaptation = Steps {
        of_normals: packed[0],
        of_parameters: packed[1],
        curvatures: packed.split_off(2),
        is_large,
    };

    let (strides, rate) = adaptation.strides(&target, events, between(0.8, 1.0, rng));
    let steps = (between(LENGTHS[0], LENGTHS[1], rng) * rate).min(MAX_STEPS) as usize;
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
    parts[0].state.adaptation.joint_steps =
        [vec![adaptation.of_normals, adaptation.of_parameters], adaptation.curvatures].concat();
}

impl Steps {
    /// The step of each index, and the number of steps to a unit of a trajectory's length.
    fn strides(&self, target: &Watched, events: f64, jitter: f64) -> (Vec<f64>, f64) {
        let JointDensity { start, parameters, .. } = &target.density;
        let step = (self.of_normals.exp() / events.sqrt()).min(LONGEST_STEP);
        let mut strides = vec![jitter * step; start.len()];
        parameters.iter().for_each(|&(index, _)| strides[index] = 0.0);
        let of_parameters = if self.is_large { FREQUENCY * step } else { self.of_parameters.exp() };
        let free = parameters.iter().filter(|(_, variable)| variable.is_free());
        for ((index, variable), curvature) in free.zip(&self.curvatures) {
            let stride = of_parameters * (-0.5 * curvature).exp() / events.sqrt();
            // The logarithm of a scale has a funnel, and ranges no further than a standard normal.
            let is_capped = self.is_large && matches!(variable, Variable::LogOf(_));
            strides[*index] = jitter * if is_capped { stride.min(step) } else { stride };
        }
        let rate = if parameters.len() < start.len() {
            step.recip().max(FEWEST_STEPS)
        } else {
            (-self.of_parameters).exp()
        };
        (strides, rate)
    }

    /// Corrects the steps of the standard normals and of the parameters, each by its own part of
    /// the error in the energy. A divergence is put down to the larger part.
    fn correct_steps(&mut self, errors: [f64; 2], has_diverged: bool, events: f64, phase: Phase) {
        let correction = |error: f64, is_to_blame: bool, target: f64| {
            let log_ratio = if has_diverged && is_to_blame { f64::NEG_INFINITY } else { -error };
            STEP_GAIN * step_correction(log_ratio, target, phase)
        };
        let [of_normals, of_parameters] = if self.is_large {
            [2.0 * correction(errors[0] + errors[1], true, LARGE_ACCEPTANCE), 0.0]
        } else {
            [0, 1].map(|part| {
                let is_larger = errors[part].abs() >= errors[1 - part].abs();
                correction(errors[part], is_larger, TARGET_ACCEPTANCE)
            })
        };
        let longest = (LONGEST_STEP * events.sqrt()).ln();
        self.of_normals = (self.of_normals + of_normals).clamp(-6.0, longest);
        self.of_parameters = (self.of_parameters + of_parameters).clamp(-6.0, 0.0);
    }

    /// Moves each curvature towards the mean squared slope, which estimates it.
    fn correct_curvatures(&mut self, target: &Watched, events: f64, phase: Phase) {
        let gain = (5.0 / (phase.iteration + 10) as f64).max(0.03);
        for (curvature, sum) in self.curvatures.iter_mut().zip(&target.sums) {
            let ratio = sum / (target.evaluations * events * curvature.exp());
            *curvature += (gain * (ratio.min(10.0) - 1.0)).ln_1p();
        }
    }
}

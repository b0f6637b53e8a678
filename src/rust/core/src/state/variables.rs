//! The state of a Markov chain: all that the chain needs to go on.
//!
//! The *primary* events are the Poisson points. A *survivor* is one that no older survivor deleted,
//! and the others are *thinned*. The primary intensity is a *baseline*, `lambda`, times a relative
//! intensity. An *open edge* lets latent survivors in a *band* round the window delete within it.
//! An *imperfect record* is data with errors of location, missed or spurious points, or unknown
//! types.

use super::truth::{true_pattern, Truth};
use crate::base::error::{ensure, Result};
use crate::base::random::{uniform, Rng};
use crate::geometry::{resize, Point, Window};
use crate::mcmc::{Moments, Regression};
use crate::model::{Kernel, KnownValue, LogRadii, Model, PatternModel, TypeModel};

#[derive(Clone)]
pub struct State {
    pub patterns: Vec<PatternState>,
    /// The distribution of the patterns' log radii, which only hierarchical pooling uses.
    pub log_radii: LogRadii,
    /// How many iterations led here, warm-up included.
    pub iteration: u64,
}

#[derive(Clone)]
pub struct PatternState {
    pub types: Vec<TypeState>,
}

/// The variables of one type of a pattern. A shared parameter has the same value in each type.
#[derive(Clone)]
pub struct TypeState {
    /// The baseline of the primary intensity.
    pub lambda: f64,
    /// The parameters of the relative intensity, on the scales that the sampler uses. A constant
    /// intensity has none.
    pub trend_parameters: Vec<f64>,
    /// If the intensity has a Gaussian process without a grid, the values of the process where it
    /// has been drawn. The values at the observed points come first.
    pub known: Vec<KnownValue>,
    /// The kernels of all the pattern's pairs of types, at their current parameters.
    pub kernel: Kernel,
    /// The birth time of each observed point, between 0 and 1.
    pub times: Vec<f64>,
    /// The radius of each observed point, if each draws its own. Otherwise the kernel gives the
    /// radii, and every entry here is `Kernel::reach`: the largest radius of the kernels that do
    /// not vary with marks or covariates.
    pub radii: Vec<f64>,
    /// The latent survivors in the band.
    pub unseen: Vec<UnseenSurvivor>,
    /// The true points behind an imperfect record. `times` and `radii` then belong to the true
    /// survivors.
    pub truth: Option<Truth>,
    /// The latest draw of the number of thinned events in the window.
    pub n_thinned: f64,
    pub adaptation: Adaptation,
    /// The generator. An update of several patterns uses the generator of the first pattern.
    pub rng: Rng,
}

/// A survivor beyond an open edge. Axes that the window lacks are zero.
#[derive(Clone, Copy)]
pub struct UnseenSurvivor {
    pub location: Point<3>,
    pub time: f64,
    pub radius: f64,
    /// A number between 0 and 1 that picks the survivor's mark from the possible ones, if the
    /// kernel varies with marks.
    pub mark_uniform: f64,
}

/// What the updates learn in warm-up. The state holds this, so that a chain can be resumed.
#[derive(Clone, Default)]
pub struct Adaptation {
    /// What warm-up has learnt of the error of an approximation, with one of two meanings. A
    /// sampler that proposes the radius from a precomputed approximate posterior keeps here a
    /// slope, in the standardised radius, that corrects that log density. A sampler that
    /// approximates areas on a raster keeps the running mean square of the error in its log
    /// acceptance ratios.
    pub correction: f64,
    /// The log of the step size of the Hamiltonian update of the relative intensity.
    pub log_step: f64,
    /// The tuning of the Hamiltonian update that moves the relative intensities of several types or
    /// patterns together: a log step size for the standard normal coefficients, another for the
    /// other parameters, and then a log curvature for each of those that is free. Only the first of
    /// the types holds the tuning.
    pub joint_steps: Vec<f64>,
    /// The running moments of the kernel's transformed parameters and then the log baseline, which
    /// give a random walk its covariance. Each type holds its own.
    pub walk: Option<Moments>,
    /// For each distinct kernel of the pairs of types, a regression that approximates the smooth
    /// part of the log likelihood: the part that comes from the areas in which new points could
    /// survive. Proposals use these regressions. A pattern's first type holds them.
    pub surrogates: Vec<Regression>,
    /// The regressions that approximate the likelihood in the local exchange update, which moves
    /// the kernels along one direction in parameter space at a time. There is one for each set of
    /// pairs of types that a direction changes.
    pub local_surrogates: Vec<Regression>,
    /// For each direction of the local exchange update, the log of the factor by which warm-up has
    /// scaled the slice sampler's interval. The first pattern that a direction affects holds that
    /// factor.
    pub log_widths: Vec<f64>,
}

/// The generator of one type of a pattern, and any starting values that the user chose.
#[derive(Clone, Debug)]
pub struct Init {
    pub lambda: Option<f64>,
    /// Any starting value for each parameter of the kernels, in the order of `Kernel::values`. Only
    /// those of a pattern's first type are used.
    pub kernel: Vec<Option<f64>>,
    /// The standard deviation and the lengthscale of a Gaussian process, not their logs.
    pub hyperparameters: [Option<f64>; 2],
    pub rng: Rng,
}

impl Init {
    /// No chosen starting values, so that all are drawn at random.
    pub fn dispersed(kernel: &Kernel, rng: Rng) -> Self {
        Self {
            lambda: None,
            kernel: vec![None; kernel.values().len()],
            hyperparameters: [None; 2],
            rng,
        }
    }

    /// Whether the user chose any starting value for the intensity.
    pub(crate) fn has_intensity(&self) -> bool {
        self.lambda.is_some() || self.hyperparameters.iter().any(Option::is_some)
    }

    /// Whether the user chose any starting value for the kernel.
    pub(crate) fn has_kernel(&self) -> bool {
        self.kernel.iter().any(Option::is_some)
    }
}

pub const DAMAGED: &str =
    "The state of a chain is damaged, or belongs to other data. Fit the model again.";

impl TypeState {
    /// A state of `count` points with uniform random birth times, every radius at the kernel's
    /// largest, and a constant intensity of one.
    pub(crate) fn new(count: usize, kernel: Kernel, mut rng: Rng) -> Self {
        Self {
            lambda: 1.0,
            trend_parameters: Vec::new(),
            known: Vec::new(),
            times: (0..count).map(|_| uniform(&mut rng)).collect(),
            radii: vec![kernel.reach(); count],
            kernel,
            unseen: Vec::new(),
            truth: None,
            n_thinned: 0.0,
            adaptation: Adaptation { log_step: -2.0, ..Adaptation::default() },
            rng,
        }
    }

    /// Sets the kernel, and also the radii unless each point has its own.
    pub(crate) fn set_kernel(&mut self, kernel: Kernel) {
        if !kernel.has_own_radii() {
            self.radii.fill(kernel.reach());
        }
        self.kernel = kernel;
    }

    /// Fails unless this could be the state of the type.
    fn check<const D: usize>(&self, model: &TypeModel<D>) -> Result<()> {
        let count = self.truth.as_ref().map_or(model.pattern.len(), |truth| truth.survivors.len());
        let reach = if self.kernel.has_own_radii() { self.kernel.reach() } else { f64::INFINITY };
        let truth_is_sound =
            self.truth.as_ref().map_or(model.recording.is_none(), |truth| truth.suits(model));
        let Adaptation {
            correction,
            log_step,
            joint_steps,
            walk,
            surrogates,
            local_surrogates,
            log_widths,
        } = &self.adaptation;
        let is_in_unit_interval = |time: &f64| (0.0..=1.0).contains(time);
        let is_in_band =
            |UnseenSurvivor { location, time, radius, mark_uniform }: &UnseenSurvivor| {
                model
                    .band
                    .as_ref()
                    .is_some_and(|band| band.region.frame().contains(&resize(location)))
                    && is_in_unit_interval(time)
                    && is_in_unit_interval(mark_uniform)
                    && (0.0..=reach).contains(radius)
            };
        ensure(
            self.kernel.is_valid()
                && truth_is_sound
                && self.lambda > 0.0
                && (self.lambda + correction + log_step + self.n_thinned).is_finite()
                && self.n_thinned >= 0.0
                && joint_steps.iter().chain(log_widths).all(|x| x.is_finite())
                && walk.iter().all(Moments::is_finite)
                && surrogates.iter().chain(local_surrogates).all(Regression::is_finite)
                && model.intensity.admits(&self.trend_parameters, &self.known, count)
                && self.unseen.iter().all(is_in_band)
                && (self.times.len(), self.radii.len()) == (count, count)
                && self.times.iter().all(is_in_unit_interval)
                && self.radii.iter().all(|radius| (0.0..=reach).contains(radius)),
            DAMAGED,
        )
    }
}

impl PatternState {
    /// Checks the state, and removes the `truth` from each type. Returns a model in which those
    /// true survivors are the data, free of errors, so that the remaining state is a state of that
    /// model. None if the record is perfect.
    pub(crate) fn take_true_pattern<const D: usize>(
        &mut self,
        model: &PatternModel<D>,
    ) -> Result<Option<PatternModel<D>>> {
        self.check(model)?;
        let truths: Vec<_> = self.types.iter_mut().filter_map(|state| state.truth.take()).collect();
        (!truths.is_empty()).then(|| true_pattern(model, &truths)).transpose()
    }

    /// Fails unless this could be the state of the pattern.
    pub(crate) fn check<const D: usize>(&self, model: &PatternModel<D>) -> Result<()> {
        let agrees = |state: &TypeState| state.kernel.has_values_of(&self.types[0].kernel);
        ensure(self.types.len() == model.types.len() && self.types.iter().all(agrees), DAMAGED)?;
        let truths = self.types.iter().filter_map(|state| state.truth.as_ref());
        ensure(Truth::cover_untyped_once(truths, model), DAMAGED)?;
        self.types.iter().zip(&model.types).try_for_each(|(state, model)| state.check(model))
    }
}

impl State {
    /// Every type of every pattern.
    pub(crate) fn each_type_mut(&mut self) -> impl Iterator<Item = &mut TypeState> {
        self.patterns.iter_mut().flat_map(|pattern| &mut pattern.types)
    }

    /// Fails unless this could be a state of the model.
    pub(crate) fn check<const D: usize>(&self, model: &Model<D>) -> Result<()> {
        let LogRadii { mean, sd } = self.log_radii;
        let is_sized = self.patterns.len() == model.patterns.len();
        ensure(is_sized && sd > 0.0 && (mean + sd).is_finite(), DAMAGED)?;
        self.patterns
            .iter()
            .zip(&model.patterns)
            .try_for_each(|(state, model)| state.check(model))?;
        let kernels = self.patterns.iter().map(|pattern| &pattern.types[0].kernel);
        ensure(model.admits(kernels), "The state of a chain is impossible under this model.")
    }
}

//! All that a chain needs to go on.
//!
//! A *survivor* is a point that no older point deleted. The points that were deleted are *thinned*.
//! An *open edge* lets latent survivors beyond the window delete within it. An *imperfect record*
//! is data with errors of location, or with missed or spurious points.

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
    /// The coordinates of the relative intensity. A constant intensity has none.
    pub field: Vec<f64>,
    /// The values of an exact Gaussian process, first at the observed points.
    pub known: Vec<KnownValue>,
    pub kernel: Kernel,
    /// The birth time of each observed point, between 0 and 1.
    pub times: Vec<f64>,
    /// The radius of each observed point, even if all are the same.
    pub radii: Vec<f64>,
    pub unseen: Vec<UnseenSurvivor>,
    /// The true points behind an imperfect record. `times` and `radii` then belong to the true
    /// survivors.
    pub truth: Option<Truth>,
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
    /// Under a table of kernels, the uniform number that picks its mark.
    pub mark_uniform: f64,
}

/// What the updates learn in warm-up. The state holds this, so that a chain can be resumed.
#[derive(Clone, Default)]
pub struct Adaptation {
    /// The error of the sampler's approximation: the tilt that corrects a scan, or the mean square
    /// by which a raster's log ratios miss.
    pub correction: f64,
    /// The log of the step of the Hamiltonian update.
    pub log_step: f64,
    /// The log step and the log curvatures of the joint update of the trends, if this is the first
    /// of those trends.
    pub joint_steps: Vec<f64>,
    /// The moments of the kernel's coordinates and then the log baseline, for the random walk.
    pub walk: Option<Moments>,
    /// For each kernel of a table, its effect on the free areas. A pattern's first type holds these
    /// regressions.
    pub surrogates: Vec<Regression>,
    /// The regressions of the local exchange update, with one for each set of pairs that a
    /// direction changes.
    pub local_surrogates: Vec<Regression>,
    /// The log widths of the local exchange update's brackets, along the directions that have this
    /// pattern as their first.
    pub log_widths: Vec<f64>,
}

/// The generator of one type of a pattern, and any starting values that the user chose.
#[derive(Clone, Debug)]
pub struct Init {
    pub lambda: Option<f64>,
    /// Any starting value for each of the kernel's values. Only the values of a pattern's first
    /// type are used.
    pub kernel: Vec<Option<f64>>,
    /// The standard deviation and the lengthscale of a Gaussian process.
    pub field: [Option<f64>; 2],
    pub rng: Rng,
}

impl Init {
    pub fn dispersed(kernel: &Kernel, rng: Rng) -> Self {
        Self { lambda: None, kernel: vec![None; kernel.values().len()], field: [None; 2], rng }
    }

    pub(crate) fn has_intensity(&self) -> bool {
        self.lambda.is_some() || self.field.iter().any(Option::is_some)
    }

    pub(crate) fn has_kernel(&self) -> bool {
        self.kernel.iter().any(Option::is_some)
    }
}

pub const DAMAGED: &str =
    "The state of a chain is damaged, or belongs to other data. Fit the model again.";

impl TypeState {
    /// A state with uniform birth times, every radius at the kernel's reach, and a constant
    /// intensity of one.
    pub(crate) fn new(count: usize, kernel: Kernel, mut rng: Rng) -> Self {
        Self {
            lambda: 1.0,
            field: Vec::new(),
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
        let has_truth =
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
        let is_time = |time: &f64| (0.0..=1.0).contains(time);
        let is_in_band =
            |UnseenSurvivor { location, time, radius, mark_uniform }: &UnseenSurvivor| {
                model
                    .band
                    .as_ref()
                    .is_some_and(|band| band.region.frame().contains(&resize(location)))
                    && is_time(time)
                    && is_time(mark_uniform)
                    && (0.0..=reach).contains(radius)
            };
        ensure(
            self.kernel.is_valid()
                && has_truth
                && self.lambda > 0.0
                && (self.lambda + correction + log_step + self.n_thinned).is_finite()
                && self.n_thinned >= 0.0
                && joint_steps.iter().chain(log_widths).all(|x| x.is_finite())
                && walk.iter().all(Moments::is_finite)
                && surrogates.iter().chain(local_surrogates).all(Regression::is_finite)
                && model.intensity.admits(&self.field, &self.known, count)
                && self.unseen.iter().all(is_in_band)
                && (self.times.len(), self.radii.len()) == (count, count)
                && self.times.iter().all(is_time)
                && self.radii.iter().all(|radius| (0.0..=reach).contains(radius)),
            DAMAGED,
        )
    }
}

impl PatternState {
    /// Checks the state, and takes its truths out as the model of a pattern that was seen exactly.
    /// None if the record is perfect.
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
        ensure(Truth::share_untyped(truths, model), DAMAGED)?;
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

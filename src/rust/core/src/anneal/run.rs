//! One run of annealed importance sampling, a step at a time.
//!
//! A run estimates one pattern's likelihood at given parameters, except for the intensity at the
//! observed points. The caller adds that factor, all but the part from any Gaussian process.
//!
//! The first stage brings in the *escapes*, the probability that no observed point deletes another.
//! The second stage, the *path*, brings in the probability that there are no other survivors. It
//! multiplies each type's *baseline* by a factor, the *power*, that rises from 0 to 1. The baseline
//! is `lambda`, the constant that multiplies the intensity.

use std::sync::Arc;

use rand::SeedableRng;

use super::escapes::Escapes;
use super::path::{Path, PowerStep, Powers};
use super::waves::{draw_waves, log_relative_intensity_at_points};
use crate::base::error::{ensure, Result};
use crate::base::random::Rng;
use crate::model::{Model, Values};
use crate::start::draw_radii;
use crate::state::{Configuration, PatternCache, PatternState, TypeState, DAMAGED};

/// What one run is to estimate, and with what effort.
pub struct Request {
    /// The index of the pattern in the model.
    pub pattern: usize,
    /// The values of the kernel's parameters.
    pub kernel: Values,
    pub types: Vec<TypeValues>,
    /// The number of steps that each stage is asked to take.
    pub steps: [usize; 2],
    pub rng: Rng,
}

/// The parameters of one type's intensity.
pub struct TypeValues {
    pub baseline: f64,
    /// The parameters of the intensity's variation in space. They leave out the coefficients of a
    /// Gaussian process's basis, which the run draws (`draw_waves`) and integrates out.
    pub trend: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Outcome {
    /// The log weight of each stage. The sum of the two is the log of the estimate.
    pub log_weights: [f64; 2],
    /// The number of steps that each stage took, which may differ from the request.
    pub steps: [usize; 2],
}

/// A run, behind an interface that hides the dimension.
pub trait AnyRun: Send {
    /// Takes one step, and returns the outcome if that step was the last.
    fn step(&mut self) -> Result<Option<Outcome>>;
}

pub struct Run<const D: usize> {
    model: Arc<Model<D>>,
    pattern: usize,
    state: PatternState,
    cache: PatternCache,
    /// Each type's baseline at the power 1.
    baselines: Vec<f64>,
    escapes: Escapes,
    path: Box<dyn Path<D>>,
    /// The powers of the second stage, or None during the first stage.
    powers: Option<Powers>,
    /// The log weights so far, and the planned numbers of steps.
    outcome: Outcome,
    /// The steps that the present stage has taken.
    taken: usize,
}

impl<const D: usize> Run<D> {
    /// Starts a run with latent variables from their prior. Fails if the request does not fit the
    /// model, if the intensity is an exact Gaussian process (which is not known everywhere), or if
    /// the radii take in too many pairs of points.
    pub fn new(model: &Arc<Model<D>>, path: Box<dyn Path<D>>, request: &Request) -> Result<Self> {
        let Request { pattern, kernel, types, steps, rng } = request;
        let is_sized = kernel.len() == model.kernel.values().len()
            && types.len() == model.kernel.types()
            && *pattern < model.patterns.len();
        ensure(is_sized && !steps.contains(&0) && model.knows_whole_intensities(), DAMAGED)?;
        let (pattern_model, kernel) = (&model.patterns[*pattern], model.kernel.with(kernel));
        let (mut states, mut rng) = (Vec::new(), rng.clone());
        for (model, TypeValues { baseline, trend }) in pattern_model.types.iter().zip(types) {
            let mut state =
                TypeState::new(model.pattern.len(), kernel.clone(), Rng::from_rng(&mut rng));
            (state.lambda, state.trend_parameters) =
                (*baseline, draw_waves(&model.intensity, trend, &mut rng));
            states.push(state);
        }
        let (mut state, mut cache) = (PatternState { types: states }, PatternCache::default());
        state.check(pattern_model)?;
        let mut views = cache.views(pattern_model, &mut state.types);
        Configuration::from_state(&views).check_reach()?;
        let escapes = match path.log_escapes(&views) {
            Some(log_escapes) => Escapes::known(log_escapes),
            None => Escapes::new(&mut views, model.in_order)?,
        };
        Ok(Self {
            model: model.clone(),
            pattern: *pattern,
            state,
            cache,
            baselines: types.iter().map(|values| values.baseline).collect(),
            outcome: Outcome {
                log_weights: [0.0; 2],
                steps: [if escapes.can_move() { steps[0] } else { 1 }, steps[1]],
            },
            escapes,
            path,
            powers: None,
            taken: 0,
        })
    }
}

impl<const D: usize> AnyRun for Run<D> {
    fn step(&mut self) -> Result<Option<Outcome>> {
        let types =
            &mut self.cache.views(&self.model.patterns[self.pattern], &mut self.state.types)[..];
        let (step, Outcome { log_weights, steps }) = (self.taken, &mut self.outcome);
        self.taken += 1;
        // The first stage is in this `else` block, and the second follows it.
        let Some(powers) = &self.powers else {
            log_weights[0] += self.escapes.step(types, step, steps[0]);
            if self.taken < steps[0] {
                return Ok(None);
            }
            // The estimate is zero if the order of birth is impossible, or if it leaves no room for
            // any latent radii, which are drawn here.
            if !self.escapes.finish(types) || !draw_radii(&mut types[0])? {
                log_weights[0] = f64::NEG_INFINITY;
                return Ok(Some(self.outcome));
            }
            let fewest_steps = self.path.begin(types)?;
            let powers = self.powers.insert(Powers::new(types, steps[1].max(fewest_steps)));
            (steps[1], self.taken) = (powers.steps, 0);
            return Ok(None);
        };
        let (from, to) = (powers.at(step), powers.at(step + 1));
        types
            .iter_mut()
            .zip(&self.baselines)
            .for_each(|(view, baseline)| view.state.lambda = to * baseline);
        let rise = PowerStep { from, to, baselines: &self.baselines, steps: powers.steps };
        // If the intensity has a Gaussian process on a basis, the relative intensity at the
        // observed points is raised to the power too.
        log_weights[1] +=
            (to - from) * types.iter_mut().map(log_relative_intensity_at_points).sum::<f64>();
        log_weights[1] += self.path.step(types, rise)?;
        Ok((self.taken == powers.steps).then_some(self.outcome))
    }
}

//! The update of the kernels, the gaps, the levels and any band, by surrogate transitions.

use super::buffers::Buffers;
use super::moves::Block;
use super::pattern::HeldPattern;
use super::schedule::{schedule, Transition};
use crate::base::error::Result;
use crate::base::random::{accept, Rng};
use crate::model::{KernelPrior, Model};
use crate::update::common::Iteration;

/// The weight of the latest squared error of the raster in a running mean.
const ERROR_GAIN: f64 = 0.05;

pub struct Kernels<const D: usize> {
    /// For each kernel of the table, the prior of the values that the patterns share.
    pub priors: Vec<KernelPrior>,
    /// For each pattern.
    pub buffers: Vec<Buffers<D>>,
}

impl<const D: usize> Kernels<D> {
    pub fn new(model: &Model<D>) -> Self {
        let (kernel, points) = (&model.kernel, model.count_points());
        Self {
            priors: (0..kernel.table().kernels.len())
                .map(|pair| model.shared_prior(pair))
                .collect(),
            buffers: model
                .patterns
                .iter()
                .map(|pattern| Buffers::new(pattern, kernel, points))
                .collect(),
        }
    }

    pub fn forget_points(&mut self) {
        self.buffers.iter_mut().for_each(|buffers| buffers.surrogate = Default::default());
    }

    /// The free areas come from rasters, or else `by_cells`.
    pub fn update(
        &mut self,
        iteration: &mut Iteration<D>,
        by_cells: bool,
        rng: &mut Rng,
    ) -> Result<()> {
        let regressions = &iteration.patterns[0][0].state.learnt.surrogates;
        let transitions = schedule(iteration.model, (&self.priors, regressions), by_cells, rng);
        transitions
            .iter()
            .try_for_each(|transition| self.transition(iteration, transition, by_cells, rng))
    }

    /// The surrogate transition: moves on the rasters, and then the exact step.
    fn transition(
        &mut self,
        Iteration { model, patterns: views, log_radii, phase }: &mut Iteration<D>,
        Transition { patterns, grouping, moves }: &Transition,
        by_cells: bool,
        rng: &mut Rng,
    ) -> Result<()> {
        let all = views[patterns.clone()]
            .iter_mut()
            .map(Vec::as_mut_slice)
            .zip(&mut self.buffers[patterns.clone()]);
        let held = all.map(|pattern| HeldPattern::new(model, pattern, (*grouping, by_cells), rng));
        let (mut held, mut moved_radii, mut has_moved) =
            (held.collect::<Result<Vec<_>>>()?, **log_radii, false);
        for (patterns, step) in moves {
            let (patterns, priors) = (&mut held[patterns.clone()], &self.priors);
            has_moved |= Block { patterns, priors, log_radii: &mut moved_radii, phase: *phase }
                .attempt(step, rng)?;
        }

        let errors = held
            .iter_mut()
            .filter(|_| has_moved && !by_cells)
            .map(|pattern| pattern.log_error_ratio(rng));
        let error = errors.sum::<Result<f64>>()?;
        if phase.warming_up && has_moved && !by_cells {
            let mean_square = &mut held[0].types[0].state.learnt.correction;
            *mean_square += ERROR_GAIN * ((error * error).min(10.0) - *mean_square);
        }
        if has_moved && accept(error, rng) {
            held.iter_mut().for_each(HeldPattern::store);
            **log_radii = moved_radii;
        }
        Ok(())
    }
}

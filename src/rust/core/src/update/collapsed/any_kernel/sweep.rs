//! The steps of one iteration, in order.

use rand::seq::SliceRandom;

use super::buffers::{has_cells, Buffers};
use super::latent::GivenCells;
use super::moves::{Move, Transition};
use super::pattern::HeldPattern;
use super::transpose::has_directed_pairs;
use super::trend::update_trends;
use crate::base::error::Result;
use crate::base::random::{fork, Rng};
use crate::mcmc::Regression;
use crate::model::{KernelPrior, Model};
use crate::scan::first_regression;
use crate::state::Configuration;
use crate::update::collapsed::order::Grouping;
use crate::update::common::walk::learn_moments;
use crate::update::common::{Iteration, Update};

/// How often each kernel moves on the raster between two exact steps: with a free edge, and with an
/// open one.
const ROUNDS: [usize; 2] = [3, 8];
/// The moves of each pattern alone, where there are several, as a share of those rounds.
const ROUNDS_ALONE: f64 = 0.7;
/// Kernels move together until the squared errors of their surrogates add up to this.
const MOST_ERROR: f64 = 0.7;
/// Once the mean squared error of the raster passes this, the kernels also move on exact cells.
const POOR_RASTER: f64 = 1.5;

pub struct HeldOrderSweep<const D: usize> {
    /// For each kernel of the table, the prior of the values that the patterns share.
    priors: Vec<KernelPrior>,
    /// For each pattern.
    buffers: Vec<Buffers<D>>,
    may_use_gibbs: bool,
    given_cells: GivenCells<D>,
    /// Moves the birth times and the levels where there are no cells.
    given_thinned: Box<dyn Update<D>>,
}

impl<const D: usize> Update<D> for HeldOrderSweep<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let model = iteration.model;
        let mut rng = fork(&mut iteration.patterns[0][0].state.rng);
        for types in &mut iteration.patterns {
            types[0].state.learnt.surrogates.resize_with(self.priors.len(), first_regression);
        }
        if !model.has_constant_intensities() {
            update_trends(
                model,
                &mut iteration.patterns,
                &mut self.buffers,
                iteration.phase,
                &mut rng,
            )?;
        }

        self.update_kernels(iteration, false, &mut rng)?;
        let mut views = iteration.patterns.iter().flatten();
        let is_poor = views.any(|view| view.state.learnt.correction > POOR_RASTER);
        if is_poor && all_have_cells(iteration) {
            self.update_kernels(iteration, true, &mut rng)?;
        }
        let has_correlations = self.priors.iter().any(|prior| prior.free().count() > 2);
        if has_correlations || !model.kernel.ignores_order() {
            learn_moments(&model.prior, iteration.patterns[0][0].state, iteration.phase);
        }

        if !all_have_cells(iteration) {
            return self.given_thinned.apply(iteration);
        }
        let mut patterns = iteration.patterns.iter_mut().zip(&mut self.buffers);
        patterns.try_for_each(|(types, buffers)| {
            self.given_cells.update(types, buffers, self.may_use_gibbs)
        })
    }

    fn forget_points(&mut self) {
        self.buffers.iter_mut().for_each(|buffers| buffers.surrogate = Default::default());
    }

    fn name(&self) -> String {
        format!("HeldOrderSweep({})", self.given_thinned.name())
    }
}

fn all_have_cells<const D: usize>(Iteration { model, patterns, .. }: &Iteration<D>) -> bool {
    model.has_cells() && patterns.iter().all(|types| has_cells(model, &Configuration::of(types)))
}

impl<const D: usize> HeldOrderSweep<D> {
    pub fn new(model: &Model<D>, may_use_gibbs: bool, given_thinned: Box<dyn Update<D>>) -> Self {
        let kernel = &model.kernel;
        Self {
            priors: (0..kernel.table().kernels.len())
                .map(|pair| model.shared_prior(pair))
                .collect(),
            buffers: model.patterns.iter().map(|pattern| Buffers::new(pattern, kernel)).collect(),
            may_use_gibbs,
            given_cells: GivenCells::default(),
            given_thinned,
        }
    }

    /// The kernels, the gaps, the levels and any band. The types are held apart, except while a
    /// kernel moves whose escapes depend on how they interleave.
    fn update_kernels(
        &mut self,
        iteration: &mut Iteration<D>,
        by_cells: bool,
        rng: &mut Rng,
    ) -> Result<()> {
        let (model, table, patterns) =
            (iteration.model, iteration.model.kernel.table(), self.buffers.len());
        let (apart, together): (Vec<usize>, Vec<usize>) = (0..self.priors.len())
            .partition(|&pair| model.has_latent_times() && table.ignores_interleaving(pair));
        let joint =
            if model.has_latent_times() { Grouping::Together } else { Grouping::FixedTimes };
        let last = if together.is_empty() { Grouping::Apart } else { joint };
        let rounds = if by_cells {
            1
        } else if model.is_open() {
            ROUNDS[1]
        } else {
            ROUNDS[0]
        };

        for (grouping, mut pairs) in [(Grouping::Apart, apart), (joint, together)] {
            if pairs.is_empty() {
                continue;
            }
            pairs.retain(|&pair| self.priors[pair].free().next().is_some());
            let moves_sizes = model.population.is_some() && grouping == last;
            let mut groups = pack(pairs, &iteration.patterns[0][0].state.learnt.surrogates, rng);
            if groups.is_empty() && patterns == 1
                || moves_sizes && (self.priors.len() > 1 || groups.is_empty())
            {
                groups.push(Vec::new());
            }
            let as_move = |pairs: Vec<usize>| {
                let moves_sizes = moves_sizes && (pairs.is_empty() || self.priors.len() == 1);
                vec![Move::Kernels { pairs, moves_sizes }; rounds]
            };
            let mut shared: Vec<Move> = groups.into_iter().flat_map(as_move).collect();
            if patterns == 1 && model.is_open() {
                shared.extend(vec![
                    Move::Kernels { pairs: Vec::new(), moves_sizes: false };
                    0.0 as usize
                ]);
            }
            self.transition(iteration, 0..patterns, (grouping, by_cells), shared, rng)?;

            let moves = (ROUNDS_ALONE * rounds as f64).ceil() as usize;
            for pattern in (0..patterns).filter(|_| patterns > 1) {
                let alone = vec![Move::Kernels { pairs: Vec::new(), moves_sizes }; moves];
                self.transition(iteration, pattern..pattern + 1, (grouping, by_cells), alone, rng)?;
            }
        }
        if model.has_latent_times() && has_directed_pairs(model) {
            self.transition(
                iteration,
                0..patterns,
                (Grouping::Together, by_cells),
                vec![Move::Transposition],
                rng,
            )?;
        }
        Ok(())
    }

    fn transition(
        &mut self,
        Iteration { model, patterns, log_radii, phase }: &mut Iteration<D>,
        block: std::ops::Range<usize>,
        holding: (Grouping, bool),
        moves: Vec<Move>,
        rng: &mut Rng,
    ) -> Result<()> {
        if moves.is_empty() {
            return Ok(());
        }
        let all =
            patterns[block.clone()].iter_mut().map(Vec::as_mut_slice).zip(&mut self.buffers[block]);
        let patterns = all
            .map(|pattern| HeldPattern::new(model, pattern, holding, rng))
            .collect::<Result<_>>()?;
        let transition =
            Transition { patterns, priors: &self.priors, log_radii: **log_radii, phase: *phase };
        **log_radii = transition.run(moves, rng)?;
        Ok(())
    }
}

/// Groups of kernels, at random, whose surrogates are good enough for one evaluation to serve.
fn pack(mut pairs: Vec<usize>, regressions: &[Regression], rng: &mut Rng) -> Vec<Vec<usize>> {
    pairs.shuffle(rng);
    let mut groups: Vec<(f64, Vec<usize>)> = Vec::new();
    for pair in pairs {
        let error = regressions[pair].error;
        match groups.iter_mut().find(|group| group.0 + error <= MOST_ERROR) {
            Some(group) => {
                group.0 += error;
                group.1.push(pair);
            }
            None => groups.push((error, vec![pair])),
        }
    }
    groups.into_iter().map(|group| group.1).collect()
}

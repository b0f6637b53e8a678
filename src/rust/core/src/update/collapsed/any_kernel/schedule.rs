//! Which moves each transition makes. They depend only on the model and on what warm-up
//! has learnt.

use std::ops::Range;

use rand::seq::SliceRandom;

use super::moves::Move;
use super::transpose::has_directed_pairs;
use crate::area::POINTS_TO_AN_EXACT_STEP;
use crate::base::random::Rng;
use crate::mcmc::thresholds::POINTS;
use crate::mcmc::Regression;
use crate::model::{KernelPrior, Model};
use crate::update::collapsed::order::Grouping;

/// How often a kernel moves on the raster between two exact steps: at the least, and how many times
/// more to a unit of the mean squared error of its surrogate, with a free edge and with an open one.
/// With several types the moves of the other kernels renew the band too, so each needs fewer.
const FEWEST_ROUNDS: f64 = 2.0;
const ROUNDS_TO_AN_ERROR: [f64; 2] = [1.5, 7.0];
/// Kernels move together until the squared errors of their surrogates add up to this.
const MOST_ERROR: f64 = 0.7;

/// The moves of one surrogate transition. Each has its patterns, among those that are held.
pub struct Transition {
    pub patterns: Range<usize>,
    pub grouping: Grouping,
    pub moves: Vec<(Range<usize>, Move)>,
}

/// The types are held apart, except while a kernel moves whose escapes depend on how they
/// interleave. `priors` and `regressions` have one for each kernel. Exact cells get one round.
pub fn schedule<const D: usize>(
    model: &Model<D>,
    (priors, regressions): (&[KernelPrior], &[Regression]),
    by_cells: bool,
    rng: &mut Rng,
) -> Vec<Transition> {
    let (table, count) = (model.kernel.table(), model.patterns.len());
    let is_apart = |pair: &usize| model.has_latent_times() && table.ignores_interleaving(*pair);
    let (apart, together): (Vec<usize>, Vec<usize>) = (0..priors.len()).partition(is_apart);
    let joint = if model.has_latent_times() { Grouping::Together } else { Grouping::FixedTimes };
    let last = if together.is_empty() { Grouping::Apart } else { joint };
    let rounds = |pairs: &[usize]| {
        let error = pairs.iter().map(|&pair| regressions[pair].error).sum::<f64>().min(2.0);
        let rounds = FEWEST_ROUNDS
            + ROUNDS_TO_AN_ERROR[usize::from(model.is_open())] * error
                / (table.types as f64).sqrt();
        if by_cells {
            1
        } else {
            rounds.round() as usize
        }
    };

    let mut transitions = Vec::new();
    for (grouping, mut pairs) in [(Grouping::Apart, apart), (joint, together)] {
        if pairs.is_empty() {
            continue;
        }
        let (has_sizes, first) = (model.population.is_some() && grouping == last, [pairs[0]]);
        pairs.retain(|&pair| priors[pair].free().next().is_some());
        let mut shared = Vec::new();
        if has_sizes {
            let with_sizes = if priors.len() == 1 { pairs.pop() } else { None };
            shared = vec![Move::Sizes(with_sizes); rounds(&first)];
        }
        for group in pack(pairs, regressions, rng) {
            shared.extend(vec![Move::Kernels(group.clone()); rounds(&group)]);
        }
        let alone = vec![
            if has_sizes { Move::Sizes(None) } else { Move::Kernels(Vec::new()) };
            rounds(&first)
        ];
        let alone = if count > 1 || shared.is_empty() { alone } else { Vec::new() };
        shared.extend(
            (grouping == Grouping::Together && has_directed_pairs(model))
                .then_some(Move::Transposition),
        );

        let of = |patterns: Range<usize>, moves: &[Move]| -> Vec<_> {
            moves.iter().map(|step| (patterns.clone(), step.clone())).collect()
        };
        let mut all = Transition { patterns: 0..count, grouping, moves: of(0..count, &shared) };
        // The errors of many points add up to too much for one exact step.
        for pattern in 0..count {
            if count == 1 || model.count_points() as f64 <= POINTS.on(POINTS_TO_AN_EXACT_STEP) {
                all.moves.extend(of(pattern..pattern + 1, &alone));
            } else {
                transitions.push(Transition {
                    patterns: pattern..pattern + 1,
                    grouping,
                    moves: of(0..1, &alone),
                });
            }
        }
        transitions.extend((!all.moves.is_empty()).then_some(all));
    }
    // A random order makes each sequence of moves reversible.
    transitions.iter_mut().for_each(|transition| transition.moves.shuffle(rng));
    transitions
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

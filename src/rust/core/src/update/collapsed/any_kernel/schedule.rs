//! Which moves each transition makes. They depend only on the model and on what warm-up
//! has learnt.

use rand::seq::SliceRandom;

use super::moves::Move;
use super::scope::Scope;
use super::transpose::has_directed_pairs;
use crate::area::POINTS_TO_AN_EXACT_STEP;
use crate::base::random::Rng;
use crate::mcmc::thresholds::POINTS;
use crate::mcmc::Regression;
use crate::model::Model;
use crate::update::collapsed::order::Grouping;

/// How often a kernel moves on the raster between two exact steps: at the least, and how many times
/// more to a unit of the mean squared error of its surrogate, with a free edge and with an open one.
/// With several types the moves of the other kernels renew the band too, so each needs fewer.
const FEWEST_ROUNDS: f64 = 2.0;
const ROUNDS_TO_AN_ERROR: [f64; 2] = [1.5, 7.0];
/// Kernels move together until the squared errors of their surrogates add up to this.
const MOST_ERROR: f64 = 0.7;

/// The patterns that one surrogate transition holds, and its moves.
pub struct Transition<'s> {
    pub patterns: &'s [usize],
    pub grouping: Grouping,
    pub moves: Vec<(&'s Scope, Move)>,
}

/// The types are held apart, except while a kernel moves whose escapes depend on how they
/// interleave. The first of the `scopes` has all the patterns, and `regressions` has one for each
/// kernel. Moves `by_cells` are costly, so each is made only once.
pub fn schedule<'s, const D: usize>(
    model: &Model<D>,
    (scopes, regressions): (&'s [Scope], &[Regression]),
    by_cells: bool,
    rng: &mut Rng,
) -> Vec<Transition<'s>> {
    let table = model.kernel.table();
    let is_apart = |pair: &usize| model.has_latent_times() && table.ignores_interleaving(*pair);
    let (apart, together): (Vec<usize>, Vec<usize>) = (0..table.kernels.len()).partition(is_apart);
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

    let moves_of = |scope: &'s Scope, grouping: Grouping, pairs: &[usize], rng: &mut Rng| {
        let (mut moves, first) = (Vec::new(), &pairs[..1]);
        let mut pairs = pairs.to_vec();
        pairs.retain(|&pair| !scope.kernels[pair].is_empty());
        if grouping == last && !scope.sizes.is_empty() {
            let with_sizes = if table.kernels.len() == 1 { pairs.pop() } else { None };
            moves = vec![Move::Sizes(with_sizes); rounds(first)];
        }
        for group in pack(pairs, regressions, rng) {
            moves.extend(vec![Move::Kernels(group.clone()); rounds(&group)]);
        }
        if moves.is_empty() && scope.patterns.len() == 1 {
            moves = vec![Move::Kernels(Vec::new()); rounds(first)];
        }
        moves.into_iter().map(|step| (scope, step)).collect::<Vec<_>>()
    };

    // The errors of many points add up to too much for one exact step.
    let is_small = model.count_points() as f64 <= POINTS.on(POINTS_TO_AN_EXACT_STEP);
    let mut transitions = Vec::new();
    for (grouping, pairs) in [(Grouping::Apart, apart), (joint, together)] {
        if pairs.is_empty() {
            continue;
        }
        let (whole, mut all) = (&scopes[0], moves_of(&scopes[0], grouping, &pairs, rng));
        if grouping == Grouping::Together && has_directed_pairs(model) {
            all.push((whole, Move::Transposition));
        }
        for scope in &scopes[1..] {
            let moves = moves_of(scope, grouping, &pairs, rng);
            if is_small {
                all.extend(moves);
            } else {
                transitions.push(Transition { patterns: &scope.patterns, grouping, moves });
            }
        }
        transitions.push(Transition { patterns: &whole.patterns, grouping, moves: all });
    }
    transitions.retain(|transition| !transition.moves.is_empty());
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

//! Chooses the moves of each surrogate transition, which is a run of moves under an approximate
//! likelihood that one exact step then accepts or rejects. The choice does not depend on the
//! chain's present parameters, but only on the model and on what warm-up has learnt.
//!
//! The *table* lists the kernels, each of which serves one or more pairs of types, and a `pair` is
//! the index of a kernel. Each move is proposed from a cheap model of the likelihood, its kernel's
//! *surrogate*, which predicts the change in the log likelihood with the mean squared error
//! `regressions[pair].error`. A *scope* is a set of patterns with the parameters that bear on no
//! other patterns.
//!
//! The order of birth is held while a kernel changes, unless the move itself proposes a new order.
//! Types are held *apart* if each keeps only its own order, and *together* if all keep one order.
//! Observed birth times stay fixed altogether.

use rand::seq::SliceRandom;

use super::moves::Move;
use super::scope::Scope;
use super::transpose::has_directed_pairs;
use crate::area::POINTS_PER_EXACT_STEP;
use crate::base::random::Rng;
use crate::mcmc::thresholds::POINTS;
use crate::mcmc::Regression;
use crate::model::Model;
use crate::update::collapsed::order::Holding;

/// The least number of times that a kernel moves between two exact steps. Moves with exact areas
/// need no such step, and are made once.
const FEWEST_ROUNDS: f64 = 2.0;
/// The further moves for each unit of the surrogate's mean squared error, up to two units: first
/// without latent events beyond the window, and then with them. With several types the moves of the
/// other kernels renew those events too, so the number is divided by the root of the number of
/// types.
const ROUNDS_PER_ERROR: [f64; 2] = [1.5, 7.0];
/// Kernels move in one batch as long as their surrogates' mean squared errors add up to no more
/// than this.
const MOST_ERROR: f64 = 0.7;

/// The plan of one surrogate transition.
pub struct SurrogateTransition<'s> {
    /// The indices of the patterns that take part.
    pub patterns: &'s [usize],
    /// How the order of birth is held.
    pub holding: Holding,
    pub moves: Vec<(&'s Scope, Move)>,
}

/// The transitions of one iteration. The types are held apart, except while a kernel moves under
/// which the observed points' survival depends on how the types interleave. The first of the
/// `scopes` has all the patterns. Moves `by_cells` use exact areas, which are costly, so each is
/// made only once.
pub fn schedule<'s, const D: usize>(
    model: &Model<D>,
    (scopes, regressions): (&'s [Scope], &[Regression]),
    by_cells: bool,
    rng: &mut Rng,
) -> Vec<SurrogateTransition<'s>> {
    let table = model.kernel.table();
    let is_apart = |pair: &usize| model.has_latent_times() && table.ignores_interleaving(*pair);
    let (apart, together): (Vec<usize>, Vec<usize>) = (0..table.kernels.len()).partition(is_apart);
    let joint = if model.has_latent_times() { Holding::Together } else { Holding::FixedTimes };
    // The holding of the last pass below. Only that pass moves the sizes, the factors that scale
    // each pattern's radii under hierarchical pooling.
    let last = if together.is_empty() { Holding::Apart } else { joint };
    let rounds = |pairs: &[usize]| {
        let error = pairs.iter().map(|&pair| regressions[pair].error).sum::<f64>().min(2.0);
        let rounds = FEWEST_ROUNDS
            + ROUNDS_PER_ERROR[usize::from(model.is_open())] * error / (table.types as f64).sqrt();
        if by_cells {
            1
        } else {
            rounds.round() as usize
        }
    };

    // The moves of one scope's parameters in some kernels. A single pattern with no such parameters
    // gets moves with no kernel, which change only its latent variables.
    let moves_of = |scope: &'s Scope, holding: Holding, pairs: &[usize], rng: &mut Rng| {
        let (mut moves, first) = (Vec::new(), &pairs[..1]);
        let mut pairs = pairs.to_vec();
        pairs.retain(|&pair| !scope.kernels[pair].is_empty());
        if holding == last && !scope.sizes.is_empty() {
            let with_sizes = if table.kernels.len() == 1 { pairs.pop() } else { None };
            moves = vec![Move::Sizes(with_sizes); rounds(first)];
        }
        for batch in pack(pairs, regressions, rng) {
            moves.extend(vec![Move::Kernels(batch.clone()); rounds(&batch)]);
        }
        if moves.is_empty() && scope.patterns.len() == 1 {
            moves = vec![Move::Kernels(Vec::new()); rounds(first)];
        }
        moves.into_iter().map(|step| (scope, step)).collect::<Vec<_>>()
    };

    // A small model moves all its scopes in one transition. In a large one the errors of the
    // approximation add up to too much for one exact step, so each scope gets its own. Tests can
    // lower the threshold through `POINTS`.
    let is_small = model.count_points() as f64 <= POINTS.capped(POINTS_PER_EXACT_STEP);
    let mut transitions = Vec::new();
    for (holding, pairs) in [(Holding::Apart, apart), (joint, together)] {
        if pairs.is_empty() {
            continue;
        }
        let (whole, mut whole_moves) = (&scopes[0], moves_of(&scopes[0], holding, &pairs, rng));
        // Where two types delete each other by different kernels, try swapping those kernels.
        if holding == Holding::Together && has_directed_pairs(model) {
            whole_moves.push((whole, Move::Transposition));
        }
        for scope in &scopes[1..] {
            let moves = moves_of(scope, holding, &pairs, rng);
            if is_small {
                whole_moves.extend(moves);
            } else {
                transitions.push(SurrogateTransition { patterns: &scope.patterns, holding, moves });
            }
        }
        transitions.push(SurrogateTransition {
            patterns: &whole.patterns,
            holding,
            moves: whole_moves,
        });
    }
    transitions.retain(|transition| !transition.moves.is_empty());
    // A random order makes each sequence of moves reversible.
    transitions.iter_mut().for_each(|transition| transition.moves.shuffle(rng));
    transitions
}

/// Divides kernels at random into batches that move together. A batch's surrogates are accurate
/// enough that one test of acceptance can serve them all.
fn pack(mut pairs: Vec<usize>, regressions: &[Regression], rng: &mut Rng) -> Vec<Vec<usize>> {
    pairs.shuffle(rng);
    let mut batches: Vec<(f64, Vec<usize>)> = Vec::new();
    for pair in pairs {
        let error = regressions[pair].error;
        match batches.iter_mut().find(|batch| batch.0 + error <= MOST_ERROR) {
            Some(batch) => {
                batch.0 += error;
                batch.1.push(pair);
            }
            None => batches.push((error, vec![pair])),
        }
    }
    batches.into_iter().map(|batch| batch.1).collect()
}

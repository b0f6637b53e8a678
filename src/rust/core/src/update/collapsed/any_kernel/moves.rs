//! The Metropolis-Hastings moves of the kernels in some patterns. A short Markov chain on the
//! *surrogate*, a cheap approximate likelihood, makes the proposal. A better approximation, which
//! each [`HeldPattern`] computes on pixels, accepts or rejects it. The caller corrects for the
//! pixels, unless it has asked for exact areas in their place.
//!
//! The *table* has a kernel for each pair of types, and a `pair` is the index of one of those
//! kernels. The surrogate is a sum of a term for each kernel. A term is the exact log
//! probability that the kernel deletes no observed point, plus a regression for the rest of the log
//! likelihood. Warm-up learns the regression's coefficients.
//!
//! The *gaps* are the times between births. An *open* edge has latent events in a *band* round the
//! window, and a *free* edge has none. A *scope* is a set of patterns with the parameters that bear
//! on no other patterns. A pattern's *size* scales its radii under hierarchical pooling.

use super::pattern::{Change, HeldPattern};
use super::proposal::SurrogateChain;
use super::scope::Scope;
use super::transpose::transpose;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns_drawing, WORK_PER_POINT};
use crate::base::random::{accept, uniform, Rng};
use crate::geometry::too_many_pairs;
use crate::mcmc::Phase;
use crate::model::{LogRadii, Position, Values};
use crate::scan::{learn_error, learn_surrogates, SurrogateTerm};
use crate::state::count_points;

/// The probability that a move of a single pattern's kernels or size also changes its gaps. A move
/// with no kernels always changes them.
const WITH_GAPS: f64 = 0.8;
/// The probability that a move of a single pattern, other than a transposition, also redraws a part
/// of any band.
const WITH_BAND: f64 = 0.8;
/// The probability that the order of birth moves too, if the edge is open and the move is of one
/// kernel that differs between points of one type, through their marks or covariates. With a free
/// edge, the sweep of the birth times changes the order as cheaply.
const WITH_ORDER: f64 = 0.6;

#[derive(Clone)]
pub enum Move {
    /// A move of the scope's parameters in the kernels with these indices. With no kernels, only
    /// the gaps and any band move.
    Kernels(Vec<usize>),
    /// A move of the patterns' sizes. If the table has only one kernel and its index is given, the
    /// scope's parameters in that kernel move too.
    Sizes(Option<usize>),
    /// For two types, swaps the kernel by which the first deletes the second with the kernel by
    /// which the second deletes the first, and reverses the order of birth among the points that
    /// those kernels link.
    Transposition,
}

/// The patterns that a move changes.
pub struct MovedPatterns<'m, 'a, 'b, const D: usize> {
    pub patterns: &'m mut [HeldPattern<'a, 'b, D>],
    pub scope: &'m Scope,
    /// The mean and the standard deviation of the patterns' log sizes.
    pub log_radii: &'m mut LogRadii,
    pub phase: Phase,
}

/// The end of the surrogate's chain, which is the proposal.
struct Proposal {
    /// The proposed parameters of each pattern.
    to: Position,
    /// The indices of the kernels that may have changed.
    pairs: Vec<usize>,
    /// For each pattern and each of those kernels, the new term of the surrogate less the old.
    changes: Vec<Vec<SurrogateTerm>>,
    /// For each pattern, its birth times reassigned to the points in the new order, if the order
    /// moved.
    orders: Vec<Option<Vec<f64>>>,
}

impl<const D: usize> MovedPatterns<'_, '_, '_, D> {
    /// Attempts a move, and says whether it was accepted.
    pub fn attempt(&mut self, step: &Move, rng: &mut Rng) -> Result<bool> {
        if let Move::Transposition = step {
            let (changes, log_ratio) = transpose(self.patterns, rng);
            return Ok(self.decide(changes, log_ratio, rng)?.0);
        }
        let Some(Proposal { to, pairs, changes, orders }) = self.propose(step, rng)? else {
            return Ok(false);
        };
        let (model, is_alone) = (self.patterns[0].model, self.patterns.len() == 1);
        let change = |(values, order): (&Values, Option<Vec<f64>>)| Change {
            kernel: (!pairs.is_empty()).then(|| model.kernel.with(values)),
            moves_gaps: is_alone && (uniform(rng) < WITH_GAPS || pairs.is_empty()),
            redraws_band: is_alone && uniform(rng) < WITH_BAND,
            order,
        };
        let proposals = to.values.iter().zip(orders).map(change).collect();

        // The proposal is reversible under the prior times the surrogate. So the log acceptance
        // ratio is the change in the log likelihood, less the change that the surrogate predicts.
        let predict = |(held, changes): (&HeldPattern<D>, &Vec<SurrogateTerm>)| {
            let (regressions, of_pairs) =
                (&held.types[0].state.adaptation.surrogates, pairs.iter().zip(changes));
            of_pairs.map(|(&pair, change)| change.log_likelihood(&regressions[pair])).sum()
        };
        let predicted: Vec<f64> = self.patterns.iter().zip(&changes).map(predict).collect();
        let (is_accepted, log_ratios) =
            self.decide(proposals, -predicted.iter().sum::<f64>(), rng)?;
        *self.log_radii = if is_accepted { to.log_radii } else { *self.log_radii };

        // In warm-up, refit the regressions to the errors, and update their mean squared errors.
        if self.phase.warming_up && log_ratios.len() == predicted.len() {
            let errors: Vec<f64> = log_ratios
                .iter()
                .zip(&predicted)
                .map(|(actual, prediction)| actual - prediction)
                .collect();
            for ((held, changes), &error) in self.patterns.iter_mut().zip(&changes).zip(&errors) {
                let regressions = &mut held.types[0].state.adaptation.surrogates;
                learn_surrogates(regressions, (&pairs, changes), error, self.phase.iteration);
            }
            learn_error(
                &mut self.patterns[0].types[0].state.adaptation.surrogates,
                &pairs,
                errors.iter().sum(),
            );
        }
        Ok(is_accepted)
    }

    /// Runs the surrogate's chain. None if it ends at radii that are impossible or take in too many
    /// pairs of points.
    fn propose(&mut self, step: &Move, rng: &mut Rng) -> Result<Option<Proposal>> {
        let (model, scope, patterns) = (self.patterns[0].model, self.scope, &mut *self.patterns);
        let kernels = patterns.iter().map(|held| &held.present.survivors.kernel);
        let mut to = Position::new(kernels, *self.log_radii);
        let pairs = if let Move::Kernels(pairs) = step {
            pairs.clone()
        } else {
            (0..scope.kernels.len()).collect()
        };
        let differs = |pair: usize| {
            patterns.iter().any(|held| held.buffers.surrogate.differs_within_type(pair))
        };
        let reorders = matches!((step, &pairs[..]), (Move::Kernels(_), &[pair]) if differs(pair))
            && model.has_latent_times()
            && model.is_open()
            && uniform(rng) < WITH_ORDER;

        let mut chain = SurrogateChain { model, patterns, pairs: &pairs };
        let before = chain.values(&to).ok_or_else(too_many_pairs)?;
        match step {
            Move::Sizes(pair) => {
                let mut moving = pair.map(|pair| scope.kernels[pair].clone()).unwrap_or_default();
                moving.directions.extend(&scope.sizes);
                chain.run(&mut to, &moving, rng);
            }
            _ if reorders => chain.run_with_order(&mut to, &scope.kernels[pairs[0]], rng),
            // The surrogate is a sum over the kernels, so their chains are independent.
            _ => pairs.chunks(1).for_each(|pair| {
                SurrogateChain { model, patterns: chain.patterns, pairs: pair }.run(
                    &mut to,
                    &scope.kernels[pair[0]],
                    rng,
                );
            }),
        }
        let after = chain.values(&to);
        let orders = self
            .patterns
            .iter_mut()
            .map(|held| reorders.then(|| held.take_surrogates_order()))
            .collect();
        let differences = |(new, old): (&Vec<SurrogateTerm>, &Vec<SurrogateTerm>)| {
            new.iter().zip(old).map(|(a, b)| a.minus(b)).collect()
        };
        Ok(after.map(|after| Proposal {
            to,
            changes: after.iter().zip(&before).map(differences).collect(),
            pairs,
            orders,
        }))
    }

    /// Accepts or rejects the changes, one for each pattern, together. `log_ratio` has the other
    /// terms of the log acceptance ratio. Returns whether they were accepted, and each pattern's
    /// term in that ratio: its change in log density, plus the Hastings term of any proposal for
    /// its gaps. The list of terms is empty if some change is impossible or would cost too much.
    fn decide(
        &mut self,
        changes: Vec<Change>,
        log_ratio: f64,
        rng: &mut Rng,
    ) -> Result<(bool, Vec<f64>)> {
        let (mut outcomes, mut log_ratios) = (Vec::new(), Vec::new());
        let work =
            WORK_PER_POINT * count_points(self.patterns.iter().flat_map(|held| &*held.types));
        let with_changes = self.patterns.iter_mut().zip(changes);
        let proposals = map_patterns_drawing(with_changes, work, rng, |(pattern, change), rng| {
            pattern.propose(change, rng)
        });
        for (pattern, proposal) in self.patterns.iter().zip(proposals) {
            let Some((outcome, log_proposal)) = proposal? else {
                return Ok((false, Vec::new()));
            };
            log_ratios.push(log_proposal + outcome.log_density - pattern.present.log_density);
            outcomes.push(outcome);
        }
        let is_accepted = accept(log_ratio + log_ratios.iter().sum::<f64>(), rng);
        for (pattern, outcome) in self.patterns.iter_mut().zip(outcomes).filter(|_| is_accepted) {
            pattern.adopt(outcome);
        }
        Ok((is_accepted, log_ratios))
    }
}

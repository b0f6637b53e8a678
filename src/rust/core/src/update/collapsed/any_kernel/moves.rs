//! The Metropolis-Hastings moves of the kernels in some patterns. A chain on the surrogate
//! proposes, and the likelihood on the rasters decides.
//!
//! The *surrogate* is a cheap approximation to the likelihood. A *raster* approximates the
//! probability of survival on pixels. The *gaps* are the times between births, and the *band* is
//! the margin of latent events round an open edge. A *scope* is a set of patterns with the
//! parameters that bear on no others. A pattern's *size* scales its radii under hierarchical
//! pooling.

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

/// The fractions of a lone pattern's moves that also change its gaps, and a part of any band.
const WITH_GAPS: f64 = 0.8;
const WITH_BAND: f64 = 0.8;
/// With an open edge, the fraction of the moves of a kernel that varies in which the order of birth
/// moves too. With a free edge, the sweep of the birth times does that as cheaply.
const WITH_ORDER: f64 = 0.6;

#[derive(Clone)]
pub enum Move {
    /// A move of the scope's parameters in some kernels of the table. With no kernels, only the
    /// gaps and any band move.
    Kernels(Vec<usize>),
    /// A move of the patterns' sizes under hierarchical pooling. If the table's only kernel is
    /// named, the scope's parameters in that kernel move too.
    Sizes(Option<usize>),
    /// The two kernels of a directed pair of types are swapped.
    Transposition,
}

/// The patterns that a move changes.
pub struct MovedPatterns<'m, 'a, 'b, const D: usize> {
    pub patterns: &'m mut [HeldPattern<'a, 'b, D>],
    pub scope: &'m Scope,
    pub log_radii: &'m mut LogRadii,
    pub phase: Phase,
}

/// Where the surrogate's chain has gone.
struct Proposal {
    to: Position,
    /// The kernels whose parts of the surrogate have changed. `changes` has those changes for each
    /// pattern.
    pairs: Vec<usize>,
    changes: Vec<Vec<SurrogateTerm>>,
    /// For each pattern, times in the new order, if that has moved.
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

        // The surrogate's chain has proposed, so what is left in the ratio is the surrogate's
        // error.
        let predict = |(held, changes): (&HeldPattern<D>, &Vec<SurrogateTerm>)| {
            let (regressions, of_pairs) =
                (&held.types[0].state.adaptation.surrogates, pairs.iter().zip(changes));
            of_pairs.map(|(&pair, change)| change.log_likelihood(&regressions[pair])).sum()
        };
        let predicted: Vec<f64> = self.patterns.iter().zip(&changes).map(predict).collect();
        let (is_accepted, effects) = self.decide(proposals, -predicted.iter().sum::<f64>(), rng)?;
        *self.log_radii = if is_accepted { to.log_radii } else { *self.log_radii };

        if self.phase.warming_up && effects.len() == predicted.len() {
            let errors: Vec<f64> =
                effects.iter().zip(&predicted).map(|(real, rough)| real - rough).collect();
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

    /// Runs the surrogate's chain. None if that chain ends where the patterns cannot follow.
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
        let less = |(new, old): (&Vec<SurrogateTerm>, &Vec<SurrogateTerm>)| {
            new.iter().zip(old).map(|(a, b)| a.minus(b)).collect()
        };
        Ok(after.map(|after| Proposal {
            to,
            changes: after.iter().zip(&before).map(less).collect(),
            pairs,
            orders,
        }))
    }

    /// Accepts or rejects a change to each pattern, given the other terms of the log ratio. Also
    /// returns each pattern's term, unless some change is impossible.
    fn decide(
        &mut self,
        changes: Vec<Change>,
        log_ratio: f64,
        rng: &mut Rng,
    ) -> Result<(bool, Vec<f64>)> {
        let (mut outcomes, mut effects) = (Vec::new(), Vec::new());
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
            effects.push(log_proposal + outcome.log_density - pattern.present.log_density);
            outcomes.push(outcome);
        }
        let is_accepted = accept(log_ratio + effects.iter().sum::<f64>(), rng);
        for (pattern, outcome) in self.patterns.iter_mut().zip(outcomes).filter(|_| is_accepted) {
            pattern.adopt(outcome);
        }
        Ok((is_accepted, effects))
    }
}

//! One surrogate transition of some patterns: Metropolis-Hastings moves on their rasters, and then
//! the exact step.

use rand::seq::SliceRandom;

use super::pattern::{Change, HeldPattern};
use super::proposal::{Chain, Position};
use super::transpose::transpose;
use crate::base::error::Result;
use crate::base::random::{accept, uniform, Rng};
use crate::mcmc::Phase;
use crate::model::{KernelPrior, LogRadii};
use crate::scan::{learn_error, learn_surrogates, Value};

/// The shares of a lone pattern's moves that also change its gaps, and a part of any band.
const WITH_GAPS: f64 = 0.8;
const WITH_BAND: f64 = 0.7;
/// The weight of the latest squared error of the raster in a running mean.
const ERROR_GAIN: f64 = 0.05;

#[derive(Clone)]
pub enum Move {
    /// The shared values of some kernels of the table, and perhaps the sizes of a hierarchy too. A
    /// move of the sizes has one kernel or none.
    Kernels { pairs: Vec<usize>, moves_sizes: bool },
    /// The two kernels of a directed pair of types change places.
    Transposition,
}

pub struct Transition<'t, 'a, 'b, const D: usize> {
    pub patterns: Vec<HeldPattern<'a, 'b, D>>,
    /// For each kernel of the table, the prior of its shared values.
    pub priors: &'t [KernelPrior],
    pub log_radii: LogRadii,
    pub phase: Phase,
}

impl<const D: usize> Transition<'_, '_, '_, D> {
    /// The moves come in a random order, which makes their sequence reversible. Returns the
    /// distribution of the log radii.
    pub fn run(mut self, mut moves: Vec<Move>, rng: &mut Rng) -> Result<LogRadii> {
        let (first, mut has_moved) = (self.log_radii, false);
        for HeldPattern { types, buffers, present, quantiles, .. } in &mut self.patterns {
            buffers.surrogate.hold(types, &present.held.order, quantiles);
        }
        moves.shuffle(rng);
        for step in moves {
            has_moved |= match step {
                Move::Kernels { pairs, moves_sizes } => {
                    self.move_kernels(&pairs, moves_sizes, rng)?
                }
                Move::Transposition => {
                    let (changes, log_ratio) = transpose(&self.patterns, rng);
                    self.decide(changes, log_ratio, rng)?.0
                }
            };
        }
        if !has_moved {
            return Ok(first);
        }

        let errors = self.patterns.iter_mut().map(|pattern| pattern.log_error_ratio(rng));
        let error = errors.sum::<Result<f64>>()?;
        if self.phase.warming_up && !self.patterns[0].by_cells {
            let mean_square = &mut self.patterns[0].types[0].state.learnt.correction;
            *mean_square += ERROR_GAIN * ((error * error).min(10.0) - *mean_square);
        }
        if !accept(error, rng) {
            return Ok(first);
        }
        self.patterns.iter_mut().for_each(HeldPattern::store);
        Ok(self.log_radii)
    }

    /// The surrogate's chain proposes, so what is left in the ratio is the surrogate's error.
    fn move_kernels(&mut self, moving: &[usize], moves_sizes: bool, rng: &mut Rng) -> Result<bool> {
        let (model, kernels) = (
            self.patterns[0].model,
            self.patterns.iter().map(|held| &held.present.survivors.kernel),
        );
        let values = self.patterns[0].present.survivors.kernel.values().into();
        let from = Position {
            values,
            sizes: kernels.map(|kernel| kernel.size()).collect(),
            log_radii: self.log_radii,
        };
        let pairs = if moves_sizes { (0..self.priors.len()).collect() } else { moving.to_vec() };

        // The surrogate is a sum over the kernels, so their chains are independent.
        let (mut to, patterns) = (from.clone(), &mut self.patterns[..]);
        if moves_sizes {
            let prior = moving.first().map(|&pair| &self.priors[pair]);
            Chain { model, patterns, pairs: &pairs }.run(&mut to, (prior, true), rng);
        }
        for &pair in moving.iter().filter(|_| !moves_sizes) {
            Chain { model, patterns, pairs: &[pair] }.run(
                &mut to,
                (Some(&self.priors[pair]), false),
                rng,
            );
        }
        let mut chain = Chain { model, patterns, pairs: &pairs };
        let Some((before, after)) = chain.values(&from).zip(chain.values(&to)) else {
            return Ok(false);
        };
        let differences = |(new, old): (&Vec<Value>, &Vec<Value>)| {
            new.iter().zip(old).map(|(a, b)| a.less(b)).collect()
        };
        let changes: Vec<Vec<Value>> = after.iter().zip(&before).map(differences).collect();

        let predict = |(held, changes): (&HeldPattern<D>, &Vec<Value>)| {
            let regressions = &held.types[0].state.learnt.surrogates;
            let each = pairs.iter().zip(changes);
            each.map(|(&k, value)| value.log_escapes + regressions[k].predict(&value.features))
                .sum()
        };
        let predicted: Vec<f64> = self.patterns.iter().zip(&changes).map(predict).collect();
        let is_alone = self.patterns.len() == 1;
        let change = |&size: &f64| {
            to.values[model.kernel.table().size()] = size;
            Change {
                kernel: (!pairs.is_empty()).then(|| model.kernel.with(&to.values)),
                moves_gaps: is_alone
                    && (uniform(rng) < WITH_GAPS || !model.is_open() && pairs.is_empty()),
                redraws_band: is_alone && uniform(rng) < WITH_BAND,
                order: None,
            }
        };
        let proposals = to.sizes.iter().map(change).collect();
        let (is_accepted, effects) = self.decide(proposals, -predicted.iter().sum::<f64>(), rng)?;
        self.log_radii = if is_accepted { to.log_radii } else { self.log_radii };

        if self.phase.warming_up && effects.len() == predicted.len() {
            let errors: Vec<f64> =
                effects.iter().zip(&predicted).map(|(real, rough)| real - rough).collect();
            for ((held, changes), &error) in self.patterns.iter_mut().zip(&changes).zip(&errors) {
                let regressions = &mut held.types[0].state.learnt.surrogates;
                learn_surrogates(regressions, (&pairs, changes), error, self.phase.iteration);
            }
            learn_error(
                &mut self.patterns[0].types[0].state.learnt.surrogates,
                moving,
                errors.iter().sum(),
            );
        }
        Ok(is_accepted)
    }

    /// Accepts or rejects a change to each pattern on the raster, given the other terms of the log
    /// ratio. Also returns each pattern's term, unless one is impossible.
    fn decide(
        &mut self,
        changes: Vec<Change>,
        log_ratio: f64,
        rng: &mut Rng,
    ) -> Result<(bool, Vec<f64>)> {
        let (mut outcomes, mut effects) = (Vec::new(), Vec::new());
        for (pattern, change) in self.patterns.iter_mut().zip(changes) {
            let Some((outcome, log_proposal)) = pattern.propose(change, rng)? else {
                return Ok((false, Vec::new()));
            };
            effects.push(log_proposal + outcome.log_density - pattern.present.log_density);
            outcomes.push(outcome);
        }
        let is_accepted = accept(log_ratio + effects.iter().sum::<f64>(), rng);
        for (pattern, outcome) in self.patterns.iter_mut().zip(outcomes).filter(|_| is_accepted) {
            pattern.present = outcome;
        }
        Ok((is_accepted, effects))
    }
}

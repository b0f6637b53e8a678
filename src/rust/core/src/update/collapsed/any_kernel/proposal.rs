//! Reversible proposals for the kernel. Each is a short chain of slice updates on the prior times
//! the *surrogate*, a cheap approximation to the likelihood. Each update is along a random
//! *direction* in the space of the parameters.
//!
//! The posterior of a radius and its probability of deletion lies along a narrow *ridge*, which may
//! have several modes. So in most moves of a radius, the logit of the probability keeps its
//! distance from its conditional mode, in standard deviations.
//!
//! The model has a kernel for each pair of types, and a `pair` is the index of one of those
//! kernels. A `Position` has the values of all the parameters, for each pattern. A *bracket* is the
//! interval that a slice update starts from. An *estimated shape* is a spline for the fall of
//! deletion with distance. It has a parameter for each of its *knots*: the ratio of that knot's
//! distance to the next one's, or for the last knot to the radius.

use super::pattern::HeldPattern;
use super::scope::MovingParameters;
use crate::base::random::{uniform, Rng};
use crate::mcmc::slice;
use crate::model::{GroupDirection, KernelPrior, Model, Position, Values};
use crate::scan::{Ridge, SurrogateTerm};
use crate::state::TypeState;
use crate::update::common::walk::Step;

/// The range of the limit on the number of slice updates for each parameter that moves.
const SLICES: [f64; 2] = [2.0, 8.0];
/// The lower end of that range for an estimated shape.
const SLICES_WITH_KNOTS: f64 = 5.0;
/// The most turns that the kernel and the order of birth each get, if they move in turn.
const TURNS_WITH_ORDER: f64 = 12.0;
/// With more than two free parameters, the probability that a direction is drawn from their learnt
/// covariance, and is not an axis.
const OBLIQUE_PROBABILITY: f64 = 0.5;
/// A kernel has few discs if, on average, a pattern's points differ in at most this many ways in
/// how they delete.
const FEW_DISCS: usize = 8;
/// The widest bracket for a kernel with few discs, and for any other.
const WIDEST: [f64; 2] = [10.0, 3.0];
/// The narrowest bracket, as a fraction of the widest.
const NARROWEST: f64 = 0.03;
/// Very large radii take in many pairs of points, and are costly to evaluate. Only a bracket
/// narrower than this may try them.
const NARROW: f64 = 0.5;
/// The fraction of the moves of a radius that follow the ridge.
const RIDGE_PROBABILITY: f64 = 0.8;

enum Direction<'a> {
    /// A direction of the parameters that all patterns share, in the coordinates that a prior
    /// defines, such as logs and logits.
    Values(&'a KernelPrior, Values),
    /// A direction that moves random effects.
    Group(GroupDirection),
}

/// A random count from 1 to about `longest`, which is mostly large. Short chains serve where the
/// surrogate is poor.
fn up_to(longest: f64, rng: &mut Rng) -> usize {
    longest.powf(uniform(rng).powf(0.25)).ceil() as usize
}

/// A chain on the surrogate's terms for the kernels with the indices `pairs`, in some patterns.
pub struct SurrogateChain<'c, 'a, 'b, const D: usize> {
    pub model: &'a Model<D>,
    pub patterns: &'c mut [HeldPattern<'a, 'b, D>],
    pub pairs: &'c [usize],
}

impl<const D: usize> SurrogateChain<'_, '_, '_, D> {
    /// Runs the chain from `position`, and leaves its end there. `moving` has the shared parameters
    /// of one kernel, or some directions of random effects, or both.
    pub fn run(&mut self, position: &mut Position, moving: &MovingParameters, rng: &mut Rng) {
        let points: usize = self.patterns.iter().map(|held| held.present.held.order.len()).sum();
        let discs = self.discs() as f64;
        // The cheaper a slice update is beside a pass over all the points, the more are made. More
        // are also made with many discs, whose likelihood is jagged.
        let slices =
            (points as f64 / (12.0 * self.patterns.len() as f64 + discs)).max(discs / 100.0);
        // The knots of an estimated shape are closely bound to each other, and need the most.
        let has_knots = moving.prior.as_ref().is_some_and(|prior| prior.in_knot_ratios().is_some());
        let slices = slices.clamp(if has_knots { SLICES_WITH_KNOTS } else { SLICES[0] }, SLICES[1]);
        self.run_for(position, moving, slices, rng);
    }

    /// As [`Self::run`] for one kernel, but alternating with swaps in the order of birth. The new
    /// order is left in each pattern's surrogate.
    pub fn run_with_order(
        &mut self,
        position: &mut Position,
        moving: &MovingParameters,
        rng: &mut Rng,
    ) {
        // The reverse of a sequence starts with the other of the two moves, which is as likely.
        let first = usize::from(uniform(rng) < 0.5);
        for step in first..first + 2 * up_to(TURNS_WITH_ORDER, rng) {
            if step % 2 == 0 {
                self.run_for(position, moving, 1.0, rng);
            } else if self.set_radii(position, false) {
                for (held, values) in self.patterns.iter_mut().zip(&position.values) {
                    held.buffers.surrogate.swap_ranks(held.types, (self.pairs[0], values), rng);
                }
            }
        }
    }

    /// Makes up to `slices` slice updates for each parameter that moves.
    fn run_for(
        &mut self,
        position: &mut Position,
        moving: &MovingParameters,
        slices: f64,
        rng: &mut Rng,
    ) {
        let shared = moving.prior.as_ref();
        let free: Vec<_> = shared.iter().flat_map(|&p| p.free().map(move |k| (p, k))).collect();
        // Half the moves of an estimated shape along an axis use the ratios of the knots' distances
        // as coordinates, and half use the distances themselves.
        let in_knot_ratios = shared.and_then(KernelPrior::in_knot_ratios);
        let has_few_discs = self.discs() <= FEW_DISCS * self.patterns.len() * self.pairs.len();
        let (directions, widest) =
            (free.len() + moving.directions.len(), WIDEST[usize::from(!has_few_discs)]);
        for _ in 0..up_to(slices * directions as f64, rng) {
            let choice = (uniform(rng) * directions as f64) as usize;
            let (direction, widest) = match free.get(choice) {
                Some(&(prior, _)) if free.len() > 2 && uniform(rng) < OBLIQUE_PROBABILITY => {
                    let vector = Step::new(prior, rng).shifts(self.state(), 0.0).0;
                    (Direction::Values(prior, vector), WIDEST[0])
                }
                Some(&(prior, index)) => {
                    let prior =
                        in_knot_ratios.as_ref().filter(|_| uniform(rng) < 0.5).unwrap_or(prior);
                    let widest = if prior.is_of_shape(index) { WIDEST[1] } else { widest };
                    (Direction::Values(prior, prior.axis(index)), widest)
                }
                None => (Direction::Group(moving.directions[choice - free.len()]), widest),
            };
            self.slice(position, &direction, (widest, shared), rng);
        }
    }

    /// The number of different discs that one evaluation of the surrogate takes, over all the
    /// patterns. Points of one type with the same covariates share a disc.
    fn discs(&self) -> usize {
        self.patterns.iter().map(|held| held.buffers.surrogate.discs(self.pairs)).sum()
    }

    /// The state that holds the learnt covariance of the parameters.
    fn state(&self) -> &TypeState {
        self.patterns[0].types[0].state
    }

    /// One slice update along a direction, with a bracket no wider than `widest`. The probability
    /// of deletion may follow the ridge if it is free in the `shared` prior, and the direction
    /// leaves it alone.
    fn slice(
        &mut self,
        position: &mut Position,
        direction: &Direction,
        (widest, shared): (f64, Option<&KernelPrior>),
        rng: &mut Rng,
    ) {
        let kernel = &self.model.kernel.table().kernels[self.pairs[0]];
        let follows = |&(prior, prob): &(&KernelPrior, usize)| {
            let leaves_prob =
                !matches!(direction, Direction::Values(_, vector) if vector[prob] != 0.0);
            prior.is_free(prob) && leaves_prob && uniform(rng) < RIDGE_PROBABILITY
        };
        // The prior and the index of the probability, if it is to follow the ridge.
        let ridge_of = shared.zip(kernel.index_of("prob")).filter(follows);
        let width = widest * NARROWEST.powf(uniform(rng).powi(2));

        let (from, mut first_ridge) = (position.clone(), None);
        let density = &mut |step: f64| {
            position.return_to(&from);
            let mut log_prior = self.shift(position, direction, step);
            if !(log_prior.is_finite() && self.set_radii(position, width > NARROW)) {
                return f64::NEG_INFINITY;
            }
            if let Some((prior, prob)) = ridge_of {
                let new = self.ridge();
                let old: Ridge = *first_ridge.get_or_insert(new);
                let distance =
                    (prior.coordinate(prob, from.values[0][prob]) - old.centre) / old.spread;
                if step != 0.0 {
                    let moved = prior.value_at(prob, new.centre + distance * new.spread);
                    position.set_shared(prob, moved);
                }
                // Add the new probability's prior and the Jacobian. Any term that `shift` gave for
                // the old probability is a constant.
                log_prior += prior.log_density_of(prob, position.values[0][prob]) + new.spread.ln();
            }
            log_prior + self.log_surrogate(position)
        };
        // The last value that a slice tries is the one that it takes, unless it stays.
        if slice::within_support(density, slice::bracket(0.0, width, rng), rng) == 0.0 {
            *position = from;
        }
    }

    /// Goes a step along a direction. Returns the log prior of what moves, in its coordinates.
    fn shift(&self, position: &mut Position, direction: &Direction, step: f64) -> f64 {
        match direction {
            Direction::Values(prior, vector) => position.shift_shared(prior, vector, step),
            Direction::Group(direction) => self.model.shift_along(*direction, position, step),
        }
    }

    /// Gives each pattern's surrogate the parameters of a position, all but the probability of
    /// deletion. False if some pattern rules them out, or if they take in too many pairs of points.
    /// `must_be_cheap` makes the limit on the pairs stricter.
    fn set_radii(&mut self, position: &Position, must_be_cheap: bool) -> bool {
        let mut with_values = self.patterns.iter_mut().zip(&position.values);
        with_values.all(|(HeldPattern { types, buffers, .. }, values)| {
            self.pairs
                .iter()
                .all(|&pair| buffers.surrogate.set_radii(types, (pair, values), must_be_cheap))
        })
    }

    /// The surrogate log likelihood at the radii that were last set and a position's probabilities,
    /// plus the terms of the log prior that involve several parameters of one kernel. Those are the
    /// priors of regression coefficients, and a factor in the two limits of a softcore's radii.
    fn log_surrogate(&self, Position { values, .. }: &Position) -> f64 {
        let table = self.model.kernel.table();
        let of_pair = |&pair: &usize| {
            let of_pattern = |(held, values): (&HeldPattern<D>, &Values)| {
                let value = held.buffers.surrogate.value(held.types, pair, values);
                value.log_likelihood(&held.types[0].state.adaptation.surrogates[pair])
            };
            table.kernels[pair].log_coupling(&values[0], self.model.prior.power)
                + self.patterns.iter().zip(values).map(of_pattern).sum::<f64>()
        };
        self.pairs.iter().map(of_pair).sum()
    }

    /// About the mode and the standard deviation of the logit of the probability, at the radii that
    /// were last set.
    fn ridge(&self) -> Ridge {
        let surrogates = self.patterns.iter().map(|HeldPattern { types, buffers, .. }| {
            (&buffers.surrogate, &types[0].state.adaptation.surrogates[self.pairs[0]])
        });
        Ridge::from_surrogates(surrogates, self.pairs[0])
    }

    /// For each pattern and each of the chain's kernels, the surrogate's term at a position. None
    /// if [`Self::set_radii`] refuses the position.
    pub fn values(&mut self, position: &Position) -> Option<Vec<Vec<SurrogateTerm>>> {
        let pairs = self.pairs;
        let of_pattern = |(held, values): (&HeldPattern<D>, &Values)| {
            let of_pair = |&pair: &usize| held.buffers.surrogate.value(held.types, pair, values);
            pairs.iter().map(of_pair).collect()
        };
        let values = self.set_radii(position, false).then_some(&position.values)?;
        Some(self.patterns.iter().zip(values).map(of_pattern).collect())
    }
}

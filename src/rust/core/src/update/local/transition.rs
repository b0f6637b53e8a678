//! A surrogate transition (Liu, 2001) of the kernels' parameters along one [`Direction`], a vector
//! in their space.
//!
//! Slice updates of a cheap approximate posterior, the *surrogate*, propose a step within a random
//! interval round zero, the *bracket*. The *exact step*, a Metropolis-Hastings test by the exchange
//! algorithm, accepts or rejects the proposed, or *trial*, kernel. The bracket is drawn first, so
//! all that is chosen from it is the same for a move and its reverse.
//!
//! The surrogate has the prior exactly, and also the *escapes*: each survivor's probability of not
//! being deleted by the older ones. The rest of the log likelihood is minus the expected number of
//! survivors, whose change is intractable. A regression that warm-up learns stands in for it.
//!
//! A *shadow* is the region in which a survivor may delete, and its *rim* is its edge. If a
//! direction moves a sharp rim and the data have errors of location, the survivors' true locations
//! move too, each within a small box round it.

use smallvec::{smallvec, SmallVec};

use super::directions::{Direction, MovedParameters};
use super::effort::Effort;
use super::escapes::Escapes;
use super::movable::{two_independent_sets, MovablePoint};
use super::pairs::{DirectionReaches, Pairs};
use super::pattern::{BlockChange, Cast, LocalPattern, PairSample};
use crate::base::parallel::map_patterns;
use crate::base::random::{accept, fork, uniform, Rng};
use crate::mcmc::{slice, Features, Phase};
use crate::model::{LogRadii, Model, Position};
use crate::scan::{learn_error, learn_surrogates, SurrogateTerm};

/// The number of slice updates for each parameter that moves, in a usual bracket and in a wide one.
const SLICES: [usize; 2] = [3, 9];
/// The number of moves within one bracket if true locations move too. All but the first are
/// overrelaxed slice updates (Neal, 2003), which find the ends of the slice by `BISECTIONS`
/// bisections.
const TURNS: usize = 4;
const BISECTIONS: usize = 6;
/// The width for stepping out, in a slice update of the logit of a probability of deletion.
const PROB_WIDTH: f64 = 2.0;
/// About n points *bear on* a direction, where n counts those of its older types or of its younger
/// types, whichever are fewer. Its usual bracket has the width `FIRST_WIDTH / sqrt(n)`, times a
/// factor that starts at 1 and that warm-up learns.
const FIRST_WIDTH: f64 = 10.0;
/// If n points bear on a direction, a wide bracket has at most the width `WIDEST / sqrt(n)`.
const WIDEST: f64 = 12.0;
/// The least and greatest width of any bracket.
const WIDTHS: [f64; 2] = [1e-6, 10.0];
/// Warm-up learns a bracket's width so that the mean step is this fraction of the width.
const STEP_TO_WIDTH: f64 = 0.1;
/// The probability that a bracket is *wide*: of a random width between the usual one and the
/// widest, so as to reach other modes. No bracket is wide if true locations move, or if the usual
/// one is at least the widest.
const WIDE_PROBABILITY: f64 = 0.6;
/// About what a transition costs for each point that bears on it.
const NANOSECONDS_PER_POINT: f64 = 300.0;

/// How far a transition is from its start: the step along the direction, and the step in the logit
/// of any probability of deletion that moves with the direction.
type StepPair = [f64; 2];

/// The shadows that a direction changes in one pattern. Each block of the direction is a set of
/// pairs of an older type and a younger type.
struct Surroundings<'a> {
    /// For each block, a few shadows that stand for all in the regression.
    samples: SmallVec<[PairSample<'a>; 2]>,
    /// For each block, shadows among which is the widest at any step along the direction.
    extremes: SmallVec<[Vec<Cast<'a>>; 2]>,
    /// The largest radii of those shadows anywhere in the bracket: within a type (`like`), and
    /// between types (`unlike`).
    reaches: DirectionReaches,
}

/// The pairs of one pattern's survivors in which the older could delete the younger somewhere in
/// the bracket, and two independent sets of the graph of those pairs. The sets take turns to have
/// their true locations integrated out and moved. Both are empty if no location moves.
type Graph<'a> = (Pairs<'a>, [Vec<MovablePoint>; 2]);

pub struct LocalTransition<'t, 'a, 'b, const D: usize> {
    model: &'a Model<D>,
    direction: &'t Direction,
    /// The patterns whose kernels the direction changes.
    patterns: Vec<&'t mut LocalPattern<'a, 'b, D>>,
    /// The mean and standard deviation of the patterns' log radii, under hierarchical pooling.
    log_radii: LogRadii,
    /// The starting values of the direction's parameter and of any probability that moves with it.
    first_values: [f64; 2],
    /// The starting values of all the kernels' parameters, if the direction moves a group: the
    /// random effects of a grouping factor, or the patterns' log radii under hierarchical pooling.
    first_position: Option<Position>,
}

impl<'t, 'a, 'b, const D: usize> LocalTransition<'t, 'a, 'b, D> {
    pub fn new(
        (model, direction): (&'a Model<D>, &'t Direction),
        patterns: Vec<&'t mut LocalPattern<'a, 'b, D>>,
        log_radii: LogRadii,
    ) -> Self {
        let kernels = patterns.iter().map(|pattern| &pattern.survivors.kernel);
        let value = |index: Option<usize>| index.map_or(0.0, |k| patterns[0].trial.values()[k]);
        let (index, first_position) = match direction.moved_parameters {
            MovedParameters::Value(index) => (Some(index), None),
            MovedParameters::Group(_) => (None, Some(Position::new(kernels, log_radii))),
        };
        let first_values = [value(index), value(direction.prob)];
        Self { model, direction, patterns, log_radii, first_values, first_position }
    }

    /// Makes the move with the probability `direction.probability`, and in warm-up adapts the
    /// bracket's width. Returns `log_radii` as it is afterwards.
    pub fn run(mut self, phase: Phase) -> LogRadii {
        let (rng, first_log_radii) =
            (&mut fork(&mut self.patterns[0].states[0].rng), self.log_radii);
        if uniform(rng) >= self.direction.probability {
            return first_log_radii;
        }
        let widest = (WIDEST / self.direction.points.sqrt()).min(WIDTHS[1]);
        let log_width =
            self.patterns[0].states[0].adaptation.log_widths[self.direction.width_index];
        let usual = (FIRST_WIDTH / self.direction.points.sqrt() * log_width.exp())
            .clamp(WIDTHS[0], WIDTHS[1]);
        // True locations that move leave the posterior smooth, so it has no other modes to reach.
        let is_wide = !self.moves_locations() && usual < widest && uniform(rng) < WIDE_PROBABILITY;
        let width =
            if is_wide { usual * (widest / usual).powf(uniform(rng).sqrt()) } else { usual };

        let steps = self.walk((slice::bracket(0.0, width, rng), is_wide), phase, rng);
        // The trial kernels and `log_radii` may still be those of a rejected proposal, so they are
        // reset.
        self.set_trial(steps);
        if phase.warming_up && !is_wide {
            let gain = 20.0 / (10 + phase.iteration) as f64;
            let change = gain.max(0.2) * (steps[0].abs() / width - STEP_TO_WIDTH);
            let is_at_limit =
                (change > 0.0 && usual >= WIDTHS[1]) || (change < 0.0 && usual <= WIDTHS[0]);
            self.patterns[0].states[0].adaptation.log_widths[self.direction.width_index] +=
                if is_at_limit { 0.0 } else { change };
        }
        self.log_radii
    }

    /// Whether the survivors' true locations move with the direction. A pattern has boxes only if
    /// its data have errors of location.
    fn moves_locations(&self) -> bool {
        self.direction.moves_rim && self.patterns.iter().any(|pattern| !pattern.boxes.is_empty())
    }

    /// Makes one proposal and exact step within a bracket, or `TURNS` of them if true locations
    /// move too. Returns the steps from the start to the state that is reached.
    fn walk(
        &mut self,
        (bracket, is_wide): ([f64; 2], bool),
        phase: Phase,
        rng: &mut Rng,
    ) -> StepPair {
        let (mut steps, direction, cost) = ([0.0; 2], self.direction, self.cost());
        let Some(surroundings) = self.survey(bracket) else { return steps };
        let graphs = self.find_graphs(&surroundings, bracket);
        for turn in 0..if self.moves_locations() { TURNS } else { 1 } {
            let jobs = self.patterns.iter_mut().zip(&graphs);
            let mut escapes = map_patterns(jobs, cost, |(pattern, (pairs, independent_sets))| {
                Escapes::new(pattern, pairs, &independent_sets[turn % 2])
            });
            let density = &mut |to: StepPair| self.log_surrogate(to, &surroundings, &mut escapes);
            let proposal = if turn == 0 {
                let slices = SLICES[usize::from(is_wide)];
                sample_slices(density, (bracket, direction.prob.is_some()), slices, rng)
            } else {
                let along = &mut |step: f64| density([step, steps[1]]);
                [slice::overrelaxed(along, steps[0], bracket, BISECTIONS, rng), steps[1]]
            };
            self.set_trial(proposal);
            if proposal != steps && self.decide(&surroundings, &mut escapes, phase, rng) {
                steps = proposal;
            }
            // Whatever the decision, each movable survivor gets a Metropolis-Hastings update of its
            // location, which is proposed within its box in proportion to the probability of its
            // escapes.
            map_patterns(self.patterns.iter_mut().zip(escapes), cost, |(pattern, mut escapes)| {
                let rng = &mut fork(&mut pattern.states[0].rng);
                let locations = escapes.fresh_locations(&pattern.survivors.kernel, rng);
                pattern.try_locations(&locations, rng);
            });
        }
        steps
    }

    /// Sets each pattern's trial kernel, and `log_radii`, to their values at `steps` from the
    /// start. Returns the terms of the log prior density that the direction changes, or minus
    /// infinity if a kernel is invalid.
    fn set_trial(&mut self, steps: StepPair) -> f64 {
        let Model { prior, kernel, .. } = self.model;
        let mut log_prior = 0.0;
        match (self.direction.moved_parameters, &self.first_position) {
            (MovedParameters::Group(direction), Some(first)) => {
                let mut position = first.clone();
                log_prior = self.model.shift_along(direction, &mut position, steps[0]);
                let position = if steps[0] == 0.0 { first } else { &position };
                for (pattern, values) in self.patterns.iter_mut().zip(&position.values) {
                    pattern.trial = kernel.with(values);
                }
                self.log_radii = position.log_radii;
            }
            (MovedParameters::Value(index), _) => {
                let indices = [index].into_iter().chain(self.direction.prob);
                for ((index, first), step) in indices.zip(self.first_values).zip(steps) {
                    let value = if step == 0.0 { first } else { prior.moved(index, first, step) };
                    log_prior += prior.log_density_of(index, value);
                    self.patterns.iter_mut().for_each(|pattern| pattern.trial.set(index, value));
                }
            }
            _ => {}
        }
        // The prior also has terms that join several parameters of the kernel that moves.
        let (values, moved_kernel) = (self.patterns[0].trial.values(), self.direction.kernel);
        log_prior += moved_kernel
            .map_or(0.0, |pair| kernel.table().kernels[pair].log_coupling(values, prior.power));
        let is_valid = self.patterns.iter().all(|pattern| pattern.trial.is_valid());
        if is_valid && log_prior.is_finite() {
            log_prior
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Finds each pattern's [`Surroundings`], or returns None if some radius in the bracket would
    /// take in too many pairs of points. Along a direction each radius is monotone, so only the
    /// bracket's ends are tried.
    fn survey(&mut self, bracket: [f64; 2]) -> Option<Vec<Surroundings<'a>>> {
        let blocks = self.direction.blocks.iter();
        // A direction that scales all of a pattern's radii moves every kernel. A rare type may have
        // a large radius within itself, so each type then keeps its own reach. Otherwise one serves
        // all.
        let moves_every_kernel =
            self.direction.kernel.is_none() && !self.model.kernel.is_additive();
        let like_reaches = if moves_every_kernel { self.model.kernel.types() } else { 1 };
        let surroundings_of = |pattern: &&mut LocalPattern<'a, 'b, D>| Surroundings {
            samples: blocks.clone().map(|block| pattern.sample(block)).collect(),
            extremes: blocks.clone().map(|block| pattern.extremes(block)).collect(),
            reaches: DirectionReaches { like: smallvec![0.0; like_reaches], unlike: 0.0 },
        };
        let mut all_surroundings: Vec<Surroundings> =
            self.patterns.iter().map(surroundings_of).collect();
        for end in bracket {
            self.set_trial([end, 0.0]);
            for (pattern, Surroundings { extremes, reaches, .. }) in
                self.patterns.iter().zip(&mut all_surroundings)
            {
                for (older, younger) in extremes.iter().flatten() {
                    let radius = pattern.trial.shadow(older, *younger).radius;
                    let is_like = older.type_index == *younger;
                    let type_index = is_like.then_some(older.type_index);
                    if !(radius.is_finite() && pattern.can_afford(type_index, radius)) {
                        return None;
                    }
                    let reach = type_index.map_or(&mut reaches.unlike, |type_index| {
                        &mut reaches.like[type_index % like_reaches]
                    });
                    *reach = reach.max(radius);
                }
                // In an additive kernel a pair of types has the mean of their radii. A lone block
                // then holds all the types, and its extremes have only the widest type's shadow on
                // its own type. That radius bounds those between types too.
                if pattern.trial.is_additive() && self.direction.blocks.len() == 1 {
                    reaches.unlike = reaches.unlike.max(reaches.like[0]);
                }
            }
        }
        Some(all_surroundings)
    }

    /// Finds each pattern's [`Graph`] for a bracket.
    fn find_graphs(
        &mut self,
        all_surroundings: &[Surroundings<'a>],
        bracket: [f64; 2],
    ) -> Vec<Graph<'a>> {
        let (Direction { blocks, moves_rim, .. }, cost) = (self.direction, self.cost());
        let mut pairs = map_patterns(
            self.patterns.iter_mut().zip(all_surroundings),
            cost,
            |(pattern, surroundings)| {
                // If locations may move, the search goes further by as much as they could close a
                // distance.
                let slack = if *moves_rim { pattern.slack } else { 0.0 };
                Pairs::find(pattern, blocks, (&surroundings.reaches, slack))
            },
        );
        for end in bracket {
            self.set_trial([end, 0.0]);
            for (pairs, pattern) in pairs.iter_mut().zip(&self.patterns) {
                pairs.include_radii(&pattern.trial);
            }
        }
        let jobs = self.patterns.iter_mut().zip(all_surroundings).zip(pairs);
        map_patterns(jobs, cost, |((pattern, surroundings), mut pairs)| {
            if !moves_rim || pattern.boxes.is_empty() {
                return (pairs, Default::default());
            }
            let rng = &mut fork(&mut pattern.states[0].rng);
            let independent_sets =
                two_independent_sets(pattern, (&mut pairs, blocks, &surroundings.reaches), rng);
            (pairs, independent_sets)
        })
    }

    /// About how many nanoseconds a pass over the patterns takes, which decides the use of threads.
    fn cost(&self) -> usize {
        (NANOSECONDS_PER_POINT * self.direction.points) as usize
    }

    /// The surrogate's log density at `steps` from the start, up to a constant. Leaves the trial
    /// kernels there.
    fn log_surrogate(
        &mut self,
        steps: StepPair,
        all_surroundings: &[Surroundings],
        escapes: &mut [Escapes<D>],
    ) -> f64 {
        let mut sum = self.set_trial(steps);
        for ((pattern, surroundings), escapes) in
            self.patterns.iter().zip(all_surroundings).zip(escapes)
        {
            if !sum.is_finite() {
                return f64::NEG_INFINITY;
            }
            let features: Features = surroundings
                .samples
                .iter()
                .map(|sample| sample.features::<D>(&pattern.trial))
                .sum();
            let regression =
                &pattern.states[0].adaptation.local_surrogates[self.direction.regression];
            sum += regression.predict(&features) + escapes.log_probability(&pattern.trial);
        }
        sum
    }

    /// The exact step: accepts or rejects the trial kernels, and says whether they were accepted.
    /// The prior and the escapes cancel against the surrogate's, so the log ratio is just the error
    /// of the regression, as auxiliary points estimate it. In warm-up the regression learns from
    /// that error.
    fn decide(
        &mut self,
        all_surroundings: &[Surroundings<'a>],
        escapes: &mut [Escapes<D>],
        phase: Phase,
        rng: &mut Rng,
    ) -> bool {
        let (direction, cost) = (self.direction, self.cost());
        // The effort sets how many auxiliary points each pattern draws.
        let effort =
            Effort { patterns: self.patterns.len() as f64, points: direction.point_budget };
        // A change is made in stages: the true locations, the shadows, and the baseline
        // intensities. Taking them forwards or backwards at random makes it reversible.
        let is_forwards = uniform(rng) < 0.5;
        let jobs = self.patterns.iter_mut().zip(all_surroundings).zip(escapes);
        let outcomes = map_patterns(jobs, cost, |((pattern, surroundings), escapes)| {
            let rng = &mut fork(&mut pattern.states[0].rng);
            let (old, new) = (&pattern.survivors.kernel, &pattern.trial);
            let regression = &pattern.states[0].adaptation.local_surrogates[direction.regression];
            let (mut features, mut block_changes) =
                (Features::zeros(), SmallVec::<[BlockChange; 2]>::new());
            for ((block, sample), extremes) in
                direction.blocks.iter().zip(&surroundings.samples).zip(&surroundings.extremes)
            {
                let change = sample.features::<D>(new) - sample.features::<D>(old);
                block_changes.push(BlockChange {
                    block,
                    sample,
                    extremes,
                    effect: regression.predict(&change),
                });
                features += change;
            }
            let (predicted, moves) =
                (regression.predict(&features), escapes.relocations([old, new], rng));
            // The change also moves those true locations, and rescales the intensities to suit the
            // kernel.
            let (log_ratio, undo) =
                pattern.change((&block_changes, moves), (is_forwards, effort), rng);
            if phase.warming_up && log_ratio.is_finite() {
                let regressions = &mut pattern.states[0].adaptation.local_surrogates;
                // The auxiliary points' noise is divided among the patterns, so each pattern's
                // error is scaled up to the noise of the whole.
                let weight = effort.patterns.sqrt();
                let change = [SurrogateTerm { features: weight * features, log_escapes: 0.0 }];
                let error = weight * (log_ratio - predicted);
                learn_surrogates(
                    regressions,
                    (&[direction.regression], &change),
                    error,
                    phase.iteration,
                );
                learn_error(regressions, &[direction.regression], error);
            }
            (log_ratio - predicted, undo)
        });
        let is_accepted = accept(outcomes.iter().map(|outcome| outcome.0).sum(), rng);
        for (pattern, (_, undo)) in self.patterns.iter_mut().zip(outcomes).filter(|_| !is_accepted)
        {
            pattern.undo(undo);
        }
        is_accepted
    }
}

/// Slice updates of the step within its bracket and, if `has_prob`, of the step in the logit of the
/// probability of deletion. Each update picks one of the two at random, and there are on average
/// `slices` of each. Both steps start from zero.
fn sample_slices(
    density: &mut dyn FnMut(StepPair) -> f64,
    (bracket, has_prob): ([f64; 2], bool),
    slices: usize,
    rng: &mut Rng,
) -> StepPair {
    let mut steps = [0.0; 2];
    for _ in 0..slices * (1 + usize::from(has_prob)) {
        let [step, prob_step] = steps;
        if has_prob && uniform(rng) < 0.5 {
            steps[1] =
                slice::stepping_out(&mut |to| density([step, to]), prob_step, PROB_WIDTH, rng);
        } else {
            steps[0] = slice::within(&mut |to| density([to, prob_step]), step, bracket, rng);
        }
    }
    steps
}

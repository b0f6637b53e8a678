//! The move along one line: slice updates of the surrogate within a random bracket, and the exact step.
//!
//! The surrogate has the prior and the escapes exactly, and a regression for the exposures. The
//! bracket is drawn first, so all that is chosen from it is the same for a move and its reverse.

use smallvec::{smallvec, SmallVec};

use super::decision::Part;
use super::escapes::Escapes;
use super::lines::{Direction, Line};
use super::pairs::{LineReaches, Pairs};
use super::pattern::{Cast, LocalPattern, Sample};
use crate::base::parallel::map_patterns;
use crate::base::random::{accept, fork, uniform, Rng};
use crate::mcmc::{slice, Features, Phase};
use crate::model::{LogRadii, Model, Position};
use crate::scan::{learn_error, learn_surrogates, Value};

/// The slices within a bracket, for each parameter that moves.
const SLICES: usize = 3;
/// The width of a slice of the logit of a probability.
const PROB_WIDTH: f64 = 2.0;
/// A bracket's first width and its greatest, times the root of the number of points; and the range
/// of any width.
const FIRST_WIDTH: f64 = 10.0;
const WIDEST: f64 = 60.0;
const WIDTHS: [f64; 2] = [1e-6, 10.0];
/// Warm-up learns the width at which the mean step is this share of it.
const STEP_TO_WIDTH: f64 = 0.17;
/// The share of the brackets that are wider than that, to reach other modes.
const WIDE_SHARE: f64 = 0.25;
/// About what a transition costs for each point that bears on it.
const NANOSECONDS_TO_A_POINT: f64 = 300.0;

/// Where a transition is: its step along the line, and that of the coordinate of any probability.
type Steps = [f64; 2];

/// What one pattern holds for each block of the line.
struct Surroundings<'a> {
    samples: SmallVec<[Sample<'a>; 2]>,
    extremes: SmallVec<[Vec<Cast<'a>>; 2]>,
    reaches: LineReaches,
}

pub struct Transition<'t, 'a, 'b, const D: usize> {
    model: &'a Model<D>,
    line: &'t Line,
    patterns: Vec<&'t mut LocalPattern<'a, 'b, D>>,
    log_radii: LogRadii,
    /// Where the transition started: the moving values, or the whole position if a group moves.
    first_values: [f64; 2],
    first_position: Option<Position>,
}

impl<'t, 'a, 'b, const D: usize> Transition<'t, 'a, 'b, D> {
    pub fn new(
        (model, line): (&'a Model<D>, &'t Line),
        patterns: Vec<&'t mut LocalPattern<'a, 'b, D>>,
        log_radii: LogRadii,
    ) -> Self {
        let kernels = patterns.iter().map(|pattern| &pattern.survivors.kernel);
        let value = |place: Option<usize>| place.map_or(0.0, |k| patterns[0].trial.values()[k]);
        let (place, first_position) = match line.direction {
            Direction::Value(place) => (Some(place), None),
            Direction::Group(_) => (None, Some(Position::new(kernels, log_radii))),
        };
        let first_values = [value(place), value(line.prob)];
        Self { model, line, patterns, log_radii, first_values, first_position }
    }

    /// Makes the move, and returns the distribution of the patterns' sizes after it.
    pub fn run(mut self, phase: Phase) -> LogRadii {
        let (rng, first_log_radii) =
            (&mut fork(&mut self.patterns[0].states[0].rng), self.log_radii);
        if uniform(rng) >= self.line.chance {
            return first_log_radii;
        }
        let widest = (WIDEST / self.line.points.sqrt()).min(WIDTHS[1]);
        let log_width = self.patterns[0].states[0].learnt.log_widths[self.line.width];
        let usual =
            (FIRST_WIDTH / self.line.points.sqrt() * log_width.exp()).clamp(WIDTHS[0], WIDTHS[1]);
        let is_wide = uniform(rng) < super::tune("WS", WIDE_SHARE) && usual < widest;
        let width =
            if is_wide { usual * (widest / usual).powf(uniform(rng).sqrt()) } else { usual };

        let steps = self.attempt((slice::bracket(0.0, width, rng), is_wide), phase, rng);
        self.go(steps);
        if phase.warming_up && !is_wide {
            let gain = 20.0 / (10 + phase.iteration) as f64;
            let change =
                gain.max(0.2) * (steps[0].abs() / width - super::tune("STW", STEP_TO_WIDTH));
            let is_blocked =
                (change > 0.0 && usual >= WIDTHS[1]) || (change < 0.0 && usual <= WIDTHS[0]);
            self.patterns[0].states[0].learnt.log_widths[self.line.width] +=
                if is_blocked { 0.0 } else { change };
        }
        self.log_radii
    }

    /// Returns the steps that are taken, which are zero if the move is refused.
    fn attempt(
        &mut self,
        (bracket, is_wide): ([f64; 2], bool),
        phase: Phase,
        rng: &mut Rng,
    ) -> Steps {
        let Some(surroundings) = self.survey(bracket) else { return [0.0; 2] };
        // A wide bracket has no one rim, at which the true places could move.
        let moves_places = self.line.moves_rim && !is_wide;
        let mut escapes = self.find_escapes(&surroundings, bracket, moves_places);
        let mut steps = [0.0; 2];
        let parameters = 1 + usize::from(self.line.prob.is_some());
        for _ in 0..super::tune("SL", 3.0) as usize * parameters * if is_wide { 3 } else { 1 } {
            let (axis, from) = ((uniform(rng) * parameters as f64) as usize, steps);
            let density = &mut |step: f64| {
                let to = if axis == 0 { [step, from[1]] } else { [from[0], step] };
                self.log_surrogate(to, &surroundings, &mut escapes)
            };
            steps[axis] = match axis {
                0 => slice::within(density, from[0], bracket, rng),
                _ => slice::stepping(density, from[1], PROB_WIDTH, rng),
            };
        }
        self.go(steps);
        let is_accepted = steps != [0.0; 2] && self.decide(&surroundings, &mut escapes, phase, rng);
        let cost = self.cost();
        map_patterns(self.patterns.iter_mut().zip(escapes), cost, |(pattern, mut escapes)| {
            let rng = &mut fork(&mut pattern.states[0].rng);
            let places = escapes.fresh_places(&pattern.survivors.kernel, rng);
            pattern.try_places(&places, rng);
        });
        if is_accepted {
            steps
        } else {
            [0.0; 2]
        }
    }

    /// Gives each pattern the trial kernel at some steps. Returns their log prior density.
    fn go(&mut self, steps: Steps) -> f64 {
        let Model { prior, kernel, .. } = self.model;
        let mut log_prior = 0.0;
        match (self.line.direction, &self.first_position) {
            (Direction::Group(line), Some(first)) => {
                let mut position = first.clone();
                log_prior = self.model.shift_along(line, &mut position, steps[0]);
                let position = if steps[0] == 0.0 { first } else { &position };
                for (pattern, values) in self.patterns.iter_mut().zip(&position.values) {
                    pattern.trial = kernel.with(values);
                }
                self.log_radii = position.log_radii;
            }
            (Direction::Value(place), _) => {
                let places = [place].into_iter().chain(self.line.prob);
                for ((place, first), step) in places.zip(self.first_values).zip(steps) {
                    let value = if step == 0.0 { first } else { prior.moved(place, first, step) };
                    log_prior += prior.log_density_of(place, value);
                    self.patterns.iter_mut().for_each(|pattern| pattern.trial.set(place, value));
                }
            }
            _ => {}
        }
        let (values, moved) = (self.patterns[0].trial.values(), self.line.kernel);
        log_prior += moved
            .map_or(0.0, |pair| kernel.table().kernels[pair].log_coupling(values, prior.power));
        let is_valid = self.patterns.iter().all(|pattern| pattern.trial.is_valid());
        if is_valid && log_prior.is_finite() {
            log_prior
        } else {
            f64::NEG_INFINITY
        }
    }

    /// None if some radius in the bracket would take in too many pairs. Along a line, each radius is
    /// monotone.
    fn survey(&mut self, bracket: [f64; 2]) -> Option<Vec<Surroundings<'a>>> {
        let blocks = self.line.blocks.iter();
        // The patterns' sizes move every kernel, and a rare type may reach far within itself.
        let moves_every_kernel = self.line.kernel.is_none() && !self.model.kernel.is_additive();
        let like_reaches = if moves_every_kernel { self.model.kernel.types() } else { 1 };
        let of_pattern = |pattern: &&mut LocalPattern<'a, 'b, D>| Surroundings {
            samples: blocks.clone().map(|block| pattern.sample(block)).collect(),
            extremes: blocks.clone().map(|block| pattern.extremes(block)).collect(),
            reaches: LineReaches { like: smallvec![0.0; like_reaches], unlike: 0.0 },
        };
        let mut all: Vec<Surroundings> = self.patterns.iter().map(of_pattern).collect();
        for end in bracket {
            self.go([end, 0.0]);
            for (pattern, Surroundings { extremes, reaches, .. }) in
                self.patterns.iter().zip(&mut all)
            {
                for (older, younger) in extremes.iter().flatten() {
                    let radius = pattern.trial.shadow(older, *younger).radius;
                    let is_like = older.kind == *younger;
                    let kind = is_like.then_some(older.kind);
                    if !(radius.is_finite() && pattern.can_afford(kind, radius)) {
                        return None;
                    }
                    let reach = kind
                        .map_or(&mut reaches.unlike, |kind| &mut reaches.like[kind % like_reaches]);
                    *reach = reach.max(radius);
                }
                // Under additive pairs the widest type's like shadow may stand for its unlike ones.
                if pattern.trial.is_additive() && self.line.blocks.len() == 1 {
                    reaches.unlike = reaches.unlike.max(reaches.like[0]);
                }
            }
        }
        Some(all)
    }

    fn find_escapes(
        &mut self,
        all: &[Surroundings<'a>],
        bracket: [f64; 2],
        moves_places: bool,
    ) -> Vec<Escapes<'a, D>> {
        let (blocks, cost) = (&self.line.blocks, self.cost());
        let mut pairs =
            map_patterns(self.patterns.iter_mut().zip(all), cost, |(pattern, surroundings)| {
                Pairs::find(
                    pattern,
                    blocks,
                    (&surroundings.reaches, if moves_places { pattern.slack } else { 0.0 }),
                )
            });
        for end in bracket {
            self.go([end, 0.0]);
            pairs
                .iter_mut()
                .zip(&self.patterns)
                .for_each(|(pairs, pattern)| pairs.include_radii(&pattern.trial));
        }
        map_patterns(
            self.patterns.iter_mut().zip(all).zip(pairs),
            cost,
            |((pattern, surroundings), mut pairs)| {
                let rng = &mut fork(&mut pattern.states[0].rng);
                Escapes::new(
                    pattern,
                    (&mut pairs, blocks, &surroundings.reaches),
                    moves_places && !pattern.boxes.is_empty(),
                    rng,
                )
            },
        )
    }

    fn cost(&self) -> usize {
        (NANOSECONDS_TO_A_POINT * self.line.points) as usize
    }

    fn log_surrogate(
        &mut self,
        steps: Steps,
        all: &[Surroundings],
        escapes: &mut [Escapes<D>],
    ) -> f64 {
        let mut sum = self.go(steps);
        for ((pattern, surroundings), escapes) in self.patterns.iter().zip(all).zip(escapes) {
            if !sum.is_finite() {
                return f64::NEG_INFINITY;
            }
            let features: Features = surroundings
                .samples
                .iter()
                .map(|sample| sample.features::<D>(&pattern.trial))
                .sum();
            let regression = &pattern.states[0].learnt.local_surrogates[self.line.regression];
            sum += regression.predict(&features) + escapes.log_probability(&pattern.trial);
        }
        sum
    }

    /// The exact step, on the trial kernels. What is left in its ratio is the regression's error.
    fn decide(
        &mut self,
        all: &[Surroundings<'a>],
        escapes: &mut [Escapes<D>],
        phase: Phase,
        rng: &mut Rng,
    ) -> bool {
        let (line, cost) = (self.line, self.cost());
        let direction = (uniform(rng) < 0.5, self.patterns.len() as f64);
        let each = self.patterns.iter_mut().zip(all).zip(escapes);
        let outcomes = map_patterns(each, cost, |((pattern, surroundings), escapes)| {
            let rng = &mut fork(&mut pattern.states[0].rng);
            let (old, new) = (&pattern.survivors.kernel, &pattern.trial);
            let regression = &pattern.states[0].learnt.local_surrogates[line.regression];
            let (mut features, mut parts) = (Features::zeros(), SmallVec::<[Part; 2]>::new());
            for ((block, sample), extremes) in
                line.blocks.iter().zip(&surroundings.samples).zip(&surroundings.extremes)
            {
                let change = sample.features::<D>(new) - sample.features::<D>(old);
                parts.push(Part { block, sample, extremes, effect: regression.predict(&change) });
                features += change;
            }
            let (predicted, moves) =
                (regression.predict(&features), escapes.relocations([old, new], rng));
            let nm = moves.len();
            let rr = [old.reach(), new.reach(), old.prob(), new.prob()];
            let (log_ratio, undo) = pattern.change((&parts, moves), direction, rng);
            if super::tune("V", 0.0) > 0.0 {
                eprintln!(
                    "D {} {} {} {} {} {} {} {} {} {}",
                    phase.iteration,
                    line.width,
                    escapes.count(),
                    nm,
                    rr[0],
                    rr[1],
                    rr[2],
                    rr[3],
                    predicted,
                    log_ratio - predicted
                );
            }
            if phase.warming_up && log_ratio.is_finite() {
                let regressions = &mut pattern.states[0].learnt.local_surrogates;
                let change = [Value { features, log_escapes: 0.0 }];
                learn_surrogates(
                    regressions,
                    (&[line.regression], &change),
                    log_ratio - predicted,
                    phase.iteration,
                );
                learn_error(regressions, &[line.regression], log_ratio - predicted);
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

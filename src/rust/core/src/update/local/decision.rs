//! The exact step of one pattern: the factor `exp(-sum of level times exposure)`, by auxiliary points.
//!
//! A change is made in small steps, whose ratios are multiplied: each moved point, then the shadows
//! of each survivor, then the levels. The reverse move takes the steps in the reverse order, so the
//! direction is chosen at random.

use super::blocks::{Block, Types};
use super::envelope::{draw_on_sphere, Envelope};
use super::escapes::Relocation;
use super::pattern::{Cast, LocalPattern, Sample};
use crate::base::interrupt::poll;
use crate::base::random::{accept, poisson, uniform, Rng};
use crate::geometry::{distance_squared, Window};
use crate::mcmc::auxiliary_points::Candidates;
use crate::model::Shadow;
use crate::update::record::Survivors;
use crate::update::thinned::check_candidates;

/// The variance that the auxiliary points of each step may add to the log ratio.
const NOISE: f64 = 0.5;
/// The range of their rate.
const RATES: [f64; 2] = [0.75, 100.0];
/// A longer step has more noise, and not more than about so many candidates for each point.
const CANDIDATES_TO_A_POINT: f64 = 8.0;
/// A step that would take more candidates than this is refused, as its reverse would be.
const MOST_CANDIDATES: f64 = 2e8;
/// About how far the move of one point changes the expected count, here and there.
const EFFECT_OF_A_MOVE: f64 = 0.08;
/// The levels follow the kernel if they would change by more than so many standard deviations.
const LEAST_SHIFT: f64 = 0.7;

/// One block of a change, with the surrogate's estimate of how far it lowers the expected count.
pub struct Part<'p, 'a> {
    pub block: &'p Block,
    pub sample: &'p Sample<'a>,
    pub extremes: &'p [Cast<'a>],
    pub effect: f64,
}

/// Some pairs of a block, with a bound on the mass of the envelope of each.
struct Pass {
    block: Block,
    bound: f64,
    skips_like: bool,
}

/// What a change that is refused must put back.
#[derive(Default)]
pub struct Undo<const D: usize> {
    places: Vec<Relocation<D>>,
    levels: Vec<(usize, f64)>,
    /// The bounds on the radii of like shadows and of unlike ones, if the change has raised them.
    like_reaches: Vec<(usize, f64)>,
    unlike_reach: f64,
}

/// What sets the rate of the auxiliary points in one pattern.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The number of patterns whose ratios add up.
    pub patterns: f64,
    /// The number of points that pay for the step, in all those patterns.
    pub points: f64,
}

impl Effort {
    /// The rate at which auxiliary points add the variance that is allowed, if that is affordable.
    /// At the rate one, the variance is about the number of candidates.
    fn rate(self, variance_at_rate_one: f64) -> f64 {
        let variance = self.patterns * variance_at_rate_one;
        let affordable = CANDIDATES_TO_A_POINT * self.points / variance;
        (variance / NOISE).min(affordable).clamp(RATES[0], RATES[1])
    }
}

impl<'a, const D: usize> LocalPattern<'a, '_, D> {
    /// Goes to the trial kernel, with some `moves` of true places and with levels that follow.
    /// Returns the log ratio of the exposures and the levels. If the change is refused, [`Self::undo`] must follow.
    pub fn change(
        &mut self,
        (parts, mut moves): (&[Part<'_, 'a>], Vec<Relocation<D>>),
        (is_forwards, effort): (bool, Effort),
        rng: &mut Rng,
    ) -> (f64, Undo<D>) {
        let mut undo = Undo { unlike_reach: self.survivors.reaches.unlike, ..Undo::default() };
        parts.iter().for_each(|part| self.widen_reaches(part, &mut undo));
        let mut log_ratio = 0.0;
        if is_forwards {
            log_ratio += self.move_points(&moves, effort, &mut undo, rng);
        } else {
            log_ratio += parts
                .iter()
                .map(|part| self.move_levels(part, effort, &mut undo, rng))
                .sum::<f64>();
        }
        for part in parts {
            log_ratio += self.weigh_shadows(part, (is_forwards, effort), rng);
        }
        std::mem::swap(&mut self.survivors.kernel, &mut self.trial);
        if is_forwards {
            log_ratio += parts
                .iter()
                .map(|part| self.move_levels(part, effort, &mut undo, rng))
                .sum::<f64>();
        } else {
            moves.reverse();
            log_ratio += self.move_points(&moves, effort, &mut undo, rng);
        }
        (log_ratio, undo)
    }

    /// Puts back what a change has altered. The trial kernel is then the refused one.
    pub fn undo(&mut self, undo: Undo<D>) {
        let survivors = &mut self.survivors;
        std::mem::swap(&mut survivors.kernel, &mut self.trial);
        undo.places.into_iter().for_each(|(id, place)| survivors.relocate(id, place));
        if !undo.levels.is_empty() {
            survivors.rates.set_levels(&undo.levels);
        }
        for (type_index, reach) in undo.like_reaches.into_iter().rev() {
            survivors.reaches.like[type_index] = reach;
        }
        survivors.reaches.unlike = undo.unlike_reach;
    }

    /// Raises the bounds on the shadows' radii so that they hold under the trial kernel too.
    fn widen_reaches(&mut self, Part { block, extremes, .. }: &Part, undo: &mut Undo<D>) {
        let reaches = &mut self.survivors.reaches;
        // Under additive pairs the extremes have two types, which stand for all.
        let is_for_all = self.trial.is_additive() && block.younger == Types::All;
        for (older, younger) in *extremes {
            let radius = self.trial.shadow(older, *younger).radius;
            if older.type_index != *younger || is_for_all {
                reaches.unlike = reaches.unlike.max(radius);
            }
            let type_indices =
                if is_for_all { 0..reaches.like.len() } else { *younger..younger + 1 };
            for type_index in type_indices.filter(|_| older.type_index == *younger) {
                if radius > reaches.like[type_index] {
                    undo.like_reaches.push((
                        type_index,
                        std::mem::replace(&mut reaches.like[type_index], radius),
                    ));
                }
            }
        }
    }

    /// The log ratio of another place for one survivor, but for its escapes.
    fn weigh_place(&self, (id, place): Relocation<D>, rate: f64, rng: &mut Rng) -> f64 {
        let survivors @ Survivors { members, rates, all_records, .. } = &self.survivors;
        if !all_records.window.contains(&place) {
            return f64::NEG_INFINITY;
        }
        let [old, new] =
            [&members[id].place, &place].map(|at| rates.share_of_peak(members[id].type_index, at));
        (new / old).ln()
            + survivors.log_ratio_of_exposures(
                Some(id),
                Some(&survivors.moved(id, place)),
                rate,
                rng,
            )
    }

    /// Accepts or rejects each of some places, which were drawn in proportion to their escapes.
    pub fn try_places(&mut self, places: &[Relocation<D>], rng: &mut Rng) {
        for &(id, place) in places {
            if accept(self.weigh_place((id, place), RATES[0], rng), rng) {
                self.survivors.relocate(id, place);
            }
        }
    }

    fn move_points(
        &mut self,
        moves: &[Relocation<D>],
        effort: Effort,
        undo: &mut Undo<D>,
        rng: &mut Rng,
    ) -> f64 {
        let (rate, mut log_ratio) = (effort.rate(EFFECT_OF_A_MOVE * moves.len() as f64), 0.0);
        for &(id, place) in moves {
            log_ratio += self.weigh_place((id, place), rate, rng);
            undo.places.push((id, self.survivors.members[id].place));
            self.survivors.relocate(id, place);
        }
        log_ratio
    }

    /// The log ratio as the older survivors of a block take their trial shadows, one after another.
    fn weigh_shadows(
        &self,
        part: &Part,
        (is_forwards, effort): (bool, Effort),
        rng: &mut Rng,
    ) -> f64 {
        let diameter = self.diameter();
        let envelope_of = |cast: &Cast| {
            let [old, new] = self.shadows_of(cast);
            Envelope::<D>::new(&old, &new, diameter)
        };
        let (mut typical, mut is_tight) = (f64::MIN_POSITIVE, true);
        for envelope in part.sample.casts.iter().map(envelope_of) {
            typical += part.sample.weight * envelope.mass();
            is_tight &= envelope.is_tight;
        }
        let variance = if is_tight {
            typical.max(part.effect.abs())
        } else {
            3.0 * part.effect.powi(2) / typical
        };
        let mut candidates = Candidates::at_rate(effort.rate(variance));

        // A rare type may reach far within itself, so among all types its like shadows have a
        // bound of their own.
        let is_split = part.block.younger == Types::All && !self.trial.is_additive();
        let mut like_bounds = vec![0.0_f64; if is_split { self.trial.types() } else { 0 }];
        let mut bound = 0.0_f64;
        for cast @ (older, younger) in part.extremes {
            let like_bound = like_bounds.get_mut(*younger).filter(|_| older.type_index == *younger);
            let slot = like_bound.unwrap_or(&mut bound);
            *slot = slot.max(envelope_of(cast).mass());
        }
        let like_passes = like_bounds.iter().enumerate().map(|(type_index, &bound)| {
            let (older, younger) = (Types::One(type_index), Types::One(type_index));
            Pass { block: Block { older, younger, ..*part.block }, bound, skips_like: false }
        });
        for pass in like_passes.chain([Pass { block: *part.block, bound, skips_like: is_split }]) {
            self.offer_candidates(&pass, is_forwards, &mut candidates, rng);
        }
        candidates.log_ratio()
    }

    /// No two places of the region are further apart than this.
    fn diameter(&self) -> f64 {
        let frame = self.survivors.region.frame();
        distance_squared(&frame.low, &frame.high).sqrt()
    }

    /// The present shadow of a cast, and its trial shadow.
    #[inline]
    fn shadows_of(&self, (older, younger): &Cast) -> [Shadow; 2] {
        [self.survivors.kernel.shadow(older, *younger), self.trial.shadow(older, *younger)]
    }

    fn offer_candidates(
        &self,
        &Pass { block, bound, skips_like }: &Pass,
        is_forwards: bool,
        candidates: &mut Candidates,
        rng: &mut Rng,
    ) {
        let (survivors @ Survivors { kernel, members, rates, region, .. }, trial) =
            (&self.survivors, &self.trial);
        let older_members = self.members_of(block.older);
        let mean =
            candidates.mean(older_members.len() as f64 * self.peak_of(block.younger) * bound);
        if mean.is_nan() || mean > MOST_CANDIDATES {
            return candidates.refuse();
        }
        // Most survivors cast the same shadows as the last one that was drawn.
        let (mut last, diameter) = (None, self.diameter());
        for _ in 0..poisson(mean, rng) as usize {
            poll(1);
            let id = older_members.start + (uniform(rng) * older_members.len() as f64) as usize;
            let (older, time) = (&members[id], uniform(rng));
            if time <= older.time {
                continue;
            }
            let type_index = self.draw_type(block.younger, rng);
            if !block.holds(kernel.table(), older.type_index, type_index)
                || (skips_like && type_index == older.type_index)
            {
                continue;
            }
            let key = (self.caster_indices[id], type_index);
            last = last.filter(|&(known, _)| known == key);
            let (_, [old, new]) =
                *last.get_or_insert_with(|| (key, self.shadows_of(&(older.caster(), type_index))));
            let (envelope, mass) = (Envelope::<D>::new(&old, &new, diameter), bound * uniform(rng));
            if mass >= envelope.mass() {
                continue;
            }
            let ((distance, height), age) = (envelope.distance_at(mass), time - older.time);
            let change = trial.spares(&new, distance, age) - kernel.spares(&old, distance, age);
            let place = draw_on_sphere(&older.place, distance, rng);
            if change != 0.0 && region.contains(&place) {
                let kernel_of = |other: usize| {
                    (other != id).then_some(if (other < id) == is_forwards {
                        trial
                    } else {
                        kernel
                    })
                };
                candidates.offer(
                    change / height,
                    rates.share_of_peak(type_index, &place),
                    rng,
                    |threshold| {
                        survivors.escape_exceeds((type_index, &place, time), threshold, kernel_of)
                    },
                );
            }
        }
    }

    /// Multiplies the levels of a block's younger types by the factor that keeps their expected
    /// count about as it was, and returns the log ratio of that step.
    fn move_levels(
        &mut self,
        part: &Part,
        effort: Effort,
        undo: &mut Undo<D>,
        rng: &mut Rng,
    ) -> f64 {
        let younger = part.block.younger;
        let count = (self.members_of(younger).len() + 1) as f64;
        if part.effect.abs() <= LEAST_SHIFT * count.sqrt() {
            return 0.0;
        }
        let (shift, mut log_ratio, mut levels) = (part.effect / count, 0.0, Vec::new());
        let survivors @ Survivors { models, rates, region, kernel, .. } = &self.survivors;
        let prior_of = |type_index: usize| {
            models[type_index].intensity.level_prior(&self.states[type_index].field)
        };
        let type_indices = if let Types::One(type_index) = younger {
            type_index..type_index + 1
        } else {
            0..models.len()
        };
        let mut follows = vec![false; type_indices.len()];
        for type_index in type_indices
            .clone()
            .filter(|&type_index| younger.has(type_index) && prior_of(type_index).is_free())
        {
            let (old, new) = (rates.level(type_index), rates.level(type_index) * shift.exp());
            let points = self.members_of(Types::One(type_index)).len() as f64;
            log_ratio += prior_of(type_index).log_density(new)
                - prior_of(type_index).log_density(old)
                + (points + 1.0) * shift;
            follows[type_index - type_indices.start] = true;
            levels.push((type_index, new));
        }

        let mut candidates = Candidates::at_rate(effort.rate(part.effect.abs()));
        let mean = candidates.mean(shift.exp_m1().abs() * self.peak_of(younger) * region.volume());
        let following_peak: f64 =
            levels.iter().map(|&(type_index, _)| rates.peak(type_index)).sum();
        let new_total = survivors.candidates() + shift.exp_m1() * following_peak * region.volume();
        if levels.is_empty() {
            return 0.0;
        } else if !log_ratio.is_finite() || check_candidates(new_total).is_err() {
            return f64::NEG_INFINITY;
        }
        for _ in 0..poisson(mean, rng) as usize {
            let (type_index, place, time) =
                (self.draw_type(younger, rng), region.draw(rng), uniform(rng));
            if follows[type_index - type_indices.start] {
                candidates.offer(
                    shift.signum(),
                    rates.share_of_peak(type_index, &place),
                    rng,
                    |threshold| {
                        survivors
                            .escape_exceeds((type_index, &place, time), threshold, |_| Some(kernel))
                    },
                );
            }
        }
        undo.levels
            .extend(levels.iter().map(|&(type_index, _)| (type_index, rates.level(type_index))));
        self.survivors.rates.set_levels(&levels);
        log_ratio + candidates.log_ratio()
    }

    /// The peak intensity of one type, or else the sum of all types' peaks.
    fn peak_of(&self, types: Types) -> f64 {
        match types {
            Types::One(type_index) => self.survivors.rates.peak(type_index),
            _ => self.survivors.rates.sum_of_peaks(),
        }
    }

    /// The one type, or else any type in proportion to its peak.
    #[inline]
    fn draw_type(&self, types: Types, rng: &mut Rng) -> usize {
        match types {
            Types::One(type_index) => type_index,
            _ => self.survivors.rates.draw_type(rng),
        }
    }
}

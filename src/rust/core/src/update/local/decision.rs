//! One pattern's part in the exact step, which accepts or rejects a proposed kernel: the ratio of
//! the factor `exp(-sum of baseline times exposure)`, by auxiliary points.
//!
//! A change is made in small steps, whose ratios are multiplied: each moved point, then the shadows
//! of each survivor, then the baselines. The reverse move takes the steps in the reverse order, so
//! the direction is chosen at random.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The *exposure* is the
//! integral, over locations and times, of the probability that an event would survive, weighted by
//! the relative intensity. A survivor's *shadow* is the region in which it may delete younger
//! events. *Auxiliary points* are the simulated data of the exchange algorithm, which cancel an
//! intractable factor of the acceptance ratio.

use super::blocks::TypeSet;
use super::effort::{Effort, RATES};
use super::escapes::Relocation;
use super::pattern::{BlockChange, LocalPattern};
use crate::base::random::{accept, Rng};
use crate::geometry::Window;
use crate::update::record::Survivors;

/// About how far the move of one point changes the expected count, here and there.
const EFFECT_OF_A_MOVE: f64 = 0.08;

/// What a change that is refused must put back.
#[derive(Default)]
pub struct Undo<const D: usize> {
    locations: Vec<Relocation<D>>,
    baselines: Vec<(usize, f64)>,
    /// The bounds on the radii of like shadows and of unlike ones, if the change has raised them.
    like_reaches: Vec<(usize, f64)>,
    unlike_reach: f64,
}

impl<'a, const D: usize> LocalPattern<'a, '_, D> {
    /// Goes to the trial kernel, with some `moves` of true locations and with baselines that
    /// follow. Returns the log ratio of the exposures and the baselines. If the change is refused,
    /// [`Self::undo`] must follow.
    pub fn change(
        &mut self,
        (parts, mut moves): (&[BlockChange<'_, 'a>], Vec<Relocation<D>>),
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
                .map(|part| self.move_baselines(part, effort, &mut undo.baselines, rng))
                .sum::<f64>();
        }
        for part in parts {
            log_ratio += self.weigh_shadows(part, (is_forwards, effort), rng);
        }
        std::mem::swap(&mut self.survivors.kernel, &mut self.trial);
        if is_forwards {
            log_ratio += parts
                .iter()
                .map(|part| self.move_baselines(part, effort, &mut undo.baselines, rng))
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
        undo.locations.into_iter().for_each(|(id, location)| survivors.relocate(id, location));
        if !undo.baselines.is_empty() {
            survivors.rates.set_baselines(&undo.baselines);
        }
        for (type_index, reach) in undo.like_reaches.into_iter().rev() {
            survivors.reaches.like[type_index] = reach;
        }
        survivors.reaches.unlike = undo.unlike_reach;
    }

    /// Raises the bounds on the shadows' radii so that they hold under the trial kernel too.
    fn widen_reaches(
        &mut self,
        BlockChange { block, extremes, .. }: &BlockChange,
        undo: &mut Undo<D>,
    ) {
        let reaches = &mut self.survivors.reaches;
        // Under additive pairs the extremes have two types, which stand for all.
        let is_for_all = self.trial.is_additive() && block.younger == TypeSet::All;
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

    /// The log ratio of another location for one survivor, but for its escapes.
    fn weigh_location(&self, (id, location): Relocation<D>, rate: f64, rng: &mut Rng) -> f64 {
        let survivors @ Survivors { members, rates, all_records, .. } = &self.survivors;
        if !all_records.window.contains(&location) {
            return f64::NEG_INFINITY;
        }
        let [old, new] = [&members[id].location, &location]
            .map(|at| rates.fraction_of_peak(members[id].type_index, at));
        (new / old).ln()
            + survivors.log_ratio_of_exposures(
                Some(id),
                Some(&survivors.moved(id, location)),
                rate,
                rng,
            )
    }

    /// Accepts or rejects each of some locations, which were drawn in proportion to their escapes.
    pub fn try_locations(&mut self, locations: &[Relocation<D>], rng: &mut Rng) {
        for &(id, location) in locations {
            if accept(self.weigh_location((id, location), RATES[0], rng), rng) {
                self.survivors.relocate(id, location);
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
        for &(id, location) in moves {
            log_ratio += self.weigh_location((id, location), rate, rng);
            undo.locations.push((id, self.survivors.members[id].location));
            self.survivors.relocate(id, location);
        }
        log_ratio
    }
}

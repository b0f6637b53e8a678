//! One pattern's term in the Metropolis-Hastings ratio of a proposed, or *trial*, kernel. The term
//! is mainly the ratio of the likelihood's factor `exp(-sum of baseline times exposure)`, for which
//! auxiliary points stand in. The caller accounts for the kernel's prior, and for the probability
//! that the survivors *escape*, or are not deleted by, each other.
//!
//! A change is made in small steps, whose ratios are multiplied: first each true location that
//! moves (if the data have errors of location), then the shadows of each survivor, then the
//! baselines. The reverse move must take the steps in the reverse order, so the caller chooses at
//! random between this order and its reverse.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The *exposure* is the
//! integral, over locations and times, of the probability that an event would survive, weighted by
//! the relative intensity. A survivor's *shadow* is the region in which it may delete younger
//! events. *Auxiliary points* are the simulated data of the exchange algorithm, which cancel an
//! intractable factor of the acceptance ratio.
//!
//! A shadow is *like* if it is cast on the survivor's own type, and otherwise *unlike*. A *reach*
//! is an upper bound on the radii of shadows, within which neighbours are sought. An [`Effort`]
//! turns an estimate of a step's noise into a rate of auxiliary points, and a higher rate gives
//! less noise.

use super::blocks::TypeSet;
use super::effort::{Effort, RATES};
use super::escapes::Relocation;
use super::pattern::{BlockChange, LocalPattern};
use crate::base::random::{accept, Rng};
use crate::geometry::Window;
use crate::update::record::Survivors;

/// Roughly the expected number of survivors that the move of one point adds in some locations, plus
/// the number that it removes in others. This sets the rate of the auxiliary points.
const EFFECT_OF_A_MOVE: f64 = 0.08;

/// The old values that must be restored if a change is rejected.
#[derive(Default)]
pub struct Undo<const D: usize> {
    /// The index and the old location of each survivor that moved.
    locations: Vec<Relocation<D>>,
    /// The index and the old baseline of each type whose baseline moved.
    baselines: Vec<(usize, f64)>,
    /// The index and the old like reach of each type whose reach was raised.
    like_reaches: Vec<(usize, f64)>,
    /// The old reach of all unlike shadows.
    unlike_reach: f64,
}

impl<'a, const D: usize> LocalPattern<'a, '_, D> {
    /// Switches the pattern to the trial kernel, moves the true locations in `moves`, and rescales
    /// the baselines to suit. Returns the pattern's term in the log ratio, and what [`Self::undo`]
    /// must be given if the change is rejected. `block_changes` describes the sets of pairs of
    /// types whose shadows change. `is_forwards` says whether the steps come in the header's order.
    pub fn change(
        &mut self,
        (block_changes, mut moves): (&[BlockChange<'_, 'a>], Vec<Relocation<D>>),
        (is_forwards, effort): (bool, Effort),
        rng: &mut Rng,
    ) -> (f64, Undo<D>) {
        let mut undo = Undo { unlike_reach: self.survivors.reaches.unlike, ..Undo::default() };
        block_changes.iter().for_each(|block_change| self.widen_reaches(block_change, &mut undo));
        let mut log_ratio = 0.0;
        if is_forwards {
            log_ratio += self.move_points(&moves, effort, &mut undo, rng);
        } else {
            log_ratio += block_changes
                .iter()
                .map(|block_change| {
                    self.move_baselines(block_change, effort, &mut undo.baselines, rng)
                })
                .sum::<f64>();
        }
        for block_change in block_changes {
            log_ratio += self.weigh_shadows(block_change, (is_forwards, effort), rng);
        }
        std::mem::swap(&mut self.survivors.kernel, &mut self.trial);
        if is_forwards {
            log_ratio += block_changes
                .iter()
                .map(|block_change| {
                    self.move_baselines(block_change, effort, &mut undo.baselines, rng)
                })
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

    /// Raises the reaches so that they hold under the trial kernel too. `extremes` lists pairs of
    /// an older survivor and a younger type, among whose shadows is the widest that changes.
    fn widen_reaches(
        &mut self,
        BlockChange { block, extremes, .. }: &BlockChange,
        undo: &mut Undo<D>,
    ) {
        let reaches = &mut self.survivors.reaches;
        // In an additive kernel a pair of types has the mean of their two radii. If every pair
        // changes, the extremes list only the widest type, whose radius bounds those of all pairs.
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

    /// The log likelihood ratio of moving one survivor to `location`, leaving out the escapes of
    /// the pairs that it is in. What remains is the intensity at the survivor, and the exposures,
    /// whose auxiliary points have this `rate`. The density of the error of location has no term,
    /// because `location` must lie in the survivor's *box*: an auxiliary variable, drawn as in
    /// slice sampling, given which the recorded location favours no location in it over another.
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

    /// A Metropolis-Hastings test of each proposed location, at the lowest rate of auxiliary
    /// points. Each must have been drawn along segments that cross the survivor's box (see
    /// [`Self::weigh_location`]), with a density proportional to the probability of the survivor's
    /// escapes alone. That probability then cancels.
    pub fn try_locations(&mut self, locations: &[Relocation<D>], rng: &mut Rng) {
        for &(id, location) in locations {
            if accept(self.weigh_location((id, location), RATES[0], rng), rng) {
                self.survivors.relocate(id, location);
            }
        }
    }

    /// Makes the `moves` one after another, notes them in `undo`, and returns the sum of their log
    /// ratios.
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

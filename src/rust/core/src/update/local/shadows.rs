//! The exchange algorithm's term in the acceptance ratio of a proposed, or *trial*, kernel.
//! Simulated auxiliary points cancel the change in the exposures, and fall only where a shadow
//! changes.
//!
//! A survivor's *shadow* is the region in which it may delete younger events. The *exposure* is the
//! integral, over locations and times, of the probability that an event would survive, weighted by
//! the relative intensity. A *block* is a set of pairs of an older and a younger type. An
//! *envelope* bounds the change in one shadow's probability of deletion. *Like* means of the same
//! type, and *unlike* of another.

use super::blocks::{PairBlock, TypeSet};
use super::effort::Effort;
use super::envelope::{draw_on_sphere, Envelope};
use super::pattern::{BlockChange, Cast, LocalPattern};
use crate::base::interrupt::poll;
use crate::base::random::{poisson, uniform, Rng};
use crate::geometry::{distance_squared, Window};
use crate::mcmc::auxiliary_points::Candidates;
use crate::model::Shadow;
use crate::update::record::Survivors;

/// A step that would take more candidates than this is refused, as its reverse would be.
const MOST_CANDIDATES: f64 = 2e8;

/// Some pairs of a block, with a bound on the mass of the envelope of each.
struct Pass {
    block: PairBlock,
    bound: f64,
    skips_like: bool,
}

impl<const D: usize> LocalPattern<'_, '_, D> {
    /// The log ratio as the older survivors of a block take their trial shadows, one after another.
    pub fn weigh_shadows(
        &self,
        part: &BlockChange,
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
        let is_split = part.block.younger == TypeSet::All && !self.trial.is_additive();
        let mut like_bounds = vec![0.0_f64; if is_split { self.trial.types() } else { 0 }];
        let mut bound = 0.0_f64;
        for cast @ (older, younger) in part.extremes {
            let like_bound = like_bounds.get_mut(*younger).filter(|_| older.type_index == *younger);
            let largest_mass = like_bound.unwrap_or(&mut bound);
            *largest_mass = largest_mass.max(envelope_of(cast).mass());
        }
        let like_passes = like_bounds.iter().enumerate().map(|(type_index, &bound)| {
            let (older, younger) = (TypeSet::One(type_index), TypeSet::One(type_index));
            Pass { block: PairBlock { older, younger, ..*part.block }, bound, skips_like: false }
        });
        for pass in like_passes.chain([Pass { block: *part.block, bound, skips_like: is_split }]) {
            self.offer_candidates(&pass, is_forwards, &mut candidates, rng);
        }
        candidates.log_ratio()
    }

    /// No two locations of the region are further apart than this.
    fn diameter(&self) -> f64 {
        let frame = self.survivors.region.frame();
        distance_squared(&frame.low, &frame.high).sqrt()
    }

    /// The present shadow of a cast, and its trial shadow.
    #[inline]
    fn shadows_of(&self, (older, younger): &Cast) -> [Shadow; 2] {
        [self.survivors.kernel.shadow(older, *younger), self.trial.shadow(older, *younger)]
    }

    /// Draws auxiliary points where the shadows of a pass change, by thinning under their
    /// envelopes.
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
            let (_, [old, new]) = *last
                .get_or_insert_with(|| (key, self.shadows_of(&(older.as_survivor(), type_index))));
            let (envelope, mass) = (Envelope::<D>::new(&old, &new, diameter), bound * uniform(rng));
            if mass >= envelope.mass() {
                continue;
            }
            let ((distance, height), age) = (envelope.distance_at(mass), time - older.time);
            let change = trial.spares(&new, distance, age) - kernel.spares(&old, distance, age);
            let location = draw_on_sphere(&older.location, distance, rng);
            if change != 0.0 && region.contains(&location) {
                let kernel_of = |other: usize| {
                    (other != id).then_some(if (other < id) == is_forwards {
                        trial
                    } else {
                        kernel
                    })
                };
                candidates.offer(
                    change / height,
                    rates.fraction_of_peak(type_index, &location),
                    rng,
                    |threshold| {
                        survivors.escape_exceeds(
                            (type_index, &location, time),
                            threshold,
                            kernel_of,
                        )
                    },
                );
            }
        }
    }
}

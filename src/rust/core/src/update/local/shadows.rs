//! The exchange algorithm's term in the acceptance ratio of a proposed, or *trial*, kernel. The
//! likelihood has the intractable factor `exp(-expected number of survivors)`. Simulated auxiliary
//! points cancel its change, and fall only where a shadow changes. [`Candidates`] thins them from
//! candidate points, and accumulates their ratio.
//!
//! A survivor's *shadow* is the region in which it may delete younger events. A *cast* is an older
//! survivor together with a younger type, which determine one shadow. A *block* is a set of pairs
//! of an older and a younger type. An *envelope* bounds the change in one shadow's probability of
//! deletion, and its *mass* is its integral over space. A shadow is *like* if it is cast on the
//! survivor's own type. Birth times lie between 0 and 1.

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

/// A proposal whose mean number of candidates in one pass exceeds this is rejected, as its reverse
/// would be.
const MOST_CANDIDATES: f64 = 2e8;

/// A set of shadows whose candidates are drawn together, at one rate.
struct Pass {
    block: PairBlock,
    /// An upper bound on the mass of each shadow's envelope.
    bound: f64,
    /// Whether the block's like shadows are left out, because other passes take them.
    skips_like: bool,
}

impl<const D: usize> LocalPattern<'_, '_, D> {
    /// Returns the auxiliary points' log ratio for one block. The older survivors switch to their
    /// trial shadows one after another: in order of index if `is_forwards`, and otherwise in
    /// reverse. `effort` chooses the rate of the auxiliary points from an estimate of their noise.
    pub fn weigh_shadows(
        &self,
        block_change: &BlockChange,
        (is_forwards, effort): (bool, Effort),
        rng: &mut Rng,
    ) -> f64 {
        let diameter = self.diameter();
        let envelope_of = |cast: &Cast| {
            let [old, new] = self.shadows_of(cast);
            Envelope::<D>::new(&old, &new, diameter)
        };
        // A weighted sample of the block's casts estimates the number of candidates under the
        // envelopes at the rate one. The envelopes are tight if they equal the change itself.
        let (mut envelope_count, mut is_tight) = (f64::MIN_POSITIVE, true);
        for envelope in block_change.sample.casts.iter().map(envelope_of) {
            envelope_count += block_change.sample.weight * envelope.mass();
            is_tight &= envelope.is_tight;
        }
        // The log ratio's variance at the rate one is about the sum, over the candidates, of the
        // squared ratio of the change to its envelope. That ratio is near 1 under tight envelopes.
        // Otherwise its mean is about `effect` over the number of candidates, where `effect` is the
        // predicted fall in the expected number of survivors, and the factor 3 allows for its
        // spread.
        let variance = if is_tight {
            envelope_count.max(block_change.effect.abs())
        } else {
            3.0 * block_change.effect.powi(2) / envelope_count
        };
        let mut candidates = Candidates::at_rate(effort.rate(variance));

        // A rare type's like shadows may be far wider than all others, and one bound for all would
        // then waste candidates. So in a block of all types, each type's like shadows get a pass of
        // their own. An additive kernel, in which a pair has the mean of its types' radii, is not
        // split.
        let is_split = block_change.block.younger == TypeSet::All && !self.trial.is_additive();
        let mut like_bounds = vec![0.0_f64; if is_split { self.trial.types() } else { 0 }];
        let mut bound = 0.0_f64;
        // The extremes are a few casts that include the one with the largest envelope.
        for cast @ (older, younger) in block_change.extremes {
            let like_bound = like_bounds.get_mut(*younger).filter(|_| older.type_index == *younger);
            let largest_mass = like_bound.unwrap_or(&mut bound);
            *largest_mass = largest_mass.max(envelope_of(cast).mass());
        }
        let like_passes = like_bounds.iter().enumerate().map(|(type_index, &bound)| {
            let (older, younger) = (TypeSet::One(type_index), TypeSet::One(type_index));
            Pass {
                block: PairBlock { older, younger, ..*block_change.block },
                bound,
                skips_like: false,
            }
        });
        for pass in
            like_passes.chain([Pass { block: *block_change.block, bound, skips_like: is_split }])
        {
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

    /// Draws the candidates of one pass, and offers them to `candidates`. Each has a uniform older
    /// survivor, a uniform birth time, a type, and a location drawn under that shadow's envelope.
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
        // `last` caches the latest pair of old and trial shadows, which most survivors share.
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
                // The candidate must escape deletion by every other survivor. Those whose turn came
                // before this one's already have the trial kernel.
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

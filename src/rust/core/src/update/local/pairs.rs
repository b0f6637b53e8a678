//! Lists the pairs of survivors whose terms in the likelihood can change along a direction: those
//! of which the older could have the younger in its shadow.
//!
//! A *direction* is a vector in the space of the kernels' parameters, and the *bracket* is the
//! interval along it that a slice update explores. A survivor's *shadow* is the region in which it
//! may delete younger events. A *block* is a set of pairs of an older and a younger type. A *cast*
//! is an older survivor together with a younger type, which determine one shadow. A *reach* is an
//! upper bound on the shadows' radii. A shadow is *like* if it is cast on the survivor's own type,
//! and otherwise *unlike*.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::blocks::{PairBlock, TypeSet};
use super::pattern::{Cast, LocalPattern};
use crate::model::Kernel;
use crate::update::record::Survivors;

#[derive(Clone, Copy)]
pub struct Pair {
    /// The indices of the older survivor and of the younger.
    pub ends: [usize; 2],
    /// The index of the cast that gives the older survivor's shadow on the younger.
    pub cast: usize,
}

/// The close pairs of one pattern, and their shadows.
#[derive(Default)]
pub struct Pairs<'a> {
    pub list: Vec<Pair>,
    /// The casts of the pairs. Pairs with the same [`key_of`] share one.
    pub casts: Vec<Cast<'a>>,
    /// The least and the greatest radius of each cast in the bracket. A new cast has an empty
    /// range, until [`Self::include_radii`] widens it.
    pub radii: Vec<[f64; 2]>,
    /// The index in `casts` for each key.
    cast_indices: BTreeMap<(u32, usize), usize>,
}

/// The largest radii in a bracket of the shadows that a direction changes.
#[derive(Clone)]
pub struct DirectionReaches {
    /// The reach within each type, or else one reach that serves for all types.
    pub like: SmallVec<[f64; 1]>,
    /// The reach between any two different types.
    pub unlike: f64,
}

impl DirectionReaches {
    /// How far to search round a survivor of some type: for others of its own type, and for other
    /// types. `slack` is added to both reaches.
    #[inline]
    pub fn search_radii(&self, type_index: usize, slack: f64) -> [f64; 2] {
        [self.like[type_index.min(self.like.len() - 1)] + slack, self.unlike + slack]
    }
}

/// Puts the indices of two survivors in order of birth, the older first.
#[inline]
pub fn by_age<const D: usize>(survivors: &Survivors<D>, [first, second]: [usize; 2]) -> [usize; 2] {
    if survivors.members[first].time < survivors.members[second].time {
        [first, second]
    } else {
        [second, first]
    }
}

impl<'a> Pairs<'a> {
    /// Finds the pairs of survivors that belong to the `blocks` and are closer than their reach
    /// plus `slack`, which leaves room for their locations to move. Some pairs that are further
    /// apart may be listed too.
    pub fn find<const D: usize>(
        pattern: &LocalPattern<'a, '_, D>,
        blocks: &[PairBlock],
        (reaches, slack): (&DirectionReaches, f64),
    ) -> Self {
        let (survivors @ Survivors { members, kernel, .. }, mut pairs) =
            (&pattern.survivors, Self::default());
        // In any block of a direction, every pair has one survivor among the first block's older
        // types and one among its younger types. So it is enough to search round the smaller of
        // those two sets.
        let PairBlock { older, younger, .. } = blocks[0];
        let sides = [older, younger].map(|types| pattern.members_of(types));
        let centres = sides.into_iter().min_by_key(ExactSizeIterator::len).unwrap_or_default();
        let has_unlike = older != younger || older == TypeSet::All;
        for centre in centres.clone() {
            let [like, unlike] = reaches.search_radii(members[centre].type_index, slack);
            let reaches = [like, if has_unlike { unlike } else { 0.0 }];
            survivors.search(
                &members[centre].location,
                (members[centre].type_index, reaches),
                |other, _| {
                    let ends = by_age(survivors, [centre, other]);
                    let type_indices = ends.map(|end| members[end].type_index);
                    // A pair of two centres is met twice, and is kept only once.
                    let is_new = other > centre || !centres.contains(&other);
                    if is_new
                        && blocks.iter().any(|block| {
                            block.holds(kernel.table(), type_indices[0], type_indices[1])
                        })
                    {
                        let cast = pairs.add_cast(pattern, ends);
                        pairs.list.push(Pair { ends, cast });
                    }
                    true
                },
            );
        }
        pairs
    }

    /// The index of the cast of an older survivor on a younger, which is added if it is new.
    #[inline]
    fn add_cast<const D: usize>(
        &mut self,
        pattern: &LocalPattern<'a, '_, D>,
        ends: [usize; 2],
    ) -> usize {
        let key = key_of(pattern, ends);
        *self.cast_indices.entry(key).or_insert_with(|| {
            self.casts.push((pattern.survivors.members[ends[0]].as_survivor(), key.1));
            self.radii.push([f64::INFINITY, 0.0]);
            self.casts.len() - 1
        })
    }

    /// The index of the cast of an older survivor on a younger, if any pair that was found has it.
    pub fn known_cast<const D: usize>(
        &self,
        pattern: &LocalPattern<D>,
        ends: [usize; 2],
    ) -> Option<usize> {
        self.cast_indices.get(&key_of(pattern, ends)).copied()
    }

    /// As [`Self::add_cast`], for a pair whose shadow the direction does not change. The cast's
    /// least and greatest radius are both set to its present one.
    pub fn constant_cast<const D: usize>(
        &mut self,
        pattern: &LocalPattern<'a, '_, D>,
        ends: [usize; 2],
    ) -> usize {
        let index = self.add_cast(pattern, ends);
        let (older, younger) = &self.casts[index];
        self.radii[index] = [pattern.survivors.kernel.shadow(older, *younger).radius; 2];
        index
    }

    /// Widens the range of each cast's radius to hold its radius under a kernel.
    pub fn include_radii(&mut self, kernel: &Kernel) {
        for ((older, younger), [least, most]) in self.casts.iter().zip(&mut self.radii) {
            let radius = kernel.shadow(older, *younger).radius;
            (*least, *most) = (least.min(radius), most.max(radius));
        }
    }
}

/// A key that is the same for pairs that share a shadow. Its parts are an index that the older
/// survivor shares with others that cast the same shadows, and the younger survivor's type.
#[inline]
fn key_of<const D: usize>(pattern: &LocalPattern<D>, [older, younger]: [usize; 2]) -> (u32, usize) {
    (pattern.caster_indices[older], pattern.survivors.members[younger].type_index)
}

//! Lists the pairs of survivors whose terms in the likelihood can change along a direction: those
//! of which the older could have the younger in its shadow.
//!
//! A *direction* is a vector in the space of the kernels' parameters. A survivor's *shadow* is the
//! region in which it may delete younger events. A *block* is a set of pairs of an older and a
//! younger type. A *cast* is an older survivor together with a younger type, which determine one
//! shadow. A *reach* is a bound on the shadows' radii.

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

#[derive(Default)]
pub struct Pairs<'a> {
    pub list: Vec<Pair>,
    /// The different shadows of the pairs, and the least and greatest radius of each in a bracket.
    pub casts: Vec<Cast<'a>>,
    pub radii: Vec<[f64; 2]>,
    cast_indices: BTreeMap<(u32, usize), usize>,
}

/// The largest radii in a bracket of the shadows that a direction changes.
#[derive(Clone)]
pub struct DirectionReaches {
    /// The reach within each type, or else one reach that serves for all types.
    pub like: SmallVec<[f64; 1]>,
    pub unlike: f64,
}

impl DirectionReaches {
    /// How far to search round a survivor of some type, for its like and for others.
    #[inline]
    pub fn round(&self, type_index: usize, slack: f64) -> [f64; 2] {
        [self.like[type_index.min(self.like.len() - 1)] + slack, self.unlike + slack]
    }
}

/// Two survivors, the older first.
#[inline]
pub fn by_age<const D: usize>(survivors: &Survivors<D>, [first, second]: [usize; 2]) -> [usize; 2] {
    if survivors.members[first].time < survivors.members[second].time {
        [first, second]
    } else {
        [second, first]
    }
}

impl<'a> Pairs<'a> {
    /// Finds at least those pairs of some blocks that are within their `reaches` and some `slack`.
    pub fn find<const D: usize>(
        pattern: &LocalPattern<'a, '_, D>,
        blocks: &[PairBlock],
        (reaches, slack): (&DirectionReaches, f64),
    ) -> Self {
        let (survivors @ Survivors { members, kernel, .. }, mut pairs) =
            (&pattern.survivors, Self::default());
        // Every pair has an end on each side of the first block, so the smaller side is searched.
        let PairBlock { older, younger, .. } = blocks[0];
        let sides = [older, younger].map(|types| pattern.members_of(types));
        let centres = sides.into_iter().min_by_key(ExactSizeIterator::len).unwrap_or_default();
        let has_unlike = older != younger || older == TypeSet::All;
        for centre in centres.clone() {
            let [like, unlike] = reaches.round(members[centre].type_index, slack);
            let reaches = [like, if has_unlike { unlike } else { 0.0 }];
            survivors.search(
                &members[centre].location,
                (members[centre].type_index, reaches),
                |other, _| {
                    let ends = by_age(survivors, [centre, other]);
                    let type_indices = ends.map(|end| members[end].type_index);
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

    /// The index of the cast of a pair whose shadow the direction does not change.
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

/// What the shadow of an older survivor on a younger depends on.
#[inline]
fn key_of<const D: usize>(pattern: &LocalPattern<D>, [older, younger]: [usize; 2]) -> (u32, usize) {
    (pattern.caster_indices[older], pattern.survivors.members[younger].type_index)
}

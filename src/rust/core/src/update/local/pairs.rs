//! The pairs of survivors that a line can bring into each other's shadows.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::blocks::{Block, Types};
use super::pattern::{Cast, LocalPattern};
use crate::model::Kernel;
use crate::update::record::Survivors;

#[derive(Clone, Copy)]
pub struct Pair {
    /// The indices of the older survivor and of the younger.
    pub ends: [usize; 2],
    pub distance: f64,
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

/// The largest radii in a bracket of the shadows that a line changes.
#[derive(Clone)]
pub struct LineReaches {
    /// Within each type, or else one radius that serves for all types.
    pub like: SmallVec<[f64; 1]>,
    pub unlike: f64,
}

impl LineReaches {
    /// How far to search round a survivor of some type, for its like and for others.
    #[inline]
    pub fn round(&self, kind: usize, slack: f64) -> [f64; 2] {
        [self.like[kind.min(self.like.len() - 1)] + slack, self.unlike + slack]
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
        blocks: &[Block],
        (reaches, slack): (&LineReaches, f64),
    ) -> Self {
        let (survivors @ Survivors { members, kernel, .. }, mut pairs) =
            (&pattern.survivors, Self::default());
        // Every pair has an end on each side of the first block, so the smaller side is searched.
        let Block { older, younger, .. } = blocks[0];
        let sides = [older, younger].map(|types| pattern.members_of(types));
        let centres = sides.into_iter().min_by_key(ExactSizeIterator::len).unwrap_or_default();
        let has_unlike = older != younger || older == Types::All;
        for centre in centres.clone() {
            let [like, unlike] = reaches.round(members[centre].kind, slack);
            let reaches = [like, if has_unlike { unlike } else { 0.0 }];
            survivors.search(
                &members[centre].place,
                (members[centre].kind, reaches),
                |other, distance| {
                    let ends = by_age(survivors, [centre, other]);
                    let kinds = ends.map(|end| members[end].kind);
                    let is_new = other > centre || !centres.contains(&other);
                    if is_new
                        && blocks
                            .iter()
                            .any(|block| block.holds(kernel.table(), kinds[0], kinds[1]))
                    {
                        let key = (pattern.caster_indices[ends[0]], kinds[1]);
                        let cast = *pairs.cast_indices.entry(key).or_insert_with(|| {
                            pairs.casts.push((members[ends[0]].caster(), kinds[1]));
                            pairs.casts.len() - 1
                        });
                        pairs.list.push(Pair { ends, distance, cast });
                    }
                    true
                },
            );
        }
        pairs.radii = vec![[f64::INFINITY, 0.0]; pairs.casts.len()];
        pairs
    }

    /// The index of the cast of an older survivor on a younger, if any pair that was found has it.
    pub fn cast_of<const D: usize>(
        &self,
        pattern: &LocalPattern<D>,
        [older, younger]: [usize; 2],
    ) -> Option<usize> {
        let key = (pattern.caster_indices[older], pattern.survivors.members[younger].kind);
        self.cast_indices.get(&key).copied()
    }

    /// Widens the range of each cast's radius to hold its radius under a kernel.
    pub fn include_radii(&mut self, kernel: &Kernel) {
        for ((older, younger), [least, most]) in self.casts.iter().zip(&mut self.radii) {
            let radius = kernel.shadow(older, *younger).radius;
            (*least, *most) = (least.min(radius), most.max(radius));
        }
    }
}

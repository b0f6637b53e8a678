//! The part of the likelihood that comes from close pairs of survivors: the probability of their
//! *escapes*, that no older one deletes a younger. A slice sampler evaluates it at many values of
//! the kernel's parameters within an interval, the *bracket*, so the pairs are listed once for the
//! whole bracket.
//!
//! If the data have errors of location, the true locations are latent, and the few pairs at the
//! edge of a shadow would keep its radius from moving. So the location of each *movable* point is
//! integrated out along a few chords, which makes the probability smooth in the radius. No two
//! movable points are neighbours, so the integrals factorise. Once a new kernel is proposed, a
//! maximal coupling moves only the points that must move.
//!
//! A *shadow* is the region in which a survivor may delete. *Chords* are segments across a small
//! box round a point's true location, and an `offset` is a distance along them. A *cast* is an
//! older survivor together with a younger type, which determine one shadow under any kernel.

use std::ops::Range;

use super::chord::{ChordNeighbour, Chords, StepDensity};
use super::movable::MovablePoint;
use super::pairs::{Pair, Pairs};
use super::pattern::{Cast, LocalPattern};
use crate::base::numeric::LogProduct;
use crate::base::random::Rng;
use crate::geometry::{distance_squared, Point};
use crate::model::{Kernel, Shadow};

/// The index of a survivor, and a new location for it.
pub type Relocation<const D: usize> = (usize, Point<D>);

/// A pair whose locations are fixed.
struct FixedPair {
    distance: f64,
    /// The younger survivor's birth time minus the older survivor's.
    age: f64,
    /// The index, in [`Escapes::shadows`], of the older survivor's shadow on the younger.
    shadow: usize,
}

/// A survivor whose location is integrated out.
struct IntegratedPoint<const D: usize> {
    /// The survivor's index in its pattern.
    id: usize,
    chords: Chords<D>,
    /// The indices of the survivor's entries in [`Escapes::neighbours`].
    neighbours: Range<usize>,
}

/// The close pairs of one pattern, in a form that is quick to evaluate under any kernel in the
/// bracket.
#[derive(Default)]
pub struct Escapes<'a, const D: usize> {
    casts: Vec<Cast<'a>>,
    /// The shadow of each cast, under the kernel that was last asked about.
    shadows: Vec<Shadow>,
    fixed: Vec<FixedPair>,
    integrated: Vec<IntegratedPoint<D>>,
    /// The neighbours of all the integrated points.
    neighbours: Vec<ChordNeighbour>,
}

impl<'a, const D: usize> Escapes<'a, D> {
    /// Keeps those of the `pairs` that are within their shadow's greatest radius in the bracket,
    /// which is `pairs.radii[cast][1]`. The `movable` survivors are integrated over their chords,
    /// and the other survivors stay at their present locations.
    pub fn new(
        pattern: &LocalPattern<'a, '_, D>,
        pairs: &Pairs<'a>,
        movable: &[MovablePoint],
    ) -> Self {
        let (members, mut escapes) = (&pattern.survivors.members, Self::default());
        let mut is_integrated = vec![false; if movable.is_empty() { 0 } else { members.len() }];
        for &MovablePoint { id, axis, ref contacts } in movable {
            let Some(chords) = Chords::new(&pattern.boxes[id], members[id].location, axis) else {
                continue;
            };
            let first = escapes.neighbours.len();
            for &(other, cast) in contacts {
                let age = (members[id].time - members[other].time).abs();
                let disc = (&members[other].location, pairs.radii[cast][1]);
                escapes.neighbours.extend(chords.neighbours(disc, age, cast));
            }
            // A point without neighbours adds a constant factor, and need not move.
            let neighbours = first..escapes.neighbours.len();
            let point =
                (!neighbours.is_empty()).then_some(IntegratedPoint { id, chords, neighbours });
            escapes.integrated.extend(point);
            is_integrated[id] = true;
        }
        for &Pair { ends, cast } in &pairs.list {
            let [older, younger] = ends.map(|end| &members[end]);
            let square = distance_squared(&older.location, &younger.location);
            let is_fixed = || ends.iter().all(|&end| is_integrated.get(end) != Some(&true));
            if square < pairs.radii[cast][1].powi(2) && is_fixed() {
                let (distance, age) = (square.sqrt(), younger.time - older.time);
                escapes.fixed.push(FixedPair { distance, age, shadow: cast });
            }
        }
        escapes.keep_used_casts(&pairs.casts);
        escapes
    }

    /// Keeps and renumbers the casts that some escape needs, so that no unused shadow is computed.
    fn keep_used_casts(&mut self, casts: &[Cast<'a>]) {
        let (mut indices, fixed_shadows) =
            (vec![None; casts.len()], self.fixed.iter_mut().map(|pair| &mut pair.shadow));
        for index in
            fixed_shadows.chain(self.neighbours.iter_mut().map(|neighbour| &mut neighbour.shadow))
        {
            *index = *indices[*index].get_or_insert_with(|| {
                self.casts.push(casts[*index]);
                self.casts.len() - 1
            });
        }
    }

    /// Sets `shadows` to the shadow of each cast under a kernel.
    fn cast_shadows(&mut self, kernel: &Kernel) {
        self.shadows.clear();
        self.shadows
            .extend(self.casts.iter().map(|(older, younger)| kernel.shadow(older, *younger)));
    }

    /// The probability of an integrated point's escapes at each offset on its chords.
    /// [`Self::cast_shadows`] must have been called with the same kernel.
    #[inline]
    fn density(&self, point: &IntegratedPoint<D>, kernel: &Kernel) -> StepDensity {
        point.chords.density(&self.neighbours[point.neighbours.clone()], kernel, &self.shadows)
    }

    /// The log probability of the escapes under a kernel, integrated over the chords.
    pub fn log_probability(&mut self, kernel: &Kernel) -> f64 {
        self.cast_shadows(kernel);
        let mut product = LogProduct::default();
        for FixedPair { distance, age, shadow } in &self.fixed {
            product.multiply(kernel.spares(&self.shadows[*shadow], *distance, *age));
        }
        self.integrated
            .iter()
            .for_each(|point| product.multiply(self.density(point, kernel).mass()));
        product.ln()
    }

    /// Couples each integrated point's density under the `old` kernel with that under the `new`
    /// one, and returns the points that move, with their new locations.
    pub fn relocations(&mut self, [old, new]: [&Kernel; 2], rng: &mut Rng) -> Vec<Relocation<D>> {
        self.cast_shadows(old);
        let before: Vec<StepDensity> =
            self.integrated.iter().map(|point| self.density(point, old)).collect();
        self.cast_shadows(new);
        let relocation = |(point, before): (&IntegratedPoint<D>, StepDensity)| {
            let offset = point.chords.present_offset();
            Some((
                point.id,
                point.chords.location(before.couple(&self.density(point, new), offset, rng)?),
            ))
        };
        self.integrated.iter().zip(before).filter_map(relocation).collect()
    }

    /// Draws a location on its chords for each integrated point, in proportion to the probability
    /// of its escapes under a kernel.
    pub fn fresh_locations(&mut self, kernel: &Kernel, rng: &mut Rng) -> Vec<Relocation<D>> {
        self.cast_shadows(kernel);
        let draw = |point: &IntegratedPoint<D>| {
            Some((point.id, point.chords.location(self.density(point, kernel).draw(rng)?)))
        };
        self.integrated.iter().filter_map(draw).collect()
    }
}

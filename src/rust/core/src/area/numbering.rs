//! The map between points and the discs in which they delete younger points.
//!
//! A point's *shadow* is the whole disc in which it may delete, here with one probability
//! throughout. The kernel may also have a *core*, which is an inner disc where deletion is certain.
//! Without a core, point i has disc i. With one, it has disc 2i for its shadow and disc 2i + 1 for
//! its core.

use std::ops::Range;

use crate::model::{Kernel, Shadow};
use crate::state::Shadows;

/// The number of low bits in a disc's index that say whether the disc is a core: one or none.
#[derive(Clone, Copy, Default)]
pub struct Numbering(u32);

impl Numbering {
    /// The numbering for a kernel whose probability of deletion is constant beyond any core. Such a
    /// kernel fails to be flat, or constant everywhere, only if it has a core.
    pub fn for_kernel(kernel: &Kernel) -> Self {
        Self(u32::from(!kernel.is_flat()))
    }

    /// The number of discs that this number of points has.
    #[inline]
    pub fn count(self, points: usize) -> usize {
        points << self.0
    }

    /// The indices of a point's discs.
    #[inline]
    pub fn discs(self, point: usize) -> Range<usize> {
        self.count(point)..self.count(point + 1)
    }

    /// The index of the point to which a disc belongs.
    #[inline]
    pub fn point(self, disc: usize) -> usize {
        disc >> self.0
    }

    #[inline]
    fn is_core(self, disc: usize) -> bool {
        disc & self.0 as usize == 1
    }

    /// The radius of a disc, given each point's shadow. A shadow that is no larger than its core
    /// gets a radius of zero.
    #[inline]
    pub fn radius(self, disc: usize, shadows: &Shadows) -> f64 {
        match shadows[self.point(disc)] {
            Shadow { core, .. } if self.is_core(disc) => core,
            Shadow { radius, core, .. } if radius > core => radius,
            _ => 0.0,
        }
    }

    /// The probability with which a disc deletes.
    #[inline]
    pub fn prob(self, disc: usize, shadows: &Shadows) -> f64 {
        if self.is_core(disc) {
            1.0
        } else {
            shadows[self.point(disc)].prob
        }
    }

    /// A disc's term in its point's probability of deletion, when that is written as a sum over the
    /// point's discs that cover a location. A core inside a larger shadow adds one less the
    /// shadow's probability, and any other disc adds its own probability.
    #[inline]
    pub fn added_prob(self, disc: usize, shadows: &Shadows) -> f64 {
        if self.is_core(disc) && self.radius(disc - 1, shadows) > 0.0 {
            1.0 - self.prob(disc - 1, shadows)
        } else {
            self.prob(disc, shadows)
        }
    }
}

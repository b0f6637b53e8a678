//! Which point a disc belongs to. If the kernel has a core, each point has two discs: first its
//! shadow, and then its core, whose probability is one.
//!
//! A point's *shadow* is the whole disc in which it may delete younger points. A kernel is *flat*
//! if its probability of deletion is the same throughout that disc.

use std::ops::Range;

use crate::model::{Kernel, Shadow};
use crate::state::Shadows;

/// The number of low bits in a disc's index that say whether the disc is a core: one or none.
#[derive(Clone, Copy, Default)]
pub struct Numbering(u32);

impl Numbering {
    /// The numbering for a kernel that is flat beyond any core.
    pub fn for_kernel(kernel: &Kernel) -> Self {
        Self(u32::from(!kernel.is_flat()))
    }

    /// The number of discs that this number of points has.
    #[inline]
    pub fn count(self, points: usize) -> usize {
        points << self.0
    }

    #[inline]
    pub fn discs(self, point: usize) -> Range<usize> {
        self.count(point)..self.count(point + 1)
    }

    #[inline]
    pub fn point(self, disc: usize) -> usize {
        disc >> self.0
    }

    #[inline]
    fn is_core(self, disc: usize) -> bool {
        disc & self.0 as usize == 1
    }

    /// The radius of a disc. A shadow that its core covers gets a radius of zero.
    #[inline]
    pub fn radius(self, disc: usize, shadows: &Shadows) -> f64 {
        match shadows[self.point(disc)] {
            Shadow { core, .. } if self.is_core(disc) => core,
            Shadow { radius, core, .. } if radius > core => radius,
            _ => 0.0,
        }
    }

    #[inline]
    pub fn prob(self, disc: usize, shadows: &Shadows) -> f64 {
        if self.is_core(disc) {
            1.0
        } else {
            shadows[self.point(disc)].prob
        }
    }

    /// What a disc adds to the probability with which its point deletes there.
    #[inline]
    pub fn added_prob(self, disc: usize, shadows: &Shadows) -> f64 {
        if self.is_core(disc) && self.radius(disc - 1, shadows) > 0.0 {
            1.0 - self.prob(disc - 1, shadows)
        } else {
            self.prob(disc, shadows)
        }
    }
}

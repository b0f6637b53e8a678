//! The shadows that the survivors of a pattern cast on one type of younger point.

use std::ops::Index;

use smallvec::SmallVec;

use super::view::View;
use crate::model::{Kernel, Shadow, Survivor};

#[derive(Clone, PartialEq)]
pub struct Shadows {
    /// Just one, if all are the same.
    each: SmallVec<[Shadow; 1]>,
    /// What turns a survivor's index into that of its shadow.
    mask: usize,
    pub largest: f64,
}

impl Shadows {
    /// `radii` are those of points that have their own.
    pub(super) fn new<const D: usize>(
        kernel: &Kernel,
        younger: usize,
        types: &[View<D>],
        radii: &[f64],
    ) -> Self {
        if kernel.is_uniform() && !kernel.has_own_radii() {
            let shadow = kernel.shadow(&Survivor { kind: 0, radius: 0.0, terms: &[] }, 0);
            return Self { each: [shadow].into(), mask: 0, largest: shadow.radius };
        }
        let mut each = Vec::with_capacity(types[0].all_types.len());
        for (kind, View { model, .. }) in types.iter().enumerate() {
            let (count, varies) = (model.pattern.len(), kernel.varies(kind, younger));
            let survivor =
                |point: usize| model.survivor(kind, point, *radii.get(point).unwrap_or(&0.0));
            let mut shadow = Shadow::default();
            each.extend((0..count).map(|point| {
                let is_new = point == 0 || (varies && survivor(point) != survivor(point - 1));
                if is_new {
                    shadow = kernel.shadow(&survivor(point), younger);
                }
                shadow
            }));
        }
        let largest = each.iter().map(|shadow| shadow.radius).fold(0.0, f64::max);
        Self { each: each.into(), mask: usize::MAX, largest }
    }

    #[inline]
    pub(super) fn push(&mut self, shadow: Shadow) {
        if !self.are_alike() {
            self.largest = self.largest.max(shadow.radius);
            self.each.push(shadow);
        }
    }

    #[inline]
    pub fn are_alike(&self) -> bool {
        self.mask == 0
    }

    /// For a point that has its own.
    pub fn set_radius(&mut self, point: usize, radius: f64) {
        self.largest = self.largest.max(radius);
        self.each[point].radius = radius;
    }
}

impl Index<usize> for Shadows {
    type Output = Shadow;

    #[inline]
    fn index(&self, point: usize) -> &Shadow {
        &self.each[point & self.mask]
    }
}

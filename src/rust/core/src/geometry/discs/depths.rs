//! The area of a window under each number of discs.

use super::outline::{Cover, Discs, Outline, Tally};
use crate::geometry::window::Window;

/// The sum of the areas under 0, 1, 2, ... discs, when each disc lets `1 - prob` through.
#[inline]
pub fn free_area(by_depth: &[f64], prob: f64) -> f64 {
    by_depth.iter().rfold(0.0, |sum, area| sum * (1.0 - prob) + area)
}

/// The area covered by exactly 0, 1, 2, ... discs.
#[derive(Clone, Debug, Default)]
pub struct Depths(pub Vec<f64>);

impl Depths {
    /// Finds the depths without storing any cells, which suits radii for which an [`Arrangement`]
    /// would be too large.
    pub fn new(discs: &impl Discs, outline: &mut Outline) -> Self {
        let mut depths = Self(vec![0.0]);
        outline.sweep(discs, &mut depths);
        depths.complete(discs.window().volume());
        depths
    }

    #[inline]
    pub(super) fn add(&mut self, depth: usize, area: f64) {
        if depth >= self.0.len() {
            self.0.resize(depth + 1, 0.0);
        }
        self.0[depth] += area;
    }

    /// Gives the uncovered region the area that the covered regions leave, and takes rounding
    /// errors as no area.
    pub(super) fn complete(&mut self, window_area: f64) {
        self.0[0] = window_area - self.0[1..].iter().sum::<f64>();
        for area in self.0.iter_mut().filter(|area| **area < 1e-13 * window_area) {
            *area = 0.0;
        }
    }
}

impl Tally for Depths {
    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, integral: f64) {
        self.add(cover.depth, sign * integral);
    }
}

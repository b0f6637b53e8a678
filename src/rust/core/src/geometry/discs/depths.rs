//! The area of a window under each number of discs. The number of discs over a location is its
//! *depth*.

use super::outline::{Cover, Discs, Outline, Tally};
use crate::geometry::window::Window;

/// The sum over j of `by_depth[j] * (1 - prob)^j`. If `by_depth[j]` is the area under exactly j
/// discs, each of which deletes a new point with probability `prob`, this is the integral over the
/// window of the probability that the point survives.
#[inline]
pub fn free_area(by_depth: &[f64], prob: f64) -> f64 {
    by_depth.iter().rfold(0.0, |sum, area| sum * (1.0 - prob) + area)
}

/// The area covered by exactly 0, 1, 2, ... discs.
#[derive(Clone, Debug, Default)]
pub struct Depths(pub Vec<f64>);

impl Depths {
    /// Finds the area at each depth by Green's theorem, with `outline` as a buffer. Unlike an
    /// `Arrangement`, this stores no area for each set of discs, so it suits radii at which those
    /// sets would be too many.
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

    /// Sets the area at depth zero to what the other depths leave of the window, and sets to zero
    /// any area that is small enough to be a rounding error.
    pub(super) fn complete(&mut self, window_area: f64) {
        self.0[0] = window_area - self.0[1..].iter().sum::<f64>();
        for area in self.0.iter_mut().filter(|area| **area < 1e-13 * window_area) {
            *area = 0.0;
        }
    }
}

impl Tally for Depths {
    /// Adds one curve's term of Green's theorem to the area at the depth of the region that the
    /// curve bounds. `cover` is the set of discs over that region, and `sign` is 1 if the region is
    /// on the curve's left and -1 if on its right.
    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, integral: f64) {
        self.add(cover.depth, sign * integral);
    }
}

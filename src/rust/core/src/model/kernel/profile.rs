//! How deletion falls with distance.

use std::sync::Arc;

use crate::base::error::{ensure, Result};

/// A shape, as its heights at even steps from 0 to `support` radii. It is linear between them.
#[derive(Clone)]
pub struct Profile {
    heights: Arc<[f64]>,
    support: f64,
}

impl Profile {
    pub fn new(heights: &[f64], support: f64) -> Result<Self> {
        let sound = heights.len() >= 2 && heights.iter().all(|value| (0.0..=1.0).contains(value));
        ensure(sound && support > 0.0 && support.is_finite(), "The kernel's shape is impossible.")?;
        Ok(Self { heights: heights.into(), support })
    }

    /// Where it ends, in radii.
    pub(super) fn support(&self) -> f64 {
        self.support
    }

    pub(super) fn steps(&self) -> f64 {
        (self.heights.len() - 1) as f64
    }

    /// At a position that is measured in steps.
    #[inline]
    pub(super) fn height(&self, position: f64) -> f64 {
        let step = (position as u32 as usize).min(self.heights.len() - 2);
        let [below, above] = [self.heights[step], self.heights[step + 1]];
        below + (position - step as f64).min(1.0) * (above - below)
    }

    /// The radius of a disc with the same integral along a line.
    pub(super) fn width(&self) -> f64 {
        self.support * self.heights.iter().sum::<f64>() / self.heights.len() as f64
    }
}

/// A radius and a probability to start from, for points with some spacing, from two uniform numbers.
pub(super) fn guess_disc(spacing: f64, shares: &[f64], profile: Option<&Profile>) -> [f64; 2] {
    let width = profile.map_or(1.0, Profile::width).max(0.2);
    [spacing * (0.3 + 0.6 * shares[0]) / width, 0.3 + 0.6 * shares[1]]
}

//! The profile, or shape, of a kernel: how its probability of deletion falls with distance.
//!
//! The probability of deletion is `prob` times the height of the shape. Distances are measured *in
//! radii*, that is, divided by the kernel's radius. A *core* is an inner disc within which deletion
//! is certain. The *decay* is the rate at which deletion fades with the difference in age. A
//! kernel's *values* are the list of its parameters.

use std::sync::Arc;

use smallvec::SmallVec;

use super::knots;
use crate::base::error::{ensure, Result};

/// The indices of `prob`, the decay and the core among the values of a family with one radius. The
/// radius comes first.
pub const PROB: usize = 1;
pub const DECAY: usize = 2;
pub(super) const CORE: usize = 3;

#[derive(Clone, PartialEq)]
pub enum Profile {
    /// A shape that is linear between its `heights`, at even steps from 0 to `support` radii.
    Given { heights: Arc<[f64]>, support: f64 },
    /// A linear spline that is one up to its first knot, and falls by equal amounts from knot to
    /// knot, to zero at the radius. The distances of its [`knots`] are parameters, which lie among
    /// the kernel's values from the index `first` on.
    Estimated { first: usize },
}

impl Profile {
    pub fn new(heights: &[f64], support: f64) -> Result<Self> {
        let sound = heights.len() >= 2 && heights.iter().all(|value| (0.0..=1.0).contains(value));
        ensure(sound && support > 0.0 && support.is_finite(), "The kernel's shape is impossible.")?;
        Ok(Self::Given { heights: heights.into(), support })
    }

    /// The distance at which the shape ends, in radii.
    pub(super) fn support(&self) -> f64 {
        match self {
            Self::Given { support, .. } => *support,
            Self::Estimated { .. } => 1.0,
        }
    }

    /// The values that give the shape's knots, each as the ratio of its distance to the next
    /// knot's. A given shape has none.
    pub fn knots<'a>(&self, values: &'a [f64]) -> &'a [f64] {
        match self {
            Self::Given { .. } => &[],
            Self::Estimated { first } => &values[*first..][..knots::KNOTS],
        }
    }

    /// The number of equal steps from distance zero to the end of the shape, which are the unit of
    /// [`Self::height`]. An estimated shape counts as one step.
    pub fn steps(&self) -> f64 {
        match self {
            Self::Given { heights, .. } => (heights.len() - 1) as f64,
            Self::Estimated { .. } => 1.0,
        }
    }

    /// The height of the shape at a distance that is measured in steps, under a kernel's `values`.
    #[inline]
    pub fn height(&self, distance: f64, values: &[f64]) -> f64 {
        match self {
            Self::Given { heights, .. } => {
                let step = (distance as u32 as usize).min(heights.len() - 2);
                let [below, above] = [heights[step], heights[step + 1]];
                below + (distance - step as f64).min(1.0) * (above - below)
            }
            Self::Estimated { first } => knots::height(&values[*first..], distance),
        }
    }

    /// Roughly the integral of the height over the distance in radii, which is 1 for a plain disc.
    /// The figure for an estimated shape is that of evenly spaced knots.
    fn width(&self) -> f64 {
        match self {
            Self::Given { heights, support } => {
                support * heights.iter().sum::<f64>() / heights.len() as f64
            }
            Self::Estimated { .. } => 0.6,
        }
    }
}

/// Random starting values `[radius, prob]`, from two uniform numbers. `spacing` is the typical
/// distance between neighbouring points. The radius times the shape's width, taken as at least 0.2,
/// is 0.3 to 0.9 spacings, and `prob` is 0.3 to 0.9.
pub(super) fn guess_disc(spacing: f64, uniforms: &[f64], profile: Option<&Profile>) -> [f64; 2] {
    let width = profile.map_or(1.0, Profile::width).max(0.2);
    [spacing * (0.3 + 0.6 * uniforms[0]) / width, 0.3 + 0.6 * uniforms[1]]
}

/// Random starting values for the radius, `prob`, the decay, and any core and knots, from a uniform
/// number for each. The core is left as its uniform number, for the caller to replace. The k-th
/// knot starts near the ratio `k / (k + 1)`, which spaces the knots about evenly.
pub(super) fn guess_shaped(
    spacing: f64,
    uniforms: &[f64],
    profile: Option<&Profile>,
) -> SmallVec<[f64; 4]> {
    let ([radius, prob], mut values) =
        (guess_disc(spacing, uniforms, profile), SmallVec::from_slice(uniforms));
    values[..CORE].copy_from_slice(&[radius, prob, 0.1 + uniforms[2]]);
    for (value, rank) in values.iter_mut().skip(CORE + 1).zip(1_u8..) {
        *value = (f64::from(rank) + *value - 0.5) / f64::from(rank + 1);
    }
    values
}

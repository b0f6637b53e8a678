//! An estimated shape: a linear spline with free knots, which falls from one to zero in equal
//! steps.
//!
//! The shape is one up to the first knot, and zero from the radius on. Each knot is held as its
//! fraction of the distance to the next, so any ratios between zero and one give a shape that never
//! rises.

pub const KNOTS: usize = 4;

/// The height of the shape at a distance `x`, in radii.
#[inline]
pub(super) fn height(ratios: &[f64], x: f64) -> f64 {
    let (mut upper, x) = (1.0, x.min(1.0));
    for (steps, ratio) in (0_u8..).zip(ratios[..KNOTS].iter().rev()) {
        let lower = upper * ratio;
        if x > lower {
            return (f64::from(steps) + (upper - x) / (upper - lower)) / KNOTS as f64;
        }
        upper = lower;
    }
    1.0
}

/// The distances of the knots in increasing order, and then the radius.
pub fn distances(ratios: &[f64], radius: f64) -> [f64; KNOTS + 1] {
    let mut distances = [radius; KNOTS + 1];
    (0..KNOTS).rev().for_each(|k| distances[k] = ratios[k] * distances[k + 1]);
    distances
}

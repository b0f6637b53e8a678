//! An estimated shape, which says how a kernel's probability of deletion falls with distance. It is
//! a linear spline whose knots have fixed heights and free distances.
//!
//! The shape is one up to the first knot. It falls by `1 / KNOTS` from each knot to the next, and
//! from the last knot to the kernel's radius, where it reaches zero. Each knot is stored as the
//! *ratio* of its distance to that of the next knot, or to the radius for the last. So any ratios
//! between zero and one give a shape that never rises.

pub const KNOTS: usize = 4;

/// The height of the shape at the distance `x` times the radius. `ratios` starts with the innermost
/// knot.
#[inline]
pub(super) fn height(ratios: &[f64], x: f64) -> f64 {
    // The loop walks inwards from the radius, through segments that run from `lower` to `upper`.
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

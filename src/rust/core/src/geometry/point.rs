//! Locations, and plane vectors.

pub type Point<const D: usize> = [f64; D];

/// A point in any of the supported dimensions, which go up to eight. Unused coordinates are zero.
pub type AnyPoint = Point<8>;

/// The first N values, with zeros for any that are lacking.
#[inline]
pub fn resize<const N: usize>(values: &[f64]) -> Point<N> {
    std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0))
}

#[inline]
pub fn distance_squared<const D: usize>(a: &Point<D>, b: &Point<D>) -> f64 {
    (0..D).map(|k| (a[k] - b[k]) * (a[k] - b[k])).sum()
}

#[inline]
pub(super) fn minus(a: Point<2>, b: Point<2>) -> Point<2> {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline]
pub(super) fn dot(a: Point<2>, b: Point<2>) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The signed area of the parallelogram on two vectors, which is positive if `b` points to the left
/// of `a`.
#[inline]
pub(super) fn cross(a: Point<2>, b: Point<2>) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

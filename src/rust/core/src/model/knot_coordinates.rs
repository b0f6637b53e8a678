//! The coordinates in which the sampler moves an estimated shape.
//!
//! An *estimated shape* is a linear spline with free knots, which says how the probability of
//! deletion falls from `prob` at short distances to zero at the radius. A kernel's parameters are
//! one list of `values`, which stores each knot as a *ratio*: its distance divided by that of the
//! next knot, or by the radius for the last.
//!
//! The data determine the curve, and so the distance of each knot, whatever the radius is. A knot
//! may well lie near zero or near the next knot, and `prob` near one. In the logits of the ratios
//! and of `prob`, the posterior therefore has long, bent tails. It is compact in the knots'
//! distances, the radius and `prob` themselves, so those are the coordinates.

use super::kernel::{knot_distances, KNOTS};

/// The indices of an estimated shape's parameters among a kernel's values.
#[derive(Clone, Copy, Debug)]
pub struct KnotCoordinates {
    /// The index of the radius. None if the radius does not move with the knots, whose distances
    /// are then measured as fractions of the radius.
    pub radius: Option<usize>,
    pub prob: usize,
    /// The index of the innermost knot, which the other knots follow.
    pub first: usize,
}

impl KnotCoordinates {
    /// Whether the value at `index` is one of the shape's coordinates.
    pub fn holds(&self, index: usize) -> bool {
        let is_knot = (self.first..self.first + KNOTS).contains(&index);
        is_knot || index == self.prob || Some(index) == self.radius
    }

    /// The distances of the knots and then the radius, from `values` that hold ratios.
    fn distances(&self, values: &[f64]) -> [f64; KNOTS + 1] {
        knot_distances(&values[self.first..], self.radius.map_or(1.0, |k| values[k]))
    }

    /// Replaces the ratios of the knots by their distances.
    pub fn write_distances(&self, values: &mut [f64]) {
        let distances = self.distances(values);
        values[self.first..][..KNOTS].copy_from_slice(&distances[..KNOTS]);
    }

    /// The inverse of [`Self::write_distances`].
    pub fn write_ratios(&self, values: &mut [f64]) {
        let end = self.radius.map_or(1.0, |k| values[k]);
        let knots = &mut values[self.first..][..KNOTS];
        (0..KNOTS).for_each(|k| knots[k] /= knots.get(k + 1).copied().unwrap_or(end));
    }

    /// The log Jacobian of the knots' ratios with respect to their distances. The `values` must
    /// hold the ratios.
    pub fn log_jacobian(&self, values: &[f64]) -> f64 {
        -self.distances(values)[1..].iter().product::<f64>().ln()
    }
}

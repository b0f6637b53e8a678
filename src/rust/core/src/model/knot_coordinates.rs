//! The coordinates in which an estimated shape moves.
//!
//! The data fix the curve, and so the distance of each knot, whatever the radius is. A knot may
//! well lie near zero or near the next, and `prob` near one. So the posterior is compact in those
//! distances and `prob` themselves, where in their logits it has long, bent tails.
//!
//! A kernel stores each knot as a *ratio*: its distance divided by that of the next knot, or by the
//! radius for the last.

use super::kernel::{knot_distances, KNOTS};

/// The indices of an estimated shape's parameters among a kernel's values.
#[derive(Clone, Copy, Debug)]
pub struct KnotCoordinates {
    /// The index of the radius. None if the radius does not move with the knots, whose distances
    /// are then in radii.
    pub radius: Option<usize>,
    pub prob: usize,
    pub first: usize,
}

impl KnotCoordinates {
    pub fn holds(&self, index: usize) -> bool {
        let is_knot = (self.first..self.first + KNOTS).contains(&index);
        is_knot || index == self.prob || Some(index) == self.radius
    }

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

    /// The log Jacobian of the knots' ratios with respect to their distances.
    pub fn log_jacobian(&self, values: &[f64]) -> f64 {
        -self.distances(values)[1..].iter().product::<f64>().ln()
    }
}

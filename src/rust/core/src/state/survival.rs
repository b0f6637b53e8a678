//! The probability that a point of one type survives the older points, at any place and time.

use std::ops::Range;

use super::shadows::Shadows;
use crate::geometry::{Pattern, Point};
use crate::model::Kernel;

#[derive(Clone, Copy)]
pub struct Survival<'a, const D: usize> {
    /// The survivors of all types.
    pub pattern: &'a Pattern<D>,
    pub kernel: &'a Kernel,
    pub times: &'a [f64],
    pub shadows: &'a Shadows,
}

impl<const D: usize> Survival<'_, D> {
    /// Once the probability is below `floor`, it may stop at any value below that.
    pub fn at(&self, place: &Point<D>, time: f64, floor: f64) -> f64 {
        let Self { kernel, shadows, .. } = self;
        if !shadows.are_alike() {
            self.product(place, time, floor, |point, square, age| {
                kernel.spares(&shadows[point], square.sqrt(), age)
            })
        } else if kernel.is_flat() {
            let spared = 1.0 - kernel.prob();
            self.product(place, time, floor, |_, _, _| spared)
        } else {
            self.product(place, time, floor, |_, square, age| {
                1.0 - kernel.deletes(square.sqrt(), age)
            })
        }
    }

    /// Over the older points nearby. `spares` takes one, its squared distance and its age.
    #[inline]
    fn product(
        &self,
        place: &Point<D>,
        time: f64,
        floor: f64,
        spares: impl Fn(usize, f64, f64) -> f64,
    ) -> f64 {
        let mut survival = 1.0;
        self.pattern.grid.near(place, self.shadows.largest, |point, square| {
            let age = time - self.times[point];
            if age > 0.0 && survival >= floor {
                survival *= spares(point, square, age);
            }
        });
        survival
    }

    /// The log probability that each of some points survives all older ones.
    pub fn log_at_points(&self, points: Range<usize>) -> f64 {
        points.map(|point| self.at(&self.pattern.points[point], self.times[point], 0.0).ln()).sum()
    }
}

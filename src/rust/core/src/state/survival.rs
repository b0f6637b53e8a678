//! The probability of surviving the older points of a pattern, at any place and time.

use super::view::View;
use crate::geometry::{Pattern, Point};
use crate::model::Kernel;

pub struct Survival<'a, const D: usize> {
    pattern: &'a Pattern<D>,
    pub kernel: &'a Kernel,
    times: &'a [f64],
    /// Only if each point has its own.
    radii: Option<&'a [f64]>,
    largest: f64,
}

impl<'a, const D: usize> Survival<'a, D> {
    pub fn new(
        pattern: &'a Pattern<D>,
        kernel: &'a Kernel,
        times: &'a [f64],
        radii: &'a [f64],
    ) -> Self {
        let radii = kernel.has_own_radii().then_some(radii);
        let largest =
            radii.map_or(kernel.reach(), |radii| radii.iter().copied().fold(0.0, f64::max));
        Self { pattern, kernel, times, radii, largest }
    }

    pub fn of(View { pattern, state, .. }: &'a View<D>) -> Self {
        Self::new(pattern, &state.kernel, &state.times, &state.radii)
    }

    /// Once the probability is below `floor`, it may stop at any value below that.
    #[inline]
    pub fn at(&self, place: &Point<D>, time: f64, floor: f64) -> f64 {
        match self.radii {
            Some(radii) => self.product(place, time, floor, |point, square, _| {
                f64::from(u8::from(square.sqrt() >= radii[point]))
            }),
            None if self.kernel.is_flat() => {
                let spared = 1.0 - self.kernel.prob();
                self.product(place, time, floor, |_, _, _| spared)
            }
            None => self.product(place, time, floor, |_, square, age| {
                1.0 - self.kernel.deletes(square.sqrt(), age)
            }),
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
        self.pattern.grid.near(place, self.largest, |point, square| {
            let age = time - self.times[point];
            if age > 0.0 && survival >= floor {
                survival *= spares(point, square, age);
            }
        });
        survival
    }

    /// The log probability that each of the first `count` points survives all older ones.
    pub fn log_at_points(&self, count: usize) -> f64 {
        let births = self.pattern.points[..count].iter().zip(self.times);
        births.map(|(place, &time)| self.at(place, time, 0.0).ln()).sum()
    }
}

//! The probability of escaping the observed points, at any place and time.

use crate::geometry::{Pattern, Point};
use crate::model::Kernel;
use crate::sampler::member::Member;

pub struct Shade<'a, K, const D: usize> {
    pattern: &'a Pattern<D>,
    kernel: &'a K,
    times: &'a [f64],
    /// Read only if each point has its own.
    radii: &'a [f64],
    largest: f64,
}

impl<'a, K: Kernel, const D: usize> Shade<'a, K, D> {
    pub fn new(pattern: &'a Pattern<D>, kernel: &'a K, times: &'a [f64], radii: &'a [f64]) -> Self {
        let largest =
            if K::OWN_RADII { radii.iter().copied().fold(0.0, f64::max) } else { kernel.reach() };
        Self { pattern, kernel, times, radii, largest }
    }

    pub fn of(Member { site, state, .. }: &'a Member<K, D>) -> Self {
        Self::new(&site.pattern, &state.kernel, &state.times, &state.radii)
    }

    pub fn kernel(&self) -> &K {
        self.kernel
    }

    /// Once the probability is below `floor`, it may stop at any value below that.
    #[inline]
    pub fn escape(&self, place: &Point<D>, time: f64, floor: f64) -> f64 {
        let mut escape = 1.0;
        self.pattern.grid.near(place, self.largest, |point, square| {
            let age = time - self.times[point];
            if age > 0.0 && escape >= floor {
                let distance = square.sqrt();
                if !K::OWN_RADII || distance < self.radii[point] {
                    escape *= 1.0 - self.kernel.deletes(distance, age);
                }
            }
        });
        escape
    }

    /// The log probability that each of the first `count` points escapes all older ones.
    pub fn log_escapes(&self, count: usize) -> f64 {
        let births = self.pattern.points[..count].iter().zip(self.times);
        births.map(|(place, &time)| self.escape(place, time, 0.0).ln()).sum()
    }
}

//! The probability of escaping the observed points, at any place and time.

use crate::geometry::{Pattern, Point};
use crate::model::Kernel;
use crate::sampler::member::Member;

pub struct Shade<'a, K> {
    pattern: &'a Pattern,
    kernel: &'a K,
    times: &'a [f64],
    /// Read only if each point has its own.
    radii: &'a [f64],
    largest: f64,
}

impl<'a, K: Kernel> Shade<'a, K> {
    pub fn new(pattern: &'a Pattern, kernel: &'a K, times: &'a [f64], radii: &'a [f64]) -> Self {
        let largest =
            if K::OWN_RADII { radii.iter().copied().fold(0.0, f64::max) } else { kernel.reach() };
        Self { pattern, kernel, times, radii, largest }
    }

    pub fn of(Member { site, state, .. }: &'a Member<K>) -> Self {
        Self::new(&site.pattern, &state.kernel, &state.times, &state.radii)
    }

    /// Once the probability is below `floor`, it may stop at any value below that.
    #[inline]
    pub fn escape(&self, place: &Point<2>, time: f64, floor: f64) -> f64 {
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

    /// The log probability that every observed point escapes the older ones.
    pub fn log_escapes(&self) -> f64 {
        let births = self.pattern.points.iter().zip(self.times);
        births.map(|(place, &time)| self.escape(place, time, 0.0).ln()).sum()
    }
}

//! A clock on which the observed births are about evenly spread.
//!
//! As the window fills, survivors come more slowly. If each closed the same share of what is left,
//! the fraction born by time t would be `log(1 + y t) / log(1 + y)`, where `y / log(1 + y)` is the
//! number of primary events to a survivor. Any such map is valid; this one lets the birth times
//! follow the intensity.

use crate::model::Kernel;
use crate::sampler::member::Member;

#[derive(Clone, Copy)]
pub struct Clock {
    /// log(1 + y), which is zero for the plain clock.
    bend: f64,
    /// y itself.
    stretch: f64,
}

impl Clock {
    /// For a member at this level. Observed birth times keep the plain clock.
    pub fn new<K: Kernel, const D: usize>(member: &Member<K, D>, lambda: f64) -> Self {
        let crowding = lambda * member.weighted_area() / (member.state.times.len() + 1) as f64;
        if member.site.births.is_some() || crowding <= 1.0 + 1e-6 {
            return Self { bend: 0.0, stretch: 0.0 };
        }
        // Close to the solution, both for few deletions and for many.
        let stretch = (crowding - 1.0) * (2.0 + 0.8 * crowding.ln() * crowding / (crowding + 2.0));
        Self { bend: stretch.ln_1p(), stretch }
    }

    /// The fraction that is born by a time.
    #[inline]
    pub fn read(&self, time: f64) -> f64 {
        if self.bend == 0.0 {
            time
        } else {
            (self.stretch * time).ln_1p() / self.bend
        }
    }

    /// The inverse of [`Self::read`].
    #[inline]
    pub fn time(&self, reading: f64) -> f64 {
        if self.bend == 0.0 {
            reading
        } else {
            ((self.bend * reading).exp_m1() / self.stretch).min(1.0)
        }
    }

    /// Moves times to the same readings on another clock, and returns the log Jacobian.
    pub fn carry(&self, other: &Self, times: &mut [f64]) -> f64 {
        // Sixteen ratios of paces have a finite product.
        let of_chunk = |times: &mut [f64]| {
            let stretch = |time: &mut f64| {
                let before = self.pace(*time);
                *time = other.time(self.read(*time));
                other.pace(*time) / before
            };
            times.iter_mut().map(stretch).product::<f64>().ln()
        };
        times.chunks_mut(16).map(of_chunk).sum()
    }

    /// The time that passes to a unit of the reading.
    #[inline]
    pub fn pace(&self, time: f64) -> f64 {
        if self.bend == 0.0 {
            1.0
        } else {
            self.bend * (1.0 / self.stretch + time)
        }
    }
}

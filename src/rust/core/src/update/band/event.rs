//! One primary event in the band, and its fate.

use crate::geometry::{distance_squared, resize, Cuboid, Point, Window};
use crate::model::Kernel;
use crate::state::{Survival, Unseen};

#[derive(Clone, Copy)]
pub struct Event<const D: usize> {
    pub place: Point<D>,
    pub time: f64,
    /// Zero unless it survives.
    pub radius: f64,
    /// The quantile of the radius that it would have.
    pub(super) share: f64,
    /// Its survival uniform: it survives if this is below its probability of escaping the older survivors.
    pub(super) uniform: f64,
    /// Its probability of escaping the observed points, if that is above its uniform.
    pub(super) survival: f64,
}

impl<const D: usize> Event<D> {
    #[inline]
    pub fn survives(&self) -> bool {
        self.radius > 0.0
    }

    pub(super) fn as_unseen(&self) -> Unseen {
        Unseen { place: resize(&self.place), time: self.time, radius: self.radius }
    }

    /// Whether it could delete anything in a box.
    #[inline]
    pub fn reaches(&self, frame: &Cuboid<D>) -> bool {
        self.survives() && frame.grown(self.radius).contains(&self.place)
    }

    /// The probability that it spares something born at a place and a time.
    #[inline]
    pub(super) fn spares(&self, kernel: &Kernel, place: &Point<D>, time: f64) -> f64 {
        let square = distance_squared(&self.place, place);
        if square < self.radius * self.radius && self.time < time {
            1.0 - kernel.deletes(square.sqrt(), time - self.time)
        } else {
            1.0
        }
    }

    /// Finds whether the observed points alone leave it a chance.
    #[inline]
    pub(super) fn test_against_observed(&mut self, observed: &Survival<D>) -> bool {
        self.survival = observed.at(&self.place, self.time, self.uniform);
        self.has_chance()
    }

    #[inline]
    pub(super) fn has_chance(&self) -> bool {
        self.uniform < self.survival
    }

    /// Multiplies `escape` by what one more survivor lets through, and says if that is enough.
    #[inline]
    pub(super) fn passes(&self, kernel: &Kernel, older: &Self, escape: &mut f64) -> bool {
        *escape *= older.spares(kernel, &self.place, self.time);
        self.uniform < *escape
    }

    #[inline]
    pub(super) fn set_survival(&mut self, kernel: &Kernel, survives: bool) {
        self.radius = if survives { kernel.radius_at(self.share) } else { 0.0 };
    }
}

/// Those that could delete anything in a box.
pub fn survivors_near<const D: usize>(events: &[Event<D>], frame: &Cuboid<D>) -> Vec<Unseen> {
    events.iter().filter(|event| event.reaches(frame)).map(Event::as_unseen).collect()
}

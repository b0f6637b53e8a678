//! A bound on how much the probability of deletion changes between a survivor's present shadow and
//! its proposed one. The exchange algorithm's auxiliary points are drawn by rejection under this
//! bound. A survivor's *shadow* is the region in which it may delete younger events.
//!
//! The bound has one height in the ball that both shadows cover, and another in the shell that only
//! the larger one covers. If both shadows have a constant probability of deletion outside the same
//! hard core, the height in the ball is the difference between those probabilities, so a small step
//! of a radius costs little. Any other height is the highest probability of deletion in either
//! shadow, which is 1 if either has a core.

use crate::base::numeric::unit_ball_volume;
use crate::base::random::{between, Rng};
use crate::geometry::{distance_squared, Point};
use crate::model::Shadow;

pub struct Envelope<const D: usize> {
    /// The volumes of the ball and of the shell, and the bound in each.
    volumes: [f64; 2],
    heights: [f64; 2],
    /// Whether the bound in the ball equals the size of the change outside any hard core. That
    /// needs two discs with the same core, and no decay with age. In the shell the bound may still
    /// exceed the change.
    pub is_tight: bool,
}

impl<const D: usize> Envelope<D> {
    /// The bound between an `old` and a `new` shadow with the same centre. Both radii are capped at
    /// `diameter`, which no distance within the simulated region exceeds.
    #[inline]
    pub fn new(old: &Shadow, new: &Shadow, diameter: f64) -> Self {
        let [old_volume, new_volume] = [old, new]
            .map(|shadow| unit_ball_volume(D) * shadow.radius.min(diameter).powi(D as i32));
        let is_tight =
            old.is_flat_beyond_core() && new.is_flat_beyond_core() && old.core == new.core;
        let peak = old.peak().max(new.peak());
        Self {
            volumes: [old_volume.min(new_volume), (old_volume - new_volume).abs()],
            heights: [if is_tight { (old.prob - new.prob).abs() } else { peak }, peak],
            is_tight,
        }
    }

    /// The integral of the bound.
    #[inline]
    pub fn mass(&self) -> f64 {
        self.volumes[0] * self.heights[0] + self.volumes[1] * self.heights[1]
    }

    /// The distance from the centre within which the bound integrates to `mass`, and the bound's
    /// height at that distance. A uniform `mass` thus gives a distance drawn under the bound.
    #[inline]
    pub fn distance_at(&self, mass: f64) -> (f64, f64) {
        let beyond_ball = mass - self.volumes[0] * self.heights[0];
        let height = self.heights[usize::from(beyond_ball >= 0.0)];
        let volume = self.volumes[0] + beyond_ball / height;
        // `power` is the distance raised to the dimension.
        let power = volume.max(0.0) / unit_ball_volume(D);
        (if D == 2 { power.sqrt() } else { power.powf(1.0 / D as f64) }, height)
    }
}

/// A uniform location at some distance from a centre.
#[inline]
pub fn draw_on_sphere<const D: usize>(centre: &Point<D>, distance: f64, rng: &mut Rng) -> Point<D> {
    loop {
        let inside: Point<D> = std::array::from_fn(|_| between(-1.0, 1.0, rng));
        let square = distance_squared(&inside, &[0.0; D]);
        if square < 1.0 && square > 0.0 {
            let scale = distance / square.sqrt();
            return std::array::from_fn(|k| centre[k] + scale * inside[k]);
        }
    }
}

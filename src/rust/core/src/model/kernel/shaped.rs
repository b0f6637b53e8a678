//! Deletion with probability `prob * shape(distance / radius) * exp(-decay * age)`, for any shape.

use std::sync::Arc;

use super::{Kernel, Parameters};
use crate::error::{ensure, Result};

#[derive(Clone, Debug)]
pub struct Shaped {
    /// The shape at even steps from 0 to `support`, beyond which it is zero. It is linear between.
    shape: Arc<[f64]>,
    support: f64,
    radius: f64,
    prob: f64,
    decay: f64,
    steps_per_unit: f64,
}

impl Shaped {
    /// With a radius of one, and no deletion.
    pub fn new(shape: &[f64], support: f64) -> Result<Self> {
        let sound = shape.len() >= 2 && shape.iter().all(|value| (0.0..=1.0).contains(value));
        ensure(sound && support > 0.0 && support.is_finite(), "The kernel's shape is impossible.")?;
        let blank = Self {
            shape: shape.into(),
            support,
            radius: 0.0,
            prob: 0.0,
            decay: 0.0,
            steps_per_unit: 0.0,
        };
        Ok(blank.with([1.0, 0.0, 0.0]))
    }
}

impl Kernel for Shaped {
    const OWN_RADII: bool = false;
    const FLAT: bool = false;

    fn with(&self, [radius, prob, decay]: Parameters) -> Self {
        let steps_per_unit = (self.shape.len() - 1) as f64 / (self.support * radius);
        Self { radius, prob, decay, steps_per_unit, ..self.clone() }
    }

    fn parameters(&self) -> Parameters {
        [self.radius, self.prob, self.decay]
    }

    fn is_valid(&self) -> bool {
        let sound = |x: f64| (0.0..f64::INFINITY).contains(&x);
        sound(self.radius) && sound(self.decay) && (0.0..=1.0).contains(&self.prob)
    }

    fn reach(&self) -> f64 {
        self.support * self.radius
    }

    fn prob(&self) -> f64 {
        self.prob
    }

    fn guess(&self, spacing: f64, [size, strength, fading]: [f64; 3]) -> Parameters {
        // The radius of a disc with the same integral along a line.
        let width = self.support * self.shape.iter().sum::<f64>() / self.shape.len() as f64;
        [spacing * (0.3 + 0.6 * size) / width.max(0.2), 0.3 + 0.6 * strength, 0.1 + fading]
    }

    #[inline]
    fn deletes(&self, distance: f64, age: f64) -> f64 {
        let position = distance * self.steps_per_unit;
        let step = (position as u32 as usize).min(self.shape.len() - 2);
        let [below, above] = [self.shape[step], self.shape[step + 1]];
        let height = self.prob * (below + (position - step as f64).min(1.0) * (above - below));
        if self.decay > 0.0 {
            height * (-self.decay * age).exp()
        } else {
            height
        }
    }
}

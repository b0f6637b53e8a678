//! One radius for all points. The hardcore model is the case `prob = 1`.

use super::{Kernel, Parameters};
use crate::model::Prior;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Disc {
    pub radius: f64,
    pub prob: f64,
}

impl Disc {
    /// With the reach and the largest probability of another kernel.
    pub fn like(kernel: &impl Kernel) -> Self {
        Self { radius: kernel.reach(), prob: kernel.prob() }
    }
}

impl Kernel for Disc {
    const OWN_RADII: bool = false;

    fn with(&self, [radius, prob, _]: Parameters) -> Self {
        Self { radius, prob }
    }

    fn parameters(&self) -> Parameters {
        [self.radius, self.prob, 0.0]
    }

    fn reach(&self) -> f64 {
        self.radius
    }

    fn guess(&self, spacing: f64, [size, strength, _]: [f64; 3]) -> Parameters {
        [spacing * (0.3 + 0.6 * size), 0.3 + 0.6 * strength, 0.0]
    }

    fn prob(&self) -> f64 {
        self.prob
    }

    fn is_valid(&self) -> bool {
        (0.0..f64::INFINITY).contains(&self.radius) && (0.0..=1.0).contains(&self.prob)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DiscPrior {
    pub radius: Prior,
    pub prob: Prior,
}

impl DiscPrior {
    pub fn is_hardcore(&self) -> bool {
        self.prob.fixed() == Some(1.0)
    }

    pub fn log_density(&self, kernel: &Disc) -> f64 {
        self.radius.log_density(kernel.radius) + self.prob.log_density(kernel.prob)
    }
}

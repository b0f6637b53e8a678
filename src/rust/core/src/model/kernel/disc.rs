//! One radius for all points. The hardcore model is the case `prob = 1`.

use super::Kernel;
use crate::model::Prior;
use crate::random::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disc {
    pub radius: f64,
    pub prob: f64,
}

impl Kernel for Disc {
    const OWN_RADII: bool = false;

    fn from_parameters([radius, prob]: [f64; 2]) -> Self {
        Self { radius, prob }
    }

    fn parameters(&self) -> [f64; 2] {
        [self.radius, self.prob]
    }

    fn reach(&self) -> f64 {
        self.radius
    }

    fn draw_radius(&self, _: &mut Rng) -> f64 {
        self.radius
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

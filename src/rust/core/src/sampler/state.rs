//! All that a chain needs to go on.

use crate::error::{ensure, Result};
use crate::model::Kernel;
use crate::random::{uniform, Rng};

#[derive(Clone, Debug)]
pub struct State<K> {
    /// The intensity of the primary events.
    pub lambda: f64,
    pub kernel: K,
    /// The birth time of each observed point, between 0 and 1.
    pub times: Vec<f64>,
    /// The radius of each observed point, even if all are the same.
    pub radii: Vec<f64>,
    pub n_thinned: f64,
    /// How many iterations led here, warm-up included.
    pub iteration: u64,
    /// What warm-up has learnt: a correction to the proposal of the radius or its limits.
    pub tuning: f64,
    pub rng: Rng,
}

/// Starting values chosen by the user.
#[derive(Clone, Copy, Debug, Default)]
pub struct Init {
    pub lambda: Option<f64>,
    pub kernel: [Option<f64>; 2],
}

impl<K: Kernel> State<K> {
    /// Uniform birth times, and every radius at the kernel's reach.
    pub(super) fn new(count: usize, lambda: f64, kernel: K, mut rng: Rng) -> Self {
        let times = (0..count).map(|_| uniform(&mut rng)).collect();
        let radii = vec![kernel.reach(); count];
        Self { lambda, kernel, times, radii, n_thinned: 0.0, iteration: 0, tuning: 0.0, rng }
    }

    /// The intensity, the kernel's parameters and the number of thinned events.
    pub fn values(&self) -> [f64; 4] {
        let [first, second] = self.kernel.parameters();
        [self.lambda, first, second, self.n_thinned]
    }

    /// Fails unless this could be the state of a pattern with `count` points.
    pub fn check(&self, count: usize) -> Result<()> {
        let reach = self.kernel.reach();
        let smallest = if K::OWN_RADII { 0.0 } else { reach };
        ensure(
            self.kernel.is_valid()
                && self.lambda > 0.0
                && (self.lambda + self.tuning + self.n_thinned).is_finite()
                && self.n_thinned >= 0.0
                && (self.times.len(), self.radii.len()) == (count, count)
                && self.times.iter().all(|time| (0.0..=1.0).contains(time))
                && self.radii.iter().all(|radius| (smallest..=reach).contains(radius)),
            "The state of a chain is damaged, or belongs to other data. Fit the model again.",
        )
    }
}

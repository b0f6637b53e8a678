//! Observed birth times. Each is blurred by far less than any data can resolve, which leaves the
//! order within a tie latent and changes nothing else.

use std::sync::Arc;

use crate::base::error::{ensure, Result};
use crate::base::random::{uniform, Rng};

const BLUR: f64 = 1e-10;

#[derive(Clone)]
pub struct Births {
    times: Arc<[f64]>,
    tied: Arc<[bool]>,
}

impl Births {
    pub fn new(times: Vec<f64>, count: usize) -> Result<Self> {
        let sound = times.len() == count && times.iter().all(|time| (0.0..=1.0).contains(time));
        ensure(sound, "Each point needs a birth time within the period.")?;
        let mut sorted = times.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let is_tied = |&time: &f64| {
            let [before, after] =
                [time - BLUR, time + BLUR].map(|end| sorted.partition_point(|&t| t < end));
            after - before > 1
        };
        Ok(Self { tied: times.iter().map(is_tied).collect(), times: times.into() })
    }

    pub fn is_tied(&self, point: usize) -> bool {
        self.tied[point]
    }

    pub fn draw(&self, point: usize, rng: &mut Rng) -> f64 {
        self.times[point] * (1.0 - BLUR) + BLUR * uniform(rng)
    }
}

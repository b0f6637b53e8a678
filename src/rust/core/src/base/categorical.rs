//! Draws an index in proportion to its weight, by inverting the running sum of the weights.

use super::random::{uniform, Rng};

#[derive(Default)]
pub struct Categorical {
    /// The sum of each weight and all before it.
    sums: Vec<f64>,
}

impl Categorical {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let mut sums: Vec<f64> = weights.collect();
        (1..sums.len()).for_each(|index| sums[index] += sums[index - 1]);
        Self { sums }
    }

    /// The sum of the weights.
    #[inline]
    pub fn total(&self) -> f64 {
        self.sums.last().copied().unwrap_or(0.0)
    }

    /// Draws an index, or returns None if there are no weights.
    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> Option<usize> {
        let last = self.sums.len().checked_sub(1)?;
        let height = uniform(rng) * self.total();
        Some(self.sums[..last].partition_point(|&sum| sum < height))
    }
}

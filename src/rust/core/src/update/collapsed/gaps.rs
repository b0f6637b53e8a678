//! Coordinates in which the birth times and the intensity follow the kernel.
//!
//! The gap `dt_k` after the k-th birth has a mean proportional to `1 / B_k`, with `B_k = A_k + c`.
//! We hold the order, the shares `B_k dt_k / (V + c)` of the n + 1 gaps, and `lambda (V + b)`,
//! where b is the rate of the intensity's prior. With the Jacobian, the density is then
//! `prior(lambda) lambda^(n + 1) exp(-lambda V) (V + c)^(n + 1) / prod_k B_k`.
//!
//! No one rate suits a wide log-normal prior. There b = c is an auxiliary variable, which is drawn
//! from a gamma with rate lambda. Given it, the prior is nearly an exponential with that rate.

use crate::area::offset;
use crate::base::random::{exponential, gamma, Rng};
use crate::model::Prior;
use crate::state::PatternState;

/// The shape of the auxiliary rate's gamma. It cancels the prior's slope, which in the log of lambda
/// is -1 at the median, and about -3 where a pattern is jammed.
const AUXILIARY_SHAPE: f64 = 2.0;

/// What the held coordinates come to under one sequence of free areas.
#[derive(Clone, Copy, Default)]
pub struct Weight {
    pub log_density: f64,
    pub lambda: f64,
    /// V, the integral of the free area over time.
    pub exposure: f64,
}

#[derive(Default)]
pub struct Gaps {
    /// The bits of each birth time, and its point, oldest first.
    births: Vec<(u64, u32)>,
    /// Up to a common factor.
    shares: Vec<f64>,
    previous_shares: Vec<f64>,
    offset: f64,
    prior: Prior,
    prior_rate: f64,
    /// The rate that was drawn, under a wide log-normal prior.
    auxiliary_rate: Option<f64>,
    scaled_lambda: f64,
}

impl Gaps {
    pub fn sort(&mut self, times: &[f64]) {
        self.births.clear();
        self.births.extend(times.iter().map(|time| time.to_bits()).zip(0..));
        self.births.sort_unstable();
    }

    /// The points, oldest first.
    pub fn order(&self) -> impl DoubleEndedIterator<Item = usize> + '_ {
        self.births.iter().map(|birth| birth.1 as usize)
    }

    /// Takes the coordinates of a state whose times were the last to be sorted.
    pub fn hold(&mut self, areas: &[f64], prior: Prior, state: &PatternState) -> Weight {
        (self.prior, self.auxiliary_rate) = (prior, None);
        (self.offset, self.prior_rate) =
            (offset(prior.exponential_rate(), areas[0]), prior.gamma_like().rate);
        let ends = self.births.iter().map(|birth| f64::from_bits(birth.0)).chain([1.0]);
        let (mut from, mut exposure) = (0.0, 0.0);
        self.shares.clear();
        for (to, area) in ends.zip(areas) {
            self.shares.push((area + self.offset) * (to - from));
            exposure += area * (to - from);
            from = to;
        }
        self.scaled_lambda = state.lambda * (exposure + self.prior_rate);
        self.weigh(areas)
    }

    /// Draws the auxiliary rate given the intensity. The times and the intensity stay as they are.
    pub fn draw_rate(&mut self, areas: &[f64], present: Weight, rng: &mut Rng) -> Weight {
        let rate = gamma(AUXILIARY_SHAPE, rng) / present.lambda;
        let offset = offset(rate, areas[0]);
        for (share, area) in self.shares.iter_mut().zip(areas) {
            *share *= (area + offset) / (area + self.offset);
        }
        (self.offset, self.prior_rate, self.auxiliary_rate) = (offset, rate, Some(rate));
        self.scaled_lambda = present.lambda * (present.exposure + rate);
        self.weigh(areas)
    }

    /// Draws shares that are uniform on the simplex.
    pub fn draw(&mut self, rng: &mut Rng) {
        std::mem::swap(&mut self.shares, &mut self.previous_shares);
        self.shares.clear();
        self.shares.extend(self.previous_shares.iter().map(|_| exponential(rng)));
    }

    pub fn undo_draw(&mut self) {
        std::mem::swap(&mut self.shares, &mut self.previous_shares);
    }

    pub fn weigh(&self, areas: &[f64]) -> Weight {
        // Sixteen ratios of at most 1e18 each have a finite product.
        const CHUNK: usize = 16;
        let largest = areas[0] + self.offset;
        let (mut duration, mut exposure, mut log_ratios) = (0.0, 0.0, 0.0);
        for (chunk, shares) in areas.chunks(CHUNK).zip(self.shares.chunks(CHUNK)) {
            let mut product = 1.0;
            for (area, share) in chunk.iter().zip(shares) {
                let ratio = largest / (area + self.offset);
                product *= ratio;
                duration += share * ratio;
                exposure += share * ratio * area;
            }
            log_ratios += f64::ln(product);
        }
        exposure /= duration;
        let lambda =
            self.prior.fixed().unwrap_or(self.scaled_lambda / (exposure + self.prior_rate));
        let power = areas.len() as f64 * (lambda * (exposure + self.offset) / largest).ln();
        let log_density = self.log_prior(lambda) + power - lambda * exposure + log_ratios;
        Weight { log_density, lambda, exposure }
    }

    /// The prior of the intensity, given any auxiliary rate.
    fn log_prior(&self, lambda: f64) -> f64 {
        let auxiliary = |rate: f64| AUXILIARY_SHAPE * lambda.ln() - rate * lambda;
        self.prior.log_density(lambda) + self.auxiliary_rate.map_or(0.0, auxiliary)
    }

    pub fn write_times(&self, areas: &[f64], times: &mut [f64]) {
        let gaps = self.shares.iter().zip(areas).map(|(share, area)| share / (area + self.offset));
        let duration: f64 = gaps.clone().sum();
        let (mut elapsed, mut previous) = (0.0, 0.0_f64);
        for (point, gap) in self.order().zip(gaps) {
            elapsed += gap;
            // Rounding must not tie two births, which would lose their order.
            previous = (elapsed / duration).max(f64::from_bits(previous.to_bits() + 1)).min(1.0);
            times[point] = previous;
        }
    }
}

//! A reparametrisation of the birth times, by the gaps between successive births, in which the
//! times change to suit a new kernel.
//!
//! There are n births in the time from 0 to 1. After the first k, the *free area* `A_k` is the
//! integral over the window of the probability that a new event would survive, weighted by the
//! intensity relative to its baseline `lambda`. So `A_0` is the largest. `dt_k` is the gap after
//! the k-th birth, where `dt_0` starts at 0 and `dt_n` ends at 1. The *exposure* V is the sum of
//! `A_k dt_k`.
//!
//! Under an exponential prior of rate c on the baseline `lambda`, and given the order of birth,
//! the `lambda dt_k` are independent exponentials with the rates `B_k = A_k + c`. The methods take
//! the `A_k` as `areas`, and c as `offset`.
//!
//! While the kernel moves we *hold* fixed the order, and the *fractions* `B_k dt_k / (V + c)` of
//! the n + 1 gaps. The Jacobian is `(V + c)^(n + 1) / prod_k B_k`. Any positive `B_k` would do, if
//! they depend only on what is held and on the kernel, with the sum of `B_k dt_k` in place of
//! `V + c`.

use crate::base::numeric::log_product;
use crate::base::random::{exponential, Rng};

#[derive(Clone, Default)]
pub struct Gaps {
    /// Each birth time as bits, which sort as the times do, with its point's index, oldest first.
    births: Vec<(u64, u32)>,
    /// The fraction of each gap, up to a common factor.
    fractions: Vec<f64>,
    /// The fractions before the last call of [`Self::draw`].
    previous_fractions: Vec<f64>,
}

impl Gaps {
    /// Stores the birth times, and their order.
    pub fn sort(&mut self, times: &[f64]) {
        self.births.clear();
        self.births.extend(times.iter().map(|time| time.to_bits()).zip(0..));
        self.births.sort_unstable();
    }

    /// The points, oldest first.
    pub fn order(&self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + '_ {
        self.births.iter().map(|birth| birth.1 as usize)
    }

    /// Computes and keeps the fractions of the gaps between the times that were last sorted.
    pub fn hold(&mut self, areas: &[f64], offset: f64) {
        let (ends, mut from) = (self.births.iter().map(|birth| f64::from_bits(birth.0)), 0.0);
        let fraction =
            |(to, area): (f64, &f64)| (area + offset) * (to - std::mem::replace(&mut from, to));
        self.fractions.clear();
        self.fractions.extend(ends.chain([1.0]).zip(areas).map(fraction));
    }

    /// The length `dt_k` of each gap, from the held fractions and with `rates` as the `B_k`.
    pub fn lengths(&self, rates: &[f64]) -> Vec<f64> {
        let lengths = self.fractions.iter().zip(rates).map(|(fraction, rate)| fraction / rate);
        let duration: f64 = lengths.clone().sum();
        lengths.map(|length| length / duration).collect()
    }

    /// Multiplies each fraction by a factor. If each `B_k` changes by the same factor, the birth
    /// times stay as they are.
    pub fn rescale(&mut self, factors: impl Iterator<Item = f64>) {
        self.fractions.iter_mut().zip(factors).for_each(|(fraction, factor)| *fraction *= factor);
    }

    /// Draws fractions that are uniform on the simplex.
    pub fn draw(&mut self, rng: &mut Rng) {
        std::mem::swap(&mut self.fractions, &mut self.previous_fractions);
        self.fractions.clear();
        self.fractions.extend(self.previous_fractions.iter().map(|_| exponential(rng)));
    }

    /// Proposes new gaps after the youngest births. Scales all the fractions to add up to `sum`,
    /// applies `change` to the last `count`, and returns the new sum of all the fractions. If
    /// `sum` is `lambda (V + c)`, the scaled fractions are standard exponential variables.
    pub fn change_last(
        &mut self,
        count: usize,
        sum: f64,
        mut change: impl FnMut(f64) -> f64,
    ) -> f64 {
        let scale = sum / self.fractions.iter().sum::<f64>();
        self.fractions.iter_mut().for_each(|fraction| *fraction *= scale);
        self.fractions
            .iter_mut()
            .rev()
            .take(count)
            .for_each(|fraction| *fraction = change(*fraction));
        self.fractions.iter().sum()
    }

    /// Restores the fractions that the last [`Self::draw`] replaced.
    pub fn undo_draw(&mut self) {
        std::mem::swap(&mut self.fractions, &mut self.previous_fractions);
    }

    /// Returns the log of the Jacobian, and the exposure V, that the held fractions imply under
    /// some free areas.
    pub fn weigh(&self, areas: &[f64], offset: f64) -> (f64, f64) {
        let (largest, fractions) = (areas[0] + offset, &self.fractions[..areas.len()]);
        let (mut duration, mut exposure) = (0.0, 0.0);
        let log_ratios = log_product(areas.len(), |k| {
            let ratio = largest / (areas[k] + offset);
            duration += fractions[k] * ratio;
            exposure += fractions[k] * ratio * areas[k];
            ratio
        });
        exposure /= duration;
        (areas.len() as f64 * ((exposure + offset) / largest).ln() + log_ratios, exposure)
    }

    /// Writes each point's birth time, as the held fractions imply it under some free areas.
    pub fn write_times(&self, areas: &[f64], offset: f64, times: &mut [f64]) {
        let gaps =
            self.fractions.iter().zip(areas).map(|(fraction, area)| fraction / (area + offset));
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

//! Rank-normalised split R-hat and effective sample sizes (Vehtari et al., 2021), with the
//! conventions of R's posterior package.

use std::f64::consts::SQRT_2;

use rustfft::{algorithm::Radix4, num_complex::Complex, Fft, FftDirection};
use statrs::function::erf::erfc_inv;

use crate::base::interrupt::{poll, sort_polling};
use crate::base::numeric::dot;

/// The autocovariances at lags below this are summed directly, which is quicker than a Fourier
/// transform if the chains mix well.
const DIRECT_LAGS: usize = 128;

/// The diagnostics of one parameter. A diagnostic is NaN if the draws are constant, too few or not
/// finite.
#[derive(Clone, Copy, Debug)]
pub struct Diagnosis {
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

/// Diagnoses one parameter. `draws` holds chains of `length` draws each, end to end.
pub fn diagnose(draws: &[f64], length: usize) -> Diagnosis {
    let half = length / 2;
    if half < 2 || draws.len() < length || !draws.iter().all(|x| x.is_finite()) {
        return Diagnosis { rhat: f64::NAN, ess_bulk: f64::NAN, ess_tail: f64::NAN };
    }
    let halves =
        draws.chunks_exact(length).flat_map(|chain| [&chain[..half], &chain[length - half..]]);
    let split: Vec<f64> = halves.flatten().copied().collect();
    let [low, median, high] = quantiles(draws, [0.05, 0.5, 0.95]);
    // The R-hat of the distances from the median detects chains that differ in scale.
    let folded: Vec<f64> = split.iter().map(|x| (x - median).abs()).collect();
    let [bulk, spread] = [&split, &folded].map(|values| Halves::new(normal_scores(values), half));
    // The tail's effective sample size is that of the indicators of the 5% and 95% quantiles.
    let [left, right] = [low, high].map(|quantile| {
        let below = split.iter().map(|&x| f64::from(u8::from(x <= quantile)));
        Halves::new(below.collect(), half).ess()
    });
    // Unlike `f64::max` and `f64::min` alone, this gives NaN if either number is NaN.
    let both = |a: f64, b: f64, pick: fn(f64, f64) -> f64| {
        if (a + b).is_nan() {
            f64::NAN
        } else {
            pick(a, b)
        }
    };
    Diagnosis {
        rhat: both(bulk.rhat(), spread.rhat(), f64::max),
        ess_bulk: bulk.ess(),
        ess_tail: both(left, right, f64::min),
    }
}

/// Sample quantiles, interpolated as by the default of R's `quantile()`.
fn quantiles(values: &[f64], probabilities: [f64; 3]) -> [f64; 3] {
    let mut values = values.to_vec();
    probabilities.map(|probability| {
        let position = probability * (values.len() - 1) as f64;
        let (_, &mut below, higher) =
            values.select_nth_unstable_by(position as usize, f64::total_cmp);
        let above = higher.iter().copied().reduce(f64::min).unwrap_or(below);
        if above == below {
            below
        } else {
            (1.0 - position.fract()) * below + position.fract() * above
        }
    })
}

/// Replaces each of n values by the normal quantile of `(rank - 3/8) / (n + 1/4)`, which is Blom's
/// score. Tied values get their mean rank.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut sorted: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    sort_polling(&mut sorted, |pair| pair.0);
    let (mut scores, mut below) = (vec![0.0; values.len()], 0);
    for tie in sorted.chunk_by(|a, b| a.0 == b.0) {
        // Check now and then whether the user has interrupted.
        poll(8);
        let rank = below as f64 + 0.5 * (tie.len() + 1) as f64;
        let score = -SQRT_2 * erfc_inv(2.0 * (rank - 0.375) / (values.len() as f64 + 0.25));
        tie.iter().for_each(|&(_, index)| scores[index] = score);
        below += tie.len();
    }
    scores
}

/// The first and second halves of all the chains, each of which is treated as a chain of its own.
struct Halves {
    /// The halves end to end, each less its own mean.
    centred: Vec<f64>,
    /// The number of draws in one half.
    length: usize,
    /// Whether all the draws are equal.
    constant: bool,
    /// The mean of the variances within the halves.
    within: f64,
    /// The estimate of the posterior variance that also counts the differences between the halves.
    pooled: f64,
}

impl Halves {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let constant = values.iter().all(|&x| x == values[0]);
        let (n, count) = (length as f64, (values.len() / length) as f64);
        let means: Vec<f64> =
            values.chunks(length).map(|half| half.iter().sum::<f64>() / n).collect();
        for (half, mean) in values.chunks_mut(length).zip(&means) {
            half.iter_mut().for_each(|x| *x -= mean);
        }
        let grand = means.iter().sum::<f64>() / count;
        let between = means.iter().map(|mean| (mean - grand).powi(2)).sum::<f64>() / (count - 1.0);
        let within = dot(&values, &values) / (count * (n - 1.0));
        Self { centred: values, length, constant, within, pooled: within * (n - 1.0) / n + between }
    }

    fn rhat(&self) -> f64 {
        if self.constant {
            return f64::NAN;
        }
        (self.pooled / self.within).sqrt()
    }

    /// The effective sample size, by Geyer's initial monotone sequence: autocorrelations are summed
    /// in pairs while the pairs are positive, and the pairs are made to decrease.
    fn ess(&self) -> f64 {
        if self.constant || self.length < 3 {
            return f64::NAN;
        }
        let size = self.centred.len() as f64;
        let mut all_lags = None;
        let mut correlation = |lag: usize| {
            let products = if lag < DIRECT_LAGS {
                self.centred.chunks(self.length).map(|half| dot(half, &half[lag..])).sum()
            } else {
                all_lags.get_or_insert_with(|| self.lagged_products())[lag]
            };
            1.0 - (self.within - products / size) / self.pooled
        };

        // `even` is the autocorrelation at `lag`, and `pair` adds to it that at the next lag.
        let (mut lag, mut even, mut pair) = (0, 1.0, 1.0 + correlation(1));
        let (mut sum, mut ceiling) = (0.0, f64::INFINITY);
        while lag + 5 < self.length && pair > 0.0 {
            ceiling = ceiling.min(pair);
            sum += ceiling;
            lag += 2;
            even = correlation(lag);
            pair = even + correlation(lag + 1);
        }
        // As in the posterior package, the even lag at which the sum stopped counts once, and the
        // integrated autocorrelation `time` is 2 if no pair was summed, and is bounded so that the
        // result is at most `size log10(size)`.
        let last = if pair >= 0.0 { even } else { even.max(0.0) };
        let time = if lag == 0 { 2.0 } else { 2.0 * sum - 1.0 + last };
        size / time.max(1.0 / size.log10())
    }

    /// For each lag, the sum over all halves of the products of centred draws that lie that far
    /// apart. The sums come from the power spectrum, by the fast Fourier transform.
    fn lagged_products(&self) -> Vec<f64> {
        let padded = (2 * self.length).next_power_of_two();
        let transform = Radix4::new(padded, FftDirection::Forward);
        let mut power = vec![Complex::new(0.0, 0.0); padded];
        // Two halves go through one transform, as its real and imaginary parts. Their cross terms
        // end up in the imaginary part of the result, which is dropped.
        for halves in self.centred.chunks(2 * self.length) {
            poll(halves.len());
            let (first, second) = halves.split_at(self.length);
            let mut buffer: Vec<_> =
                first.iter().zip(second).map(|(&a, &b)| Complex::new(a, b)).collect();
            buffer.resize(padded, Complex::new(0.0, 0.0));
            transform.process(&mut buffer);
            power.iter_mut().zip(&buffer).for_each(|(sum, term)| sum.re += term.norm_sqr());
        }
        transform.process(&mut power);
        power[..self.length].iter().map(|sum| sum.re / padded as f64).collect()
    }
}

//! Small formulas that several modules use.

use super::simd::vectorised;

/// A long sum is split into this many partial sums, which the processor adds to at once.
const LANES: usize = 8;

/// The lowest and the highest usable logit. A little beyond them, a probability would round to 0 or
/// to 1.
pub const LOGIT_RANGE: [f64; 2] = [-700.0, 36.0];

pub fn logit(prob: f64) -> f64 {
    (prob / (1.0 - prob)).ln()
}

pub fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// The volume of a ball of radius one, in a space with this number of dimensions.
pub fn unit_ball_volume(axes: usize) -> f64 {
    match axes {
        0 => 1.0,
        1 => 2.0,
        _ => std::f64::consts::TAU / axes as f64 * unit_ball_volume(axes - 2),
    }
}

/// The dot product, over the length of the shorter slice.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, b) = (a[..length].chunks_exact(LANES), b[..length].chunks_exact(LANES));
    let tail_sum: f64 = a.remainder().iter().zip(b.remainder()).map(|(x, y)| x * y).sum();
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [0.0; LANES];
            for (a, b) in a.zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            sums
        },
    )
    .iter()
    .sum::<f64>()
        + tail_sum
}

/// The sum of the values, by [`LANES`] partial sums for speed.
pub fn sum(values: &[f64]) -> f64 {
    let (chunks, mut sums) = (values.chunks_exact(LANES), [0.0; LANES]);
    let tail_sum: f64 = chunks.remainder().iter().sum();
    for chunk in chunks {
        for lane in 0..LANES {
            sums[lane] += chunk[lane];
        }
    }
    sums.iter().sum::<f64>() + tail_sum
}

/// Adds a multiple of some `values` to the `sums`, over the length of the shorter slice.
pub fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += factor * value;
            }
        },
    );
}

/// A stable sort by a numeric key. Every caller shares one compiled sort of the keys, where
/// `sort_by` would compile one for each closure and each dimension.
pub fn sort_by_number<T>(items: &mut [T], number: impl Fn(&T) -> f64) {
    // These integers have the same order as the floating-point numbers whose bits they come from.
    items.sort_by_cached_key(|item| match number(item) {
        x if x.is_sign_negative() => !x.to_bits(),
        x => x.to_bits() | 1 << 63,
    });
}

/// The logarithm of a long product. A logarithm is taken only when the running product nears
/// overflow or underflow.
pub struct LogProduct {
    /// The log of the earlier factors' product.
    log: f64,
    /// The product of the factors since `log` was last updated.
    product: f64,
}

impl Default for LogProduct {
    fn default() -> Self {
        Self { log: 0.0, product: 1.0 }
    }
}

impl LogProduct {
    #[inline]
    pub fn multiply(&mut self, factor: f64) {
        self.product *= factor;
        if !(1e-100..1e100).contains(&self.product) {
            self.log += std::mem::replace(&mut self.product, 1.0).ln();
        }
    }

    #[inline]
    pub fn ln(&self) -> f64 {
        self.log + self.product.ln()
    }
}

/// The logarithm of a product of `count` factors, each between 1e-18 and 1e18. That range allows
/// one logarithm for every sixteen factors, with no branch. `factor` gives the factor at each
/// index.
#[inline]
pub fn log_product(count: usize, mut factor: impl FnMut(usize) -> f64) -> f64 {
    let of_chunk =
        |first: usize| (first..count.min(first + 16)).map(&mut factor).product::<f64>().ln();
    (0..count).step_by(16).map(of_chunk).sum()
}

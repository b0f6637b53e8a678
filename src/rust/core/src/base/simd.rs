//! Loops over long slices, with the widest vectors that the processor has.
//!
//! A package must be built for the oldest x86-64, whose vectors hold two numbers. So such a loop is
//! compiled a second time for AVX2, and one copy is chosen as it runs. Both do the same arithmetic
//! in the same order, and so give the same results.

/// Runs `work` with AVX2 if the processor has it. Mark `work`, and whatever its loops call, with
/// `#[inline(always)]`. The loops must be plain `for` loops, since `for_each` is not always
/// inlined.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        unsafe fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has AVX2.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// The exponential of a number between -700 and 700, with no branch or call to stop a loop from
/// being vectorised. It is `2^n exp(r)`, with a Taylor series for the small remainder r.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding this constant, `1.5 * 2^52 + 1023`, rounds a number to the whole number n, and leaves
    // `n + 1023` in the lowest bits. Shifted into the exponent's bits, that makes `2^n`.
    const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
    // The log of 2 as the sum of two parts. The first has so few bits that n times it is exact.
    const LN_2: [f64; 2] = [0.693_145_751_953_125, 1.428_606_820_309_417_3e-6];
    const FACTORIALS: [f64; 13] = [
        1.0,
        1.0,
        2.0,
        6.0,
        24.0,
        120.0,
        720.0,
        5040.0,
        40320.0,
        362880.0,
        3628800.0,
        39916800.0,
        479001600.0,
    ];
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let power = rounded - ROUNDER;
    let remainder = (x - power * LN_2[0]) - power * LN_2[1];
    // The series is summed by Estrin's scheme, which has shorter chains of dependent steps than
    // Horner's. `four(k)` is the sum of the four terms from the k-th on, divided by `r^k`.
    let (square, term) = (remainder * remainder, |k: usize| 1.0 / FACTORIALS[k]);
    let four = |k: usize| {
        term(k) + term(k + 1) * remainder + (term(k + 2) + term(k + 3) * remainder) * square
    };
    let fourth = square * square;
    let series = four(0) + fourth * (four(4) + fourth * (four(8) + fourth * term(12)));
    series * f64::from_bits(rounded.to_bits() << 52)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_exponential_is_that_of_the_standard_library() {
        for x in (-7000..=7000).map(|step| f64::from(step) * 0.09999) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-15, "{x}");
        }
        assert_eq!(super::exp(0.0), 1.0);
    }
}

//! Auxiliary points, which cancel the factor `exp(-integral of (g' - g))` in an acceptance ratio, as
//! in the exchange algorithm.
//!
//! Here g and g' are the rates at which survivors arrive before and after a move, and the integral
//! is unknown. We draw a Poisson process at the rate `g + 2 g'`. The reverse move would draw it at
//! `g' + 2 g`, and the ratio of those two densities cancels that factor exactly. It leaves
//! `(g' + 2 g) / (g + 2 g')` for each point.

/// The weights of the old rate and the new in that of the points. They must differ by one.
pub const WEIGHTS: [f64; 2] = [1.0, 2.0];
/// The points' rate is at most this times the greater of the two.
pub const TOTAL_WEIGHT: f64 = WEIGHTS[0] + WEIGHTS[1];

/// That of the points, from the old rate and the new.
#[inline]
pub fn rate_at([old, new]: [f64; 2]) -> f64 {
    WEIGHTS[0] * old + WEIGHTS[1] * new
}

/// The log ratio at one point. Both moves may draw more points at an `extra` rate, which lowers the
/// noise.
#[inline]
pub fn log_ratio_at([old, new]: [f64; 2], extra: f64) -> f64 {
    ((rate_at([new, old]) + extra) / (rate_at([old, new]) + extra)).ln()
}

//! An exact stand-in for the factor `exp(-integral of (g' - g))` in an acceptance ratio.
//!
//! Here g and g' are the rates at which survivors arrive before and after a move, and the integral
//! is unknown. We draw a Poisson process of *witnesses* at the rate `g + 2 g'`. The reverse move
//! would draw them at `g' + 2 g`, and the ratio of those two densities cancels that factor exactly.
//! It leaves `(g' + 2 g) / (g + 2 g')` for each witness.

/// The weights of the old rate and the new in that of the witnesses. They must differ by one.
pub const WEIGHTS: [f64; 2] = [1.0, 2.0];

/// The log ratio at a witness, from the old rate and the new.
#[inline]
pub fn testimony(rates: [f64; 2]) -> f64 {
    testimony_among(rates, 0.0)
}

/// The same, where both moves draw more witnesses at an `extra` rate. That lowers the noise.
#[inline]
pub fn testimony_among([old, new]: [f64; 2], extra: f64) -> f64 {
    let rate = |from: f64, to: f64| WEIGHTS[0] * from + WEIGHTS[1] * to + extra;
    (rate(new, old) / rate(old, new)).ln()
}

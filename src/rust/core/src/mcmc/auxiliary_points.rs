//! The exchange algorithm's auxiliary points, which cancel the factor `exp(-integral of (g' - g))`
//! in a Metropolis-Hastings acceptance ratio.
//!
//! Here g and g' are the rates, over locations and times, at which survivors (events that are not
//! deleted) arrive before and after a move, and the integral is unknown. We draw a Poisson process
//! of auxiliary points at the rate `g + 2 g'`. The reverse move would draw it at `g' + 2 g`, and
//! the ratio of those two densities cancels the unknown factor exactly. What remains is
//! `(g' + 2 g) / (g + 2 g')` for each point.

use crate::base::numeric::LogProduct;
use crate::base::random::{uniform, Rng};

/// The weights of the old and the new rate of survivors in the rate of auxiliary points. The two
/// weights must differ by one.
pub const WEIGHTS: [f64; 2] = [1.0, 2.0];
/// The rate of auxiliary points is at most this multiple of the greater of the old and the new
/// rate.
pub const TOTAL_WEIGHT: f64 = WEIGHTS[0] + WEIGHTS[1];

/// The rate of auxiliary points, given the old and the new rate of survivors.
#[inline]
pub fn rate_at([old, new]: [f64; 2]) -> f64 {
    WEIGHTS[0] * old + WEIGHTS[1] * new
}

/// One auxiliary point's term in the log acceptance ratio, given g and g' at the point. The move
/// and its reverse may both add the same `extra` rate of points, which lowers the ratio's variance.
#[inline]
pub fn log_ratio_at([old, new]: [f64; 2], extra: f64) -> f64 {
    ((rate_at([new, old]) + extra) / (rate_at([old, new]) + extra)).ln()
}

/// The value of c in [`Candidates`] that suits a move which changes one survivor.
pub const USUAL_RATE: f64 = 1.5;

/// A more general form of the auxiliary points, which accumulates their factor in the acceptance
/// ratio.
///
/// Suppose that `g' - g = m s h`, where m is a known intensity, s is a probability and h lies
/// between -1 and 1. For any constant c of at least a half, the points have the rate
/// `m s (c + h / 2)`, and those of the reverse move would have `m s (c - h / 2)`. Each point
/// multiplies the acceptance ratio by the reverse rate over the forward rate. A higher c lowers the
/// ratio's variance.
///
/// The caller draws Poisson *candidates* at the rate `m (c + 1 / 2)`, and passes each to
/// [`Self::offer`], which thins them to the auxiliary points.
pub struct Candidates {
    /// The constant c.
    rate: f64,
    /// The product of the factors of the points kept so far.
    ratio: LogProduct,
}

impl Candidates {
    pub fn at_rate(rate: f64) -> Self {
        Self { rate, ratio: LogProduct::default() }
    }

    /// The mean number of candidates, given the integral of m.
    pub fn mean(&self, mass: f64) -> f64 {
        (self.rate + 0.5) * mass
    }

    /// Keeps one candidate with probability `s (c + h / 2) / (c + 1 / 2)`, and if so multiplies the
    /// ratio by its factor. `change` is h at the candidate. There s is a known `fraction` times a
    /// probability that is costly to compute. `exceeds` says whether that probability is above a
    /// given threshold, and is called only if the answer matters.
    #[inline]
    pub fn offer(
        &mut self,
        change: f64,
        fraction: f64,
        rng: &mut Rng,
        exceeds: impl FnOnce(f64) -> bool,
    ) {
        let (forwards, backwards) = (self.rate + 0.5 * change, self.rate - 0.5 * change);
        let threshold = uniform(rng) * (self.rate + 0.5) / (fraction * forwards);
        if threshold < 1.0 && exceeds(threshold) {
            self.ratio.multiply(backwards / forwards);
        }
    }

    /// Makes the ratio zero, so that the move will be rejected.
    pub fn refuse(&mut self) {
        self.ratio.multiply(0.0);
    }

    pub fn log_ratio(&self) -> f64 {
        self.ratio.ln()
    }
}

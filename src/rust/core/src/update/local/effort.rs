//! Chooses how many auxiliary points to simulate, which trades their noise against their cost.
//!
//! *Auxiliary points* are the simulated data of the exchange algorithm, which cancel an intractable
//! factor of the acceptance ratio. The *exact step* is the Metropolis-Hastings test that uses them,
//! and *candidates* are the points from which they are thinned.

/// The variance that the auxiliary points of each step may add to the log ratio.
const NOISE: f64 = 0.5;
/// The range of the rate of the auxiliary points.
pub const RATES: [f64; 2] = [0.75, 100.0];
/// A longer step has more noise, and not more than about so many candidates for each point.
const CANDIDATES_PER_POINT: f64 = 8.0;

/// What sets the rate of the auxiliary points in one pattern.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The number of patterns whose ratios add up.
    pub patterns: f64,
    /// The number of points that pay for the step, in all those patterns.
    pub points: f64,
}

impl Effort {
    /// The rate at which auxiliary points add the variance that is allowed, if that is affordable.
    /// At the rate one, the variance is about the number of candidates.
    pub fn rate(self, variance_at_rate_one: f64) -> f64 {
        let variance = self.patterns * variance_at_rate_one;
        let affordable = CANDIDATES_PER_POINT * self.points / variance;
        (variance / NOISE).min(affordable).clamp(RATES[0], RATES[1])
    }
}

//! Chooses how many auxiliary points to simulate, which trades their noise against their cost.
//!
//! *Auxiliary points* are the simulated data of the exchange algorithm, which cancel an intractable
//! factor of the acceptance ratio. They are thinned from *candidates*. Their *rate* c is a
//! multiplier that we are free to choose: the number of candidates grows about in proportion to c,
//! and the variance that they add to the log ratio falls about as `1 / c`.

/// The variance that the auxiliary points of one step of a proposal should add to the log ratio,
/// over all patterns together.
const TARGET_VARIANCE: f64 = 0.5;
/// The lowest and the highest rate.
pub const RATES: [f64; 2] = [0.75, 100.0];
/// The budget of candidates for each of [`Effort::points`]. A large change that would need more
/// than this is left with more noise than `TARGET_VARIANCE`.
const CANDIDATES_PER_POINT: f64 = 8.0;

/// What sets the rate of the auxiliary points in one pattern.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The number of patterns whose log ratios are summed in the proposal's test.
    pub patterns: f64,
    /// The number of points that sets the budget of candidates for all those patterns together. It
    /// counts the points that bear on the parameters that move, but is at least an equal part of
    /// the model's points for each direction in which the kernels move.
    pub points: f64,
}

impl Effort {
    /// The rate at which the auxiliary points add the variance `TARGET_VARIANCE`, or the highest
    /// rate within the budget if that is lower. Either is then clamped to `RATES`.
    /// `variance_at_rate_one` is for one pattern, and the others are taken to be alike. The budget
    /// also takes that variance as the pattern's number of candidates at the rate one.
    pub fn rate(self, variance_at_rate_one: f64) -> f64 {
        let variance = self.patterns * variance_at_rate_one;
        let affordable = CANDIDATES_PER_POINT * self.points / variance;
        (variance / TARGET_VARIANCE).min(affordable).clamp(RATES[0], RATES[1])
    }
}

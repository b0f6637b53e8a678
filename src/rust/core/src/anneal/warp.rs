//! A deterministic move of the birth times that goes with each step of annealed importance sampling
//! (Vaikuntanathan and Jarzynski, 2008). The annealing multiplies the intensity by a *power* that
//! goes from 0 to 1. This *warp* moves the times to suit the new power, which lowers the variance
//! of the weights.
//!
//! The n births cut the time from 0 to 1 into n + 1 *gaps*. Let `R_k` be the rate at which
//! surviving points are born after k births, at the power 1. Given the order of birth, gap k has a
//! density in proportion to `exp(-power * R_k * gap)`. The gaps sum to 1, so each is close to an
//! exponential of rate `power * R_k + c`, where c makes their means sum to 1. The warp keeps each
//! gap's ratio to that mean, and then rescales the gaps to sum to 1 again.

use crate::base::numeric::LogProduct;

/// The number of steps of Newton's method for the constant c. Any c gives a valid warp.
const NEWTON_STEPS: usize = 5;

/// The rate `power * R_k + c` of each gap. `rates` holds `R_0` to `R_n`, which never increase, so
/// the last gap has the `least` rate. That rate is solved for in place of c.
fn gap_rates(rates: &[f64], power: f64) -> impl Iterator<Item = f64> + '_ {
    let last = rates[rates.len() - 1];
    let shifted = move |least: f64| rates.iter().map(move |rate| power * (rate - last) + least);
    // One Newton step towards `1 / sum = 1`, where `sum` is the sum of the gaps' means. That
    // inverse is nearly linear in the least rate, which cannot be below 1.
    let improve = |least: f64, _| {
        let sums = |[sum, squares]: [f64; 2], mean: f64| [sum + mean, squares + mean * mean];
        let [sum, squares] = shifted(least).map(f64::recip).fold([0.0; 2], sums);
        (least + sum * (sum - 1.0) / squares).max(1.0)
    };
    shifted((0..NEWTON_STEPS).fold(1.0, improve))
}

/// Warps the birth times for a change of the power from `from` to `to`, and returns the log
/// Jacobian. `order` has the indices in `times` of the points to move, oldest first, and the warp
/// keeps that order. `rates` holds `R_0` to `R_n`.
pub fn warp_times(times: &mut [f64], order: &[u32], rates: &[f64], [from, to]: [f64; 2]) -> f64 {
    let stretches = gap_rates(rates, from).zip(gap_rates(rates, to)).map(|(old, new)| old / new);
    let (mut jacobian, mut previous_time, mut total) = (LogProduct::default(), 0.0, 0.0);
    for (rank, stretch) in stretches.enumerate() {
        let point = order.get(rank).map(|&point| point as usize);
        let time = point.map_or(1.0, |point| times[point]);
        total += stretch * (time - std::mem::replace(&mut previous_time, time));
        point.inspect(|&point| times[point] = total);
        jacobian.multiply(stretch);
    }
    order.iter().for_each(|&point| times[point as usize] /= total);
    jacobian.ln() - rates.len() as f64 * total.ln()
}

//! The time warp that goes with a rise of the power (Vaikuntanathan and Jarzynski, 2008).
//!
//! Given the order of birth, gap k has the density `exp(-power * R_k * gap)`, where `R_k` is the
//! sum over the types of the baseline times the free area. The gaps sum to 1, so each is close to
//! an exponential of rate `power * R_k + c`, where c makes their means sum to 1. The warp keeps
//! each gap's ratio to that mean, and then restores the sum.
//!
//! The second stage of annealing multiplies the intensity by a *power* that goes from 0 to 1, and a
//! *rise* is one step of that power. The warp moves the birth times to suit the new power, which
//! lowers the variance of the weights. A *gap* is the time between two births in a row. The
//! *baseline* is `lambda`, the factor that scales the intensity. The *free area* is the integral
//! over the window of the probability that a new point would survive the points born so far.

use crate::base::numeric::LogProduct;

/// The number of steps of Newton's method for the constant c. Any c gives a valid warp.
const NEWTON: usize = 5;

/// The rate of each gap, from `R_0` to `R_n`, which never rise.
fn gap_rates(rates: &[f64], power: f64) -> impl Iterator<Item = f64> + '_ {
    let last = rates[rates.len() - 1];
    let shifted = move |least: f64| rates.iter().map(move |rate| power * (rate - last) + least);
    // The inverse of the sum of the means is nearly linear in the least rate.
    let improve = |least: f64, _| {
        let sums = |[sum, squares]: [f64; 2], mean: f64| [sum + mean, squares + mean * mean];
        let [sum, squares] = shifted(least).map(f64::recip).fold([0.0; 2], sums);
        (least + sum * (sum - 1.0) / squares).max(1.0)
    };
    shifted((0..NEWTON).fold(1.0, improve))
}

/// Moves the birth times of the points in an `order` without changing that order, and returns the
/// log Jacobian.
pub fn warp_times(times: &mut [f64], order: &[u32], rates: &[f64], [from, to]: [f64; 2]) -> f64 {
    let stretches = gap_rates(rates, from).zip(gap_rates(rates, to)).map(|(old, new)| old / new);
    let (mut jacobian, mut before, mut total) = (LogProduct::default(), 0.0, 0.0);
    for (rank, stretch) in stretches.enumerate() {
        let point = order.get(rank).map(|&point| point as usize);
        let time = point.map_or(1.0, |point| times[point]);
        total += stretch * (time - std::mem::replace(&mut before, time));
        point.inspect(|&point| times[point] = total);
        jacobian.multiply(stretch);
    }
    order.iter().for_each(|&point| times[point as usize] /= total);
    jacobian.ln() - rates.len() as f64 * total.ln()
}

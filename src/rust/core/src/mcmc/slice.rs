//! Slice sampling in one dimension (Neal, 2003). Each function is reversible, and takes the
//! logarithm of a density up to a constant.

use crate::base::interrupt::poll;
use crate::base::random::{between, exponential, uniform, Rng};

type Density<'a> = &'a mut dyn FnMut(f64) -> f64;

/// Enough to shrink any interval to a single floating-point number.
pub const MAX_SHRINKS: usize = 200;
const MAX_STEPS: f64 = 64.0;

/// Slice sampling by shrinkage, from the whole of a finite interval that holds the current value.
pub fn within(density: Density, current: f64, interval: [f64; 2], rng: &mut Rng) -> f64 {
    let height = density(current) - exponential(rng);
    shrink(density, height, current, interval, rng)
}

/// As [`within`], from a current value of zero. Returns zero if the density vanishes there.
pub fn within_support(density: Density, interval: [f64; 2], rng: &mut Rng) -> f64 {
    match density(0.0) - exponential(rng) {
        height if height.is_finite() => shrink(density, height, 0.0, interval, rng),
        _ => 0.0,
    }
}

/// Slice sampling by stepping out and shrinkage. `width` affects only the speed.
pub fn stepping_out(density: Density, current: f64, width: f64, rng: &mut Rng) -> f64 {
    let height = density(current) - exponential(rng);
    let mut interval = bracket(current, width, rng);
    let leftwards = (MAX_STEPS * uniform(rng)).floor();
    let budgets = [leftwards, MAX_STEPS - 1.0 - leftwards];
    for ((end, step), budget) in interval.iter_mut().zip([-width, width]).zip(budgets) {
        for _ in 0..budget as usize {
            poll(256);
            if density(*end) <= height {
                break;
            }
            *end += step;
        }
    }
    shrink(density, height, current, interval, rng)
}

/// As [`stepping_out`], on the logarithm of a positive value. `width` is on the log scale.
pub fn on_log(density: Density, current: f64, width: f64, rng: &mut Rng) -> f64 {
    // The round trip through the logarithm could cross the edge of the support.
    current
        * stepping_out(&mut |shift| density(current * shift.exp()) + shift, 0.0, width, rng).exp()
}

/// Slice sampling of a positive value, in an interval whose upper end may be infinite.
pub fn positive(density: Density, current: f64, [low, high]: [f64; 2], rng: &mut Rng) -> f64 {
    if high.is_finite() {
        within(density, current, [low, high], rng)
    } else {
        on_log(&mut |x| if x > low { density(x) } else { f64::NEG_INFINITY }, current, 1.0, rng)
    }
}

/// The overrelaxed update of Neal's section 6, within a finite interval: a reflection to the other
/// side of the slice, whose ends are found by the given number of `bisections`.
pub fn overrelaxed(
    density: Density,
    current: f64,
    mut interval: [f64; 2],
    bisections: usize,
    rng: &mut Rng,
) -> f64 {
    let (height, mut left) = (density(current) - exponential(rng), bisections);
    let middle = |[low, high]: [f64; 2]| 0.5 * (low + high);
    while left > 0 && density(middle(interval)) <= height {
        interval[usize::from(middle(interval) > current)] = middle(interval);
        left -= 1;
    }
    let (mut ends, mut step) = (interval, 0.5 * (interval[1] - interval[0]));
    for _ in 1..left {
        step *= 0.5;
        for (end, inwards) in ends.iter_mut().zip([step, -step]) {
            *end += if density(*end + inwards) <= height { inwards } else { 0.0 };
        }
    }
    let candidate = ends[0] + ends[1] - current;
    if (interval[0]..interval[1]).contains(&candidate) && density(candidate) > height {
        candidate
    } else {
        current
    }
}

/// An interval placed at random round a value. Every value inside is as likely to have produced
/// it, so an update that stays inside needs no correction.
pub fn bracket(current: f64, width: f64, rng: &mut Rng) -> [f64; 2] {
    let low = current - width * uniform(rng);
    [low, low + width]
}

fn shrink(
    density: Density,
    height: f64,
    current: f64,
    mut interval: [f64; 2],
    rng: &mut Rng,
) -> f64 {
    for _ in 0..MAX_SHRINKS {
        poll(256);
        let candidate = between(interval[0], interval[1], rng);
        if density(candidate) > height {
            return candidate;
        }
        interval[usize::from(candidate > current)] = candidate;
    }
    current
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::{gamma, stream};
    use crate::testing::mean_and_error;

    #[test]
    fn each_update_keeps_a_gamma_distribution() {
        let density = &mut |x: f64| if x > 0.0 { 2.0 * x.ln() - x } else { f64::NEG_INFINITY };
        let mut rng = stream(1, 0);
        for update in 0..4 {
            let mut step = |_| {
                let exact = gamma(3.0, &mut rng);
                match update {
                    0 => within(density, exact, [0.0, 60.0], &mut rng),
                    1 => stepping_out(density, exact, 0.05, &mut rng),
                    2 => overrelaxed(density, exact, [0.0, 60.0], 7, &mut rng),
                    _ => positive(density, exact, [0.0, f64::INFINITY], &mut rng),
                }
            };
            let squares: Vec<f64> = (0..50_000).map(&mut step).map(|x| x * x).collect();
            let (mean, error) = mean_and_error(&squares);
            assert!((mean - 12.0).abs() < 4.0 * error, "update {update}: {mean} +- {error}");
        }
    }
}

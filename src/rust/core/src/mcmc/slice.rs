//! Slice sampling in one dimension (Neal, 2003). Each update is reversible, and returns the value
//! that follows the `current` one. The *slice* is the set on which the log density is above a
//! random `height`. The calls of `poll` let the user interrupt, and take a rough count of the work
//! done since the last call.

use crate::base::interrupt::poll;
use crate::base::random::{between, exponential, uniform, Rng};

/// The logarithm of the target density, up to a constant.
type LogDensity<'a> = &'a mut dyn FnMut(f64) -> f64;

/// The most times that an interval is shrunk before the current value is kept. By then the interval
/// has typically shrunk by a factor of more than 1e40.
pub const MAX_SHRINKS: usize = 200;
/// The most widths that an interval can span after stepping out, which is Neal's m.
const MAX_STEPS: f64 = 64.0;

/// Slice sampling by shrinkage, from the whole of a finite interval that holds the current value.
pub fn within(log_density: LogDensity, current: f64, interval: [f64; 2], rng: &mut Rng) -> f64 {
    let height = log_density(current) - exponential(rng);
    shrink(log_density, height, current, interval, rng)
}

/// As [`within`], from a current value of zero. Returns zero if the density vanishes there.
pub fn within_support(log_density: LogDensity, interval: [f64; 2], rng: &mut Rng) -> f64 {
    match log_density(0.0) - exponential(rng) {
        height if height.is_finite() => shrink(log_density, height, 0.0, interval, rng),
        _ => 0.0,
    }
}

/// Slice sampling by stepping out and shrinkage. `width` is the size of the first interval and of
/// each step, and affects only the speed.
pub fn stepping_out(log_density: LogDensity, current: f64, width: f64, rng: &mut Rng) -> f64 {
    let height = log_density(current) - exponential(rng);
    let mut interval = bracket(current, width, rng);
    let leftwards = (MAX_STEPS * uniform(rng)).floor();
    let budgets = [leftwards, MAX_STEPS - 1.0 - leftwards];
    for ((end, step), budget) in interval.iter_mut().zip([-width, width]).zip(budgets) {
        for _ in 0..budget as usize {
            poll(256);
            if log_density(*end) <= height {
                break;
            }
            *end += step;
        }
    }
    shrink(log_density, height, current, interval, rng)
}

/// As [`stepping_out`], on the logarithm of a positive value. `width` is on the log scale, but
/// `log_density` is that of the value itself: the Jacobian is added here.
pub fn on_log(log_density: LogDensity, current: f64, width: f64, rng: &mut Rng) -> f64 {
    // Sample the log of the ratio to the current value, because `exp(ln(current))` could round to a
    // number outside the support.
    current
        * stepping_out(&mut |shift| log_density(current * shift.exp()) + shift, 0.0, width, rng)
            .exp()
}

/// Slice sampling of a positive value, in an interval whose upper end may be infinite.
pub fn positive(
    log_density: LogDensity,
    current: f64,
    [low, high]: [f64; 2],
    rng: &mut Rng,
) -> f64 {
    if high.is_finite() {
        within(log_density, current, [low, high], rng)
    } else {
        on_log(&mut |x| if x > low { log_density(x) } else { f64::NEG_INFINITY }, current, 1.0, rng)
    }
}

/// The overrelaxed update of Neal's section 6, within a finite interval: a reflection to the other
/// side of the slice, whose ends are found by the given number of `bisections`.
pub fn overrelaxed(
    log_density: LogDensity,
    current: f64,
    mut interval: [f64; 2],
    bisections: usize,
    rng: &mut Rng,
) -> f64 {
    let (height, mut bisections_left) = (log_density(current) - exponential(rng), bisections);
    let middle = |[low, high]: [f64; 2]| 0.5 * (low + high);
    // Halve the interval towards the current value until its middle is in the slice.
    while bisections_left > 0 && log_density(middle(interval)) <= height {
        interval[usize::from(middle(interval) > current)] = middle(interval);
        bisections_left -= 1;
    }
    // Move each end inwards by ever smaller steps, so long as it stays outside the slice.
    let (mut ends, mut step) = (interval, 0.5 * (interval[1] - interval[0]));
    for _ in 1..bisections_left {
        step *= 0.5;
        for (end, inwards) in ends.iter_mut().zip([step, -step]) {
            *end += if log_density(*end + inwards) <= height { inwards } else { 0.0 };
        }
    }
    let candidate = ends[0] + ends[1] - current;
    if (interval[0]..interval[1]).contains(&candidate) && log_density(candidate) > height {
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

/// Draws uniformly from the interval until a candidate is in the slice, and returns that candidate.
/// Each candidate that fails becomes the end of the interval on its side of the current value.
fn shrink(
    log_density: LogDensity,
    height: f64,
    current: f64,
    mut interval: [f64; 2],
    rng: &mut Rng,
) -> f64 {
    for _ in 0..MAX_SHRINKS {
        poll(256);
        let candidate = between(interval[0], interval[1], rng);
        if log_density(candidate) > height {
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
        let log_density = &mut |x: f64| if x > 0.0 { 2.0 * x.ln() - x } else { f64::NEG_INFINITY };
        let mut rng = stream(1, 0);
        for update in 0..4 {
            let mut step = |_| {
                let exact = gamma(3.0, &mut rng);
                match update {
                    0 => within(log_density, exact, [0.0, 60.0], &mut rng),
                    1 => stepping_out(log_density, exact, 0.05, &mut rng),
                    2 => overrelaxed(log_density, exact, [0.0, 60.0], 7, &mut rng),
                    _ => positive(log_density, exact, [0.0, f64::INFINITY], &mut rng),
                }
            };
            let squares: Vec<f64> = (0..50_000).map(&mut step).map(|x| x * x).collect();
            let (mean, error) = mean_and_error(&squares);
            assert!((mean - 12.0).abs() < 4.0 * error, "update {update}: {mean} +- {error}");
        }
    }
}

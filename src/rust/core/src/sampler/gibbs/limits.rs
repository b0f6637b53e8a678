//! The limits of the radii given the radii, whose likelihood is `(max - min)^-n` so long as all
//! lie between them. The radii of thinned events touch nothing, and are integrated out.

use crate::model::{Softcore, SoftcorePrior};
use crate::sampler::{slice, State};

pub fn update_limits(prior: &SoftcorePrior, state: &mut State<Softcore>) {
    let State { kernel, radii, rng, .. } = state;
    let smallest = radii.iter().copied().fold(f64::INFINITY, f64::min);
    let largest = radii.iter().copied().fold(0.0, f64::max);
    if prior.max.is_free() {
        let density = |max: f64| prior.log_density(&Softcore { max, ..*kernel }, radii.len());
        let range = [largest.max(kernel.min).max(prior.max.lower), prior.max.upper];
        kernel.max = slice::positive(density, kernel.max, range, rng);
    }
    if prior.min.is_free() {
        let density = |min: f64| prior.log_density(&Softcore { min, ..*kernel }, radii.len());
        let range = [prior.min.lower, smallest.min(kernel.max).min(prior.min.upper)];
        kernel.min = slice::within(density, kernel.min, range, rng);
    }
}

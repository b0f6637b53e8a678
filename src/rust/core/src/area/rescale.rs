//! Time rescaling: the probability integral transform of each interval between a train's events.
//!
//! The results serve to check a model's fit. A *train* is a pattern on a line whose events are born
//! from left to right, such as nerve spikes.

use super::train::Train;
use super::train_shadows::TypeEvents;
use crate::geometry::Weights;
use crate::model::Kernel;

/// The number of quantiles over which an event's latent radius is averaged.
const RADII: usize = 64;

/// For each interval between consecutive events of one type, the probability, given the past, of an
/// interval no longer than it. That is `1 - exp(-mass)`, where the mass is the integral over the
/// interval of the intensity times the probability of escaping deletion. Under the model that made
/// the train, the results are independent and uniform.
///
/// `types` has the events of every type in order, each with the covariates on which their kernel
/// depends. `intensity` is this type's intensity before deletion, on each pixel of a raster.
pub fn rescale_intervals(
    types: &[TypeEvents],
    type_index: usize,
    kernel: &Kernel,
    intensity: &Weights,
) -> Vec<f64> {
    let (pattern, _) = types[type_index];
    let pairs = pattern.points.windows(2).map(|pair| (pair[0][0], pair[1][0]));
    // If each event has a latent radius, within which it deletes for certain, average over that
    // radius. A radius that is longer than the interval adds zero.
    if let Some(law) = kernel.radii() {
        let radii: [f64; RADII] =
            std::array::from_fn(|k| law.quantile((k as f64 + 0.5) / RADII as f64));
        let probability = |(from, to): (f64, f64)| {
            let shorter_radii = radii.iter().take_while(|radius| from + *radius < to);
            let masses =
                shorter_radii.map(|radius| intensity.up_to(to) - intensity.up_to(from + radius));
            masses.map(|mass| -(-mass).exp_m1()).sum::<f64>() / RADII as f64
        };
        return pairs.map(probability).collect();
    }
    // The sweep visits stretches of the line. Each comes with its pixel, the number of this type's
    // events before it, and the integral over it of the probability of escaping deletion.
    let mut masses = vec![0.0; pattern.len() + 1];
    Train::new(types, type_index, kernel, &[]).sweep(
        Some(&intensity.raster),
        |pixel, before, free| {
            masses[before] += free * intensity.values()[pixel];
        },
    );
    masses[1..].iter().zip(pairs).map(|(mass, _)| -(-mass).exp_m1()).collect()
}

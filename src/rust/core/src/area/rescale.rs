//! Time rescaling: each interval of a train as a quantile of its distribution, given the past.
//!
//! The quantiles serve to check a model's fit. A *train* is a pattern on a line whose events are
//! born from left to right, such as nerve spikes.

use super::train::Train;
use super::train_shadows::TypeEvents;
use crate::geometry::Weights;
use crate::model::Kernel;

/// The number of quantiles over which an event's latent radius is averaged.
const RADII: usize = 64;

/// The quantile of each interval between the events of one type, given the past. Under the model
/// that made the train, the quantiles are independent and uniform. The events must be in order, and
/// `intensity` is the type's primary intensity.
pub fn rescale_intervals(
    types: &[TypeEvents],
    type_index: usize,
    kernel: &Kernel,
    intensity: &Weights,
) -> Vec<f64> {
    let (pattern, _) = types[type_index];
    let pairs = pattern.points.windows(2).map(|pair| (pair[0][0], pair[1][0]));
    if let Some(law) = kernel.radii() {
        let radii: [f64; RADII] =
            std::array::from_fn(|k| law.quantile((k as f64 + 0.5) / RADII as f64));
        let quantile = |(from, to): (f64, f64)| {
            let waits = radii.iter().take_while(|radius| from + *radius < to);
            let masses = waits.map(|radius| intensity.up_to(to) - intensity.up_to(from + radius));
            masses.map(|mass| -(-mass).exp_m1()).sum::<f64>() / RADII as f64
        };
        return pairs.map(quantile).collect();
    }
    let mut masses = vec![0.0; pattern.len() + 1];
    Train::new(types, type_index, kernel, &[]).sweep(
        Some(&intensity.raster),
        |pixel, before, free| {
            masses[before] += free * intensity.values()[pixel];
        },
    );
    masses[1..].iter().zip(pairs).map(|(mass, _)| -(-mass).exp_m1()).collect()
}

//! Time rescaling: each interval of a train as a quantile of its distribution, given the past.

use super::train::Train;
use super::train_shadows::TypeEvents;
use crate::geometry::Weights;
use crate::model::Kernel;

/// Quantiles over which an event's own radius is averaged.
const RADII: usize = 64;

/// Under the model that made the train, these are independent and uniform. The events must be in
/// order. The intervals are those within one of the `types`, and `intensity` is its primary one.
pub fn rescale_intervals(
    types: &[TypeEvents],
    kind: usize,
    kernel: &Kernel,
    intensity: &Weights,
) -> Vec<f64> {
    let (pattern, _) = types[kind];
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
    Train::new(types, kind, kernel, &[]).sweep(Some(&intensity.raster), |pixel, before, free| {
        masses[before] += free * intensity.values()[pixel];
    });
    masses[1..].iter().zip(pairs).map(|(mass, _)| -(-mass).exp_m1()).collect()
}

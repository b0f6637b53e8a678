//! The waves of a basis, which a run integrates out. They start from their prior, and the relative
//! intensity at the observed points is raised to the same power as multiplies the baseline.
//!
//! *Waves* are the standard normal coefficients of a Gaussian process's basis. A *run* is one pass
//! of annealed importance sampling, whose *power* takes the *baseline*, `lambda`, up from zero.

use crate::base::random::{normal, Rng};
use crate::model::{Gridded, Intensity};
use crate::state::View;

/// The pattern's trend, if it has coordinates that no draw records.
pub fn basis_of<'a, const D: usize>(view: &View<'a, D>) -> Option<&'a Gridded> {
    let Intensity::Gridded(gridded) = &view.model.intensity else { return None };
    (gridded.trend.scales().len() > gridded.trend.recorded()).then_some(gridded)
}

/// All the coordinates of a trend: the `recorded` parameters, and then waves that are drawn from
/// their prior.
pub fn draw_waves(intensity: &Intensity, recorded: &[f64], rng: &mut Rng) -> Vec<f64> {
    let count =
        if let Intensity::Gridded(gridded) = intensity { gridded.trend.scales().len() } else { 0 };
    let waves = (intensity.recorded()..count).map(|_| normal(rng));
    recorded.iter().copied().chain(waves).collect()
}

/// The sum of the log relative intensity over the observed points. Zero unless the trend is a
/// basis.
pub fn log_relative_intensity_at_points<const D: usize>(view: &mut View<D>) -> f64 {
    let Some(gridded) = basis_of(view) else { return 0.0 };
    let pixels =
        gridded.counts.iter().zip(view.relative_intensity.pixels.at(gridded, &view.state.field));
    pixels.filter(|(count, _)| **count > 0.0).map(|(count, weight)| count * weight.ln()).sum()
}

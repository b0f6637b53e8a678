//! The *waves* are the standard normal coefficients of a Gaussian process's basis functions.
//! Annealed importance sampling integrates them out, and they start from their prior. The annealing
//! multiplies the intensity by a power that goes from 0 to 1, and it raises the relative intensity
//! at the observed points to that same power.
//!
//! The relative intensity, or *trend*, is a function of a vector of parameters. The first of them
//! are saved in every posterior draw, and any others are waves.

use crate::base::random::{normal, Rng};
use crate::model::{Gridded, Intensity};
use crate::state::View;

/// One type's intensity on its grid of pixels, if its trend has waves. The trend's `scales` have an
/// entry for each parameter, and serve here only to count the parameters.
pub fn basis_of<'a, const D: usize>(view: &View<'a, D>) -> Option<&'a Gridded> {
    let Intensity::Gridded(gridded) = &view.model.intensity else { return None };
    (gridded.trend.scales().len() > gridded.trend.saved_count()).then_some(gridded)
}

/// All the parameters of a trend: the `saved` parameters, and then waves that are drawn from
/// their prior.
pub fn draw_waves(intensity: &Intensity, saved: &[f64], rng: &mut Rng) -> Vec<f64> {
    let count =
        if let Intensity::Gridded(gridded) = intensity { gridded.trend.scales().len() } else { 0 };
    let waves = (intensity.saved_count()..count).map(|_| normal(rng));
    saved.iter().copied().chain(waves).collect()
}

/// The sum of the log relative intensity over the observed points, each of which takes the value of
/// its pixel. Zero unless the trend has waves.
pub fn log_relative_intensity_at_points<const D: usize>(view: &mut View<D>) -> f64 {
    let Some(gridded) = basis_of(view) else { return 0.0 };
    let pixels = gridded
        .counts
        .iter()
        .zip(view.relative_intensity.pixels.at(gridded, &view.state.trend_parameters));
    pixels.filter(|(count, _)| **count > 0.0).map(|(count, weight)| count * weight.ln()).sum()
}

//! The two terms of a train's likelihood, by the quickest way that suits it.

use crate::area::{Lags, Train};
use crate::geometry::{Pattern, Point, Raster, Window};
use crate::model::{Disc, Kernel, DISC};
use crate::state::View;

/// A place as a share of the window.
pub fn birth_time<const D: usize>(pattern: &Pattern<D>, place: Point<D>) -> f64 {
    let frame = pattern.window.frame();
    (place[0] - frame.low[0]) / frame.side(0)
}

pub fn train_of<'a>(view: &'a View<1>) -> Train<'a> {
    Train::new(view.pattern, &view.state.kernel, &view.state.radii)
}

pub fn suits_lags(view: &View<1>) -> bool {
    view.state.kernel.is_of(&DISC) && view.weights().is_none()
}

/// The log probability that every event escapes the earlier ones, and V.
pub fn measure(view: &View<1>, lags: &Lags, kernel: &Kernel, radii: &[f64]) -> (f64, f64) {
    let quick = suits_lags(view).then(|| lags.measure(view.pattern, Disc::of(kernel)));
    quick.flatten().unwrap_or_else(|| {
        let train = Train::new(view.pattern, kernel, radii);
        (train.log_survival(), exposure(view, &train))
    })
}

/// V, by one pass along the line.
pub fn exposure(view: &View<1>, train: &Train) -> f64 {
    let (weights, mut exposure) = (view.weights(), 0.0);
    train.sweep(weights.map(|weights| &weights.raster), |pixel, _, free| {
        exposure += free * weights.map_or(1.0, |weights| weights.values()[pixel]);
    });
    exposure
}

/// The free length in each pixel.
pub fn pixel_exposures(view: &View<1>, raster: &Raster) -> Vec<f64> {
    let mut exposures = vec![0.0; raster.pixels()];
    train_of(view).sweep(Some(raster), |pixel, _, free| exposures[pixel] += free);
    exposures
}

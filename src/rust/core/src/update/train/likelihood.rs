//! The two terms of a train's likelihood, by the quickest way that suits it.

use crate::area::{Lags, Train};
use crate::geometry::{Pattern, Point, Window};
use crate::model::{Disc, Kernel, DISC};
use crate::state::View;

/// A place as a share of the window.
pub fn birth_time(pattern: &Pattern<1>, [x]: Point<1>) -> f64 {
    let frame = pattern.window.frame();
    (x - frame.low[0]) / frame.side(0)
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
        let (train, weights, mut exposure) =
            (Train::new(view.pattern, kernel, radii), view.weights(), 0.0);
        train.sweep(weights.map(|weights| &weights.raster), |pixel, _, free| {
            exposure += free * weights.map_or(1.0, |weights| weights.values()[pixel]);
        });
        (train.log_survival(), exposure)
    })
}

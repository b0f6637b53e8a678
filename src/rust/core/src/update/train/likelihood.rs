//! The two terms of the likelihood of one type of a train, by the quickest way that suits the
//! model.

use smallvec::SmallVec;

use crate::area::{Lags, Train};
use crate::geometry::{Pattern, Point, Window};
use crate::model::{Kernel, DISC};
use crate::state::View;

/// The birth time of an event in a train, which is its place as a share of the window.
pub fn birth_time<const D: usize>(pattern: &Pattern<D>, place: Point<D>) -> f64 {
    let frame = pattern.window.frame();
    (place[0] - frame.low[0]) / frame.side(0)
}

/// The train of one type, in the present state.
pub fn train_of<'a>(types: &'a [View<1>], kind: usize) -> Train<'a> {
    train_under(types, kind, &types[kind].state.kernel, &types[kind].state.radii)
}

fn train_under<'a>(
    types: &'a [View<1>],
    kind: usize,
    kernel: &'a Kernel,
    radii: &'a [f64],
) -> Train<'a> {
    let events: SmallVec<[_; 4]> =
        types.iter().map(|view| (view.pattern, &view.model.terms)).collect();
    Train::new(&events, kind, kernel, radii)
}

pub fn suits_lags(view: &View<1>) -> bool {
    view.state.kernel.is_of(&DISC) && view.weights().is_none()
}

/// The log probability that every event escapes the earlier ones, and the exposure V.
pub fn measure(
    (types, kind): (&[View<1>], usize),
    lags: &Lags,
    kernel: &Kernel,
    radii: &[f64],
) -> (f64, f64) {
    let quick = suits_lags(&types[kind]).then(|| lags.measure(types[kind].pattern, kernel));
    quick.flatten().unwrap_or_else(|| {
        let train = train_under(types, kind, kernel, radii);
        (train.log_survival(), train.exposure(types[kind].weights()))
    })
}

//! The two terms of the likelihood of one type of a train, by the quickest way that suits the
//! model.
//!
//! A *train* is a sequence of events on a line, which are born from left to right. An event
//! *escapes* if no earlier one deletes it. The *exposure* is the integral along the line of the
//! probability of escape, weighted by the relative intensity.

use smallvec::SmallVec;

use crate::area::{Lags, Train};
use crate::geometry::{Pattern, Point, Window};
use crate::model::{Kernel, DISC};
use crate::state::View;

/// The birth time of an event in a train, which is its location as a fraction of the window.
pub fn birth_time<const D: usize>(pattern: &Pattern<D>, location: Point<D>) -> f64 {
    let frame = pattern.window.frame();
    (location[0] - frame.low[0]) / frame.side(0)
}

/// The evaluator of one type's likelihood, under the present kernel and radii. `types` has the
/// events of every type, since any of them may delete this one.
pub fn train_of<'a>(types: &'a [View<1>], type_index: usize) -> Train<'a> {
    train_under(types, type_index, &types[type_index].state.kernel, &types[type_index].state.radii)
}

/// As [`train_of`], under another kernel. `radii` are read only if each event has its own.
fn train_under<'a>(
    types: &'a [View<1>],
    type_index: usize,
    kernel: &'a Kernel,
    radii: &'a [f64],
) -> Train<'a> {
    let events: SmallVec<[_; 4]> =
        types.iter().map(|view| (view.pattern, &view.model.terms)).collect();
    Train::new(&events, type_index, kernel, radii)
}

/// Whether a type's likelihood can come from [`Lags`], which caches the sorted distances from each
/// event to the k-th after it. That needs a constant intensity, and a single kernel whose only
/// parameters are a radius and `prob`, with no types or covariates.
pub fn suits_lags(view: &View<1>) -> bool {
    view.state.kernel.is_of_family(&DISC) && view.weights().is_none()
}

/// For one type under a kernel, returns the log probability that every event escapes the earlier
/// ones, and the exposure. Uses `lags` where they suit and the discs do not overlap too deeply, and
/// otherwise makes a pass along the line.
pub fn measure(
    (types, type_index): (&[View<1>], usize),
    lags: &Lags,
    kernel: &Kernel,
    radii: &[f64],
) -> (f64, f64) {
    let quick =
        suits_lags(&types[type_index]).then(|| lags.measure(types[type_index].pattern, kernel));
    quick.flatten().unwrap_or_else(|| {
        let train = train_under(types, type_index, kernel, radii);
        (train.log_survival(), train.exposure(types[type_index].weights()))
    })
}

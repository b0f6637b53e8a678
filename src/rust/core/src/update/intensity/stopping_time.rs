//! Updates the intensity's *baseline*, its scale `lambda`, as a stopping time: each birth keeps its
//! time multiplied by the baseline. This move mixes well in a crowded pattern, whose data bound the
//! baseline only from below.
//!
//! On that scale the baseline only says when the pattern was recorded: after the last birth, and
//! before the next survivor would have come. Once the window is closed, that wait has no end, and
//! the baseline crosses its prior in one step.
//!
//! The window is *closed* once no new event could survive anywhere in it.

use crate::base::random::{exponential, uniform};
use crate::geometry::Window;
use crate::mcmc::slice;
use crate::state::{Configuration, View};

/// The update keeps to baselines with fewer candidates than this to a point.
const MAX_CANDIDATES: f64 = 500.0;

/// Redraws the baseline as a stopping time. Does nothing unless there is one type, with unobserved
/// birth times, a free edge and a *flat* kernel: one whose probability of deletion is the same
/// throughout the disc, at any age.
pub fn move_stopping_time<const D: usize>(types: &mut [View<D>]) {
    let [view] = types else { return };
    let (model, prior, from) = (view.model, view.baseline_prior(), view.state.lambda);
    let rate = view.candidates() / from;
    let top = MAX_CANDIDATES * (view.pattern.len() + 1).min(1000) as f64 / rate;
    let last = from * view.state.times.iter().copied().fold(0.0, f64::max);
    let suits = view.state.kernel.is_flat() && model.births.is_none() && model.band.is_none();
    if !(suits && prior.is_free() && 0.0 < last && from < top) {
        return;
    }
    let survivors = Configuration::from_sole_type(view);
    let (survival, mut rng, mut next) = (survivors.survival(0), view.state.rng.clone(), from);
    while next < top {
        next += exponential(&mut rng) / rate;
        let location = view.pattern.window.draw(&mut rng);
        let threshold = uniform(&mut rng) / view.fraction_of_peak(&location);
        if threshold < survival.at(&location, f64::MAX, threshold) {
            break;
        }
    }
    let range = [last.ln(), next.min(top).ln()];
    let to = slice::within(&mut |x| prior.on_log_scale(x).0, from.ln(), range, &mut rng).exp();
    view.state.times.iter_mut().for_each(|time| *time = (*time * from / to).min(1.0));
    (view.state.lambda, view.state.rng) = (to, rng);
}

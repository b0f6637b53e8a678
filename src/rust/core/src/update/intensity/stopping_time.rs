//! Updates the *baseline* `lambda`, the constant that multiplies the intensity, as a stopping time.
//! Birth times lie between 0 and 1, and the move keeps each one's product with the baseline fixed.
//! It mixes well in a crowded pattern, whose data bound the baseline only from below.
//!
//! On that scale of time the process runs at the baseline 1, and `lambda` only says when it was
//! stopped and observed: after the last birth, and before the next survivor would have come. So we
//! simulate when that survivor comes, and update `lambda` under its prior between those two times.
//!
//! If no new event could survive anywhere in the window, the next survivor never comes, and the
//! baseline can cross the upper range of its prior in one step, as far as `MAX_CANDIDATES` allows.

use crate::base::random::{exponential, uniform};
use crate::geometry::Window;
use crate::mcmc::slice;
use crate::state::{Configuration, View};

/// The update keeps to baselines at which it would simulate fewer events than this for each
/// observed point, counting at most 1000 points.
const MAX_CANDIDATES: f64 = 500.0;

/// Redraws one pattern's baseline as a stopping time. `types` has the model and the state of each
/// type. Does nothing unless there is one type, with a free baseline, unobserved birth times, no
/// events modelled outside the window, and a *flat* kernel: one whose probability of deletion is
/// the same throughout the disc, at any age.
pub fn move_stopping_time<const D: usize>(types: &mut [View<D>]) {
    let [view] = types else { return };
    let (model, prior, from) = (view.model, view.baseline_prior(), view.state.lambda);
    // Candidate events come at this rate on the new scale of time, at the maximum of the intensity.
    let rate = view.candidates() / from;
    let highest_baseline = MAX_CANDIDATES * (view.pattern.len() + 1).min(1000) as f64 / rate;
    let last_birth = from * view.state.times.iter().copied().fold(0.0, f64::max);
    let suits = view.state.kernel.is_flat() && model.births.is_none() && model.band.is_none();
    if !(suits && prior.is_free() && 0.0 < last_birth && from < highest_baseline) {
        return;
    }
    let survivors = Configuration::from_sole_type(view);
    let (survival, mut rng, mut next_birth) = (survivors.survival(0), view.state.rng.clone(), from);
    // A candidate is kept in proportion to the intensity at its location, and must then escape
    // deletion by all the observed points.
    while next_birth < highest_baseline {
        next_birth += exponential(&mut rng) / rate;
        let location = view.pattern.window.draw(&mut rng);
        let threshold = uniform(&mut rng) / view.fraction_of_peak(&location);
        if threshold < survival.at(&location, f64::MAX, threshold) {
            break;
        }
    }
    let range = [last_birth.ln(), next_birth.min(highest_baseline).ln()];
    let to = slice::within(&mut |x| prior.on_log_scale(x).0, from.ln(), range, &mut rng).exp();
    view.state.times.iter_mut().for_each(|time| *time = (*time * from / to).min(1.0));
    (view.state.lambda, view.state.rng) = (to, rng);
}

//! The second stage of a run, in which every baseline is multiplied by a power that rises from 0 to
//! 1.
//!
//! At each power the target is the model at those baselines, so its latent variables have their
//! usual updates.
//!
//! A *run* is one pass of annealed importance sampling, and a *rise* is one step of the power. A
//! type's *baseline* is `lambda`, the constant that multiplies its intensity. The *unseen
//! survivors* are latent points in a *band* round the window. *Waves* are the latent coefficients
//! of a Gaussian process's basis. The slice `types` holds the data and the state of each type of
//! one pattern.

use crate::base::error::Result;
use crate::geometry::Window;
use crate::state::{count_points, View};

use super::waves::basis_of;

/// The fraction of the likelihood that a run may leave out, about. If the order of birth matters to
/// the kernel, a run starts with an empty band, and so misses any unseen survivors at its first
/// positive power. The stage takes enough steps to make that power small enough for this limit.
const BAND_BIAS: f64 = 2e-3;

/// One rise of the power, from `from` to `to`.
#[derive(Clone, Copy)]
pub struct PowerStep<'a> {
    pub from: f64,
    pub to: f64,
    /// The baseline of each type at the power 1.
    pub baselines: &'a [f64],
    /// How many steps the stage has.
    pub steps: usize,
}

/// One way to carry out the second stage. Different models need different ways.
pub trait Path<const D: usize>: Send {
    /// The log probability that no observed point deletes another, if the path can give it exactly.
    /// Otherwise None, and the run's first stage estimates it.
    fn log_escapes(&self, _: &[View<D>]) -> Option<f64> {
        None
    }

    /// Prepares the stage for a pattern at its full baselines, and returns the fewest steps that
    /// the stage can take.
    fn begin(&mut self, types: &mut [View<D>]) -> Result<usize>;
    /// Returns the log weight of a rise, and then updates the latent variables, unless the rise was
    /// the last. The states already have the new baselines.
    fn step(&mut self, types: &mut [View<D>], rise: PowerStep) -> Result<f64>;
}

/// The powers of a run, spaced so that each step adds about the same variance.
pub struct Powers {
    pub steps: usize,
    /// The expected number of primary events, deleted or not, per observed point. The powers are
    /// evenly spaced in `ln(1 + crowding * power)`, before the `exponent`, because a window that is
    /// full responds only to the log of the baseline.
    crowding: f64,
    /// The fraction of the steps taken is raised to this exponent, which puts more powers near
    /// zero, where the latent variables' distribution changes fastest. The exponent is 3 with
    /// waves, or else 2 with a band and a kernel to which the order of birth matters, or else 1.
    exponent: i32,
}

impl Powers {
    /// The powers for a pattern at its full baselines, with at least this number of `steps`.
    pub fn new<const D: usize>(types: &[View<D>], steps: usize) -> Self {
        // The expected number of one type's primary events in the window. The powers must not
        // depend on the waves, so a basis counts at its mean relative intensity of a half.
        let in_window = |view: &View<D>| match basis_of(view) {
            Some(_) => 0.5 * view.state.lambda * view.pattern.window.volume(),
            None => view.state.lambda * view.weighted_area(),
        };
        let events: f64 = types.iter().map(in_window).sum();
        let in_band = |view: &View<D>| {
            in_window(view) * (view.model.region().volume() / view.pattern.window.volume() - 1.0)
        };
        let counts_unseen = !types[0].state.kernel.ignores_order();
        let unseen: f64 = types.iter().filter(|_| counts_unseen).map(in_band).sum();
        let has_waves = types.iter().any(|view| basis_of(view).is_some());
        let exponent = if has_waves { 3 } else { 1 + i32::from(unseen > 0.0) };
        let crowding = (events / (count_points(types) + 1) as f64).max(1e-6);
        // The band expects about `first / steps^exponent` events at the first positive power.
        let first = unseen * crowding.ln_1p() / crowding;
        let fewest = (first / BAND_BIAS).powf(1.0 / f64::from(exponent));
        Self { steps: steps.max(fewest as usize), crowding, exponent }
    }

    /// The power after this number of steps: 0 at the start, and exactly 1 at the end.
    pub fn at(&self, step: usize) -> f64 {
        let fraction = (step as f64 / self.steps as f64).powi(self.exponent);
        let power = (fraction * self.crowding.ln_1p()).exp_m1() / self.crowding;
        if step == self.steps {
            1.0
        } else {
            power
        }
    }
}

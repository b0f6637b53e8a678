//! The sizes at which a sampler changes its method, which tests can lower so that small patterns
//! reach every branch. Both sides of a threshold sample the same posterior.

use std::sync::atomic::{AtomicU64, Ordering};

/// An upper bound on some thresholds, shared by all threads. The bound is in effect infinite unless
/// a test lowers it.
pub struct Cap(AtomicU64);

/// Caps the thresholds on the number of discs that overlap a typical point's disc. Beyond them the
/// areas under the discs cost too much to compute exactly, so the sampler simulates latent events
/// instead.
pub static OVERLAPS: Cap = Cap::none();
/// Caps the thresholds on the number of Poisson events that must be simulated, per observed point,
/// to draw the deleted events. Beyond them it is cheaper to integrate those events out by exact
/// areas.
pub static CANDIDATES: Cap = Cap::none();
/// Caps the thresholds on the number of points beyond which a model, or one level of a grouping
/// factor, counts as large. In a large model, for example, moves made with an approximate
/// likelihood are corrected for each pattern separately, and not for all patterns at once.
pub static POINTS: Cap = Cap::none();

impl Cap {
    const fn none() -> Self {
        Self(AtomicU64::new(u64::MAX))
    }

    /// Sets the cap to a whole number, or lifts it if given infinity. No sampler may be running.
    pub fn set(&self, value: f64) {
        self.0.store(value as u64, Ordering::Relaxed);
    }

    /// The threshold in force: the `usual` one, unless the cap is lower.
    pub fn capped(&self, usual: f64) -> f64 {
        usual.min(self.0.load(Ordering::Relaxed) as f64)
    }
}

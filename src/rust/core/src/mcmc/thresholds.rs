//! The sizes at which a sampler changes its method, which tests can lower so that small patterns
//! reach every branch. Both sides of a threshold sample the same posterior.

use std::sync::atomic::{AtomicU64, Ordering};

/// A cap on one threshold, for the whole process. The cap is infinite unless a test lowers it.
pub struct Cap(AtomicU64);

/// Caps the number of discs overlapping one disc beyond which exact areas give way to thinned
/// events.
pub static OVERLAPS: Cap = Cap::none();
/// Caps the number of candidate events per point beyond which exact areas are cheaper than drawing
/// the events.
pub static CANDIDATES: Cap = Cap::none();
/// Caps the numbers of points beyond which a model or a level counts as large, as when each of
/// several patterns gets an exact step of its own.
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

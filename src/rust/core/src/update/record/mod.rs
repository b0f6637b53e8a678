//! Updates the true pattern behind an *imperfect record*, given the kernel and the intensities.
//! Such data may have displaced, missed or spurious points, or points whose types are unknown. The
//! true points are the *survivors* of the thinning.
//!
//! Every step takes survivors away, adds some, or both, by Metropolis-Hastings with no thinned
//! events. Given the true pattern, all else has its usual updates.

mod errors;
mod moves;
mod rates;
mod renewal;
mod survivors;
mod sweep;
mod types;

pub use survivors::{Survivors, TrueSurvivor};
pub use sweep::update_truth;

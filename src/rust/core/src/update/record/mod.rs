//! Updates the true pattern behind an *imperfect record*, given the kernel and the intensities.
//! Such data may have displaced, missed or spurious points, or points whose types are unknown. The
//! true points are the *survivors* of the thinning.
//!
//! A step that changes the survivors takes some away, adds some, or both, by Metropolis-Hastings,
//! with the deleted events integrated out. Other steps update the spurious points and the
//! parameters of the errors. The other updates of the chain then treat the true pattern as if it
//! were the data.

mod errors;
mod moves;
mod rates;
mod renewal;
mod survivors;
mod sweep;
mod types;

pub use survivors::{Survivors, TrueSurvivor};
pub use sweep::update_truth;

//! Edge correction, by simulating the primary events beyond an open edge. The *primary events* are
//! all the events before thinning, whether or not they survive. The *band* is the margin round a
//! window with an open edge. Its survivors are *unseen*, but can delete in the window. An event's
//! *fate* is whether it survives.
//!
//! A state holds only the survivors among these events. Given all the events and the observed
//! points, every fate in the band is determined, so the events can be held while the kernel moves,
//! or redrawn a patch at a time.

mod event;
mod events;
mod patch;
#[cfg(test)]
mod tests;

pub use event::{BandKernel, Event, Thinning};
pub use events::{decide_fates, store_unseen, BandEvents};
pub use patch::redraw_patches;

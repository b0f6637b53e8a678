//! Edge correction, by simulating the primary events beyond an open edge. A window has an *open
//! edge* if it was cut from a larger pattern, and the *band* is then the margin round it. The
//! *primary events* are all the events before thinning, and an event's *fate* is whether it
//! survives. The band's survivors are *unseen*, but can delete events in the window.
//!
//! The chain's state holds only the survivors among these events. But given all the events, each
//! with the uniform number that decides its fate, and given the observed points, every fate in the
//! band is determined. So the events can be kept fixed while the kernel's parameters move, or
//! redrawn in one small box, or *patch*, at a time.

mod event;
mod events;
mod patch;
#[cfg(test)]
mod tests;

pub use event::{BandKernel, Event, Thinning};
pub use events::{decide_fates, store_unseen, BandEvents};
pub use patch::redraw_patches;

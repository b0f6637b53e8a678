//! The updates of a chain. `docs/samplers.md` derives them all.
//!
//! An [`Update`] is a block of steps that share something: the thinned events, the held gaps
//! between births, or the events beyond an open edge. Each step is a file in the block's folder.
//! The next state depends on the present one and on nothing else: not on the time of day, the
//! thread, or what an update has in its buffers.

pub mod band;
pub mod collapsed;
pub mod common;
pub mod exchange;
pub mod intensity;
pub mod local;
pub mod open;
mod proposal;
pub mod record;
pub mod thinned;
pub mod train;

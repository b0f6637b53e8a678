//! The MCMC updates of a chain. `docs/samplers.md` derives them all.
//!
//! Each folder holds steps that share a method or some latent variables. The next state depends on
//! the present one and on nothing else: not on the time of day, the thread, or what an update has
//! in its buffers.

/// Simulates the latent events in the margin round a window that was cut from a larger pattern.
pub mod band;
/// Updates in which the deleted events are integrated out.
pub mod collapsed;
/// The trait of an update, and the steps that several samplers share.
pub mod common;
/// Moves of the kernel by the exchange algorithm, which simulates over the whole window.
pub mod exchange;
/// Updates of the intensity of the events before any are deleted.
pub mod intensity;
/// Moves of the kernel by the exchange algorithm, simulating only where the kernel changes.
pub mod local;
/// The sweeps for a window in which latent points beyond the edge can delete.
pub mod open;
/// Metropolis-Hastings proposals for the kernel's parameters.
mod proposal;
/// Updates of the true points behind data with errors, such as missed or displaced points.
pub mod record;
/// Updates that condition on a draw of the deleted events.
pub mod thinned;
/// Updates for events on a line that are born from left to right, such as nerve spikes.
pub mod train;

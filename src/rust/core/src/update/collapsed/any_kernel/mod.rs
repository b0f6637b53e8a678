//! The sweep that integrates the deleted events out, for any kernels that do not decay with age,
//! with any types, spatial trend, pooling of patterns and treatment of the edge. It serves in up to
//! three dimensions, but not for events that are born from left to right on a line.
//!
//! The sweep nests two surrogate transitions (Liu, 2001). Slice updates of a cheap approximate
//! likelihood, the *surrogate*, propose the kernel. A better approximation, which computes the
//! probability of survival on a *raster* of pixels, accepts or rejects that proposal. After several
//! such moves, one exact Metropolis-Hastings step accepts or rejects them all. So the pixels bear
//! only on the speed, and not on the posterior.
//!
//! `sweep` is the whole iteration, and is the file to read first.

mod buffers;
mod exact;
mod kernels;
mod latent;
mod moves;
mod pattern;
mod proposal;
mod schedule;
mod scope;
mod sweep;
mod transpose;
mod trend;

pub use sweep::HeldOrderSweep;

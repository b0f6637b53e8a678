//! The collapsed sweep of any table of kernels without decay, with any trend, pooling and edge.
//!
//! The sweep nests two surrogate transitions (Liu, 2001). Slice updates of a cheap surrogate
//! propose the kernel, and the likelihood on a raster accepts or rejects that. After several such
//! moves, one exact step decides on where they have led. So the pixels bear only on the speed.
//!
//! *Collapsed* means that the deleted events are integrated out. The *surrogate* is a cheap
//! approximation to the likelihood. A *raster* approximates the probability of survival on pixels.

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

//! Unbiased estimates of one pattern's likelihood, by annealed importance sampling (Neal, 2001).
//!
//! A run holds every parameter that a draw records, and integrates out the rest: birth times, own
//! radii, unseen survivors and the waves of a basis. It brings in the escapes of the observed
//! points first, and then raises the level of the intensity from zero.
//! `docs/marginal-likelihood.md` derives it. The estimate leaves out the intensity at the observed
//! points, but for the shape of a basis.

mod batch;
mod births;
mod escapes;
mod exposure;
mod open;
mod path;
mod run;
mod train;
mod warp;
mod waves;

pub use batch::Batch;
pub use run::{Outcome, Request, TypeValues};

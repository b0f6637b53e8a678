//! Unbiased estimates of one pattern's likelihood, by annealed importance sampling (Neal, 2001).
//!
//! A run holds every parameter that a draw records, and integrates out the rest: birth times, the
//! points' latent radii, unseen survivors and the waves of a basis. The run brings in the escapes
//! of the observed points first, and then raises the baseline of the intensity from zero.
//! `docs/marginal-likelihood.md` derives the method. The estimate leaves out the intensity at the
//! observed points, except for the relative intensity that a basis gives.
//!
//! A point *escapes* if no older point deletes it. The *baseline* is `lambda`, the factor that
//! scales the intensity. The *unseen survivors* are latent points beyond the window, and *waves*
//! are the coefficients of a Gaussian process's basis.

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

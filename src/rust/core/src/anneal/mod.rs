//! Unbiased estimates of one pattern's likelihood, by annealed importance sampling (Neal, 2001). A
//! small bias can remain with an open edge: see `BAND_BIAS` in `path.rs`.
//! `docs/marginal-likelihood.md` derives the method.
//!
//! A *run* is one pass of annealing, and gives one estimate. It fixes the model's parameters, and
//! integrates out the latent variables: birth times, radii of single points, points beyond the
//! window, and the coefficients of a Gaussian process's basis functions. A run has two stages. The
//! first brings in the probability that no observed point deletes another. The second raises
//! `lambda`, the constant that multiplies the intensity, from zero.
//!
//! The estimate leaves out the product of the intensity over the observed points, which the caller
//! must supply. It does include the part of that product that comes from a Gaussian process's
//! basis, since that part is latent.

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

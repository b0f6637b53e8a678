//! Generalized Matérn type-III processes (Rao, Adams and Dunson, 2017), with no knowledge of R.
//!
//! Imports run one way: [`sampler`] and [`simulate`] use [`model`], which uses [`geometry`].
//! The samplers expect coordinates centred and scaled to about one point per unit volume.

pub mod diagnostics;
pub mod error;
pub mod geometry;
pub mod model;
pub mod numeric;
pub mod parallel;
pub mod random;
pub mod sampler;
pub mod simulate;

#[cfg(test)]
mod testing;

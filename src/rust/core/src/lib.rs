//! Generalized Matérn type-III processes (Rao, Adams and Dunson, 2017), with no knowledge of R.
//!
//! Each module is a layer, and uses only the layers that are listed before it. `tests.rs` enforces
//! that rule, and `docs/architecture.md` describes the layers. Coordinates are centred, and scaled
//! to about one point per unit volume.

pub mod base;

pub mod mcmc;

pub mod geometry;

pub mod model;

pub mod state;

pub mod area;

mod scan;

mod update;

mod start;

pub mod plan;

pub mod chain;

pub mod anneal;

#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

//! Bayesian inference for generalized Matérn type-III processes (Rao, Adams and Dunson, 2017), with
//! no knowledge of R.
//!
//! Each module is a layer, and uses only the layers that are listed before it. `tests.rs` enforces
//! that rule, and `docs/architecture.md` describes the layers. Coordinates arrive already centred,
//! and scaled to about one point per unit volume.

// Errors, interrupts, arithmetic, random numbers and threads.
pub mod base;

// Standard methods of Markov chain Monte Carlo.
pub mod mcmc;

// Windows, neighbours, and the areas under overlapping discs.
pub mod geometry;

// Priors, kernels of deletion and intensities, and the process that they describe.
pub mod model;

// The state of a chain.
pub mod state;

// The integral over the window of the probability that a new point survives.
pub mod area;

// An approximate posterior of a disc's radius and probability of deletion, computed on a grid
// before the chains run.
mod scan;

// The MCMC updates.
mod update;

// The first state of a chain.
mod start;

// Which updates a model gets, and the length of their warm-up.
pub mod plan;

// Running chains, and reading results from their states.
pub mod chain;

// Estimates of a pattern's likelihood, by annealed importance sampling.
pub mod anneal;

#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

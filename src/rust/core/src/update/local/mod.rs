//! The local exchange update: the kernels move along one direction at a time, at fixed birth times.
//!
//! The update is a surrogate transition (Liu, 2001) whose exact step is the exchange algorithm.
//! Both look only at the pairs of types that the direction changes, and auxiliary points fall only
//! where a shadow changes. So a sweep over all directions costs in proportion to the events,
//! however many types there are. Behind an imperfect record, the true locations near the rim of a
//! shadow move with the radius.
//!
//! A *direction* is a vector in the space of the kernels' parameters. A survivor's *shadow* is the
//! region in which it may delete younger events. Its *rim* is its edge. An *imperfect record* here
//! means data with errors of location.

mod baselines;
mod blocks;
mod chord;
mod decision;
mod directions;
mod effort;
mod envelope;
mod escapes;
mod movable;
mod pairs;
mod pattern;
mod shadows;
mod sweep;
mod transition;

pub use sweep::LocalExchange;

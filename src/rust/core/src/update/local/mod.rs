//! The local exchange update: the kernels move along one direction at a time, at fixed birth times.
//!
//! The update is a surrogate transition (Liu, 2001): moves under a cheap approximate posterior make
//! a proposal, which the exchange algorithm accepts or rejects exactly. It is local in that both
//! stages look only at the pairs of types whose kernel the direction changes, and the exchange
//! algorithm's auxiliary points fall only where a shadow changes. So a sweep over all directions
//! costs in proportion to the number of events, however many types there are. If the data have
//! errors of location, the true locations near the edge of a shadow move along with its radius.
//!
//! A *direction* is a vector in the space of the kernels' parameters. A survivor's *shadow* is the
//! region in which it may delete younger events.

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

//! Running chains, and reading more from their states.

mod run;
mod sampler;
mod thinned;

pub use run::{Chain, Draw, PatternDraw, Schedule, TypeDraw};
pub use sampler::Sampler;
pub use thinned::{thinned_events, ThinnedEvent};

#[cfg(test)]
mod tests;

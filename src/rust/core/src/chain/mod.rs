//! Running chains, and reading more from their states.

mod run;
mod sampler;
mod thinned;
mod unseen;

pub use run::{Chain, Draw, PatternDraw, Schedule, TypeDraw};
pub use sampler::Sampler;
pub use thinned::{thinned_events, ThinnedEvent};

#[cfg(test)]
mod tests;
pub use unseen::redraw_unseen;

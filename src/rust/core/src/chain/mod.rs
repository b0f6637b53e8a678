//! Running Markov chains, and drawing further latent points given a state that a chain saved: the
//! events that were deleted (`thinned`), and the survivors beyond the window (`unseen`).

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

//! The updates for an *open edge*, where the window was cut from a larger pattern. The surviving
//! points in a *band* round the window are latent, and can delete events within it.
//!
//! `sweep` updates which survivors the band has. `widened` runs the Gibbs sweep on the window and
//! the band together.

mod sweep;
mod widened;

pub use sweep::OpenEdge;
pub use widened::{WideViews, WithBand};

//! An open edge: the window is cut from a larger pattern, whose survivors in a band are latent.

mod sweep;
mod widened;

pub use sweep::OpenEdge;
pub use widened::{WideViews, WithBand};

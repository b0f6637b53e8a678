//! Exact integrals over the cells of overlapping discs, by Green's theorem.

mod arcs;
mod arrangement;
mod depths;
mod outline;
mod sets;

pub use arrangement::Arrangement;
pub use depths::{free_area, Depths};
pub use outline::{Discs, Outline};
pub use sets::{PatternDiscs, Selection};

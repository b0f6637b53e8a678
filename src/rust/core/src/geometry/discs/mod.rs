//! Exact integrals over the cells of overlapping discs, by Green's theorem. A *cell* is the part of
//! a window that one particular set of discs covers.

mod arcs;
mod arrangement;
mod depths;
mod outline;
mod sets;

pub use arrangement::Arrangement;
pub use depths::{free_area, Depths};
pub use outline::{Discs, Outline};
pub use sets::{PatternDiscs, Selection};

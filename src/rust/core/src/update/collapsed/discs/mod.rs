//! The fast path for one disc that all points share, in the plane with a free edge. The free areas
//! are polynomials in `prob`, and a scan of the disc's posterior gives nearly independent
//! proposals.

mod held;
mod moves;
mod sweep;

pub use held::HeldDiscs;
pub use sweep::DiscCollapsed;

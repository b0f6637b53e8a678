//! The fast path for one disc that all points share, in the plane with a free edge. The free areas
//! are polynomials in `prob`, and a scan of the disc's posterior gives nearly independent
//! proposals.
//!
//! A *free edge* has no latent points beyond it. The *free area* is the integral over the window of
//! the probability that a new event would survive. A *scan* is an approximate posterior of a disc's
//! radius and probability of deletion, computed on a grid before the chains start.

mod held;
mod moves;
mod sweep;

pub use held::HeldDiscs;
pub use sweep::DiscCollapsed;

//! The fast sweep for planar patterns whose points all delete within one radius and with one
//! probability, `prob`, whatever their age. The data must have no errors, and there must be no
//! latent points beyond the window.
//!
//! Two things make the sweep fast. The area in which a new event would survive is a polynomial in
//! `prob`, so a new `prob` needs no geometry. And an approximate posterior of the radius and
//! `prob`, computed on a grid before the chains start, gives nearly independent proposals.
//!
//! `held` evaluates one pattern's likelihood with its order of birth fixed, `moves` updates the
//! radius and `prob`, and `sweep` is the whole iteration.

mod held;
mod moves;
mod sweep;

pub use held::HeldDiscs;
pub use sweep::DiscCollapsed;

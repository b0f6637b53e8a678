//! The exchange update moves the kernel and the intensity's baseline `lambda` together. The
//! exchange algorithm cancels the likelihood's intractable integral by simulation, so the update
//! needs neither the deleted events nor the areas that survivors cover.

mod auxiliary_points;
mod decision;
mod sweep;

pub use sweep::Exchange;

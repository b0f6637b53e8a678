//! The updates of the shape of an intensity.

mod exact;
mod exact_field;
mod hamiltonian;

pub use exact::ExactGp;
pub use hamiltonian::Hamiltonian;

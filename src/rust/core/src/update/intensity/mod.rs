//! The steps that move the level and the relative intensity of one pattern.
//!
//! Each type's intensity is its *level*, the number `lambda`, times a *relative intensity* that may
//! vary in space.

mod blocks;
mod fresh_gaps;
mod gp_values;
mod hamiltonian;
mod held_level;
mod joint_density;
mod joint_trajectory;
mod level;
mod shared;
mod stopping_time;
mod surrogate_data;

pub use fresh_gaps::redraw_gaps;
pub use gp_values::{log_likelihood, GpValues};
pub use hamiltonian::Hamiltonian;
pub use held_level::{HeldLevel, Weight};
pub use level::{next_poisson_rate, update_level, update_level_given_exposure};
pub use shared::update_shared_trend;
pub use stopping_time::move_stopping_time;

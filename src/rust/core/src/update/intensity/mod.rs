//! The updates of the intensity before thinning. Most act on one pattern, and
//! [`update_shared_trend`] updates the parameters that several patterns share, and any trend that
//! has a Gaussian field.
//!
//! Each type's intensity is its *baseline*, the number `lambda`, times a *relative intensity* that
//! may vary in space.

mod baseline;
mod blocks;
mod fresh_gaps;
mod gp_values;
mod hamiltonian;
mod held_baseline;
mod joint_density;
mod joint_trajectory;
mod shared;
mod stopping_time;
mod surrogate_data;

pub use baseline::{next_poisson_rate, update_baseline, update_baseline_given_exposure};
pub use fresh_gaps::redraw_gaps;
pub use gp_values::{log_likelihood, GpValues};
pub use hamiltonian::Hamiltonian;
pub use held_baseline::{HeldBaseline, ImpliedBaseline};
pub use shared::update_shared_trend;
pub use stopping_time::move_stopping_time;

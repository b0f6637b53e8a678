//! The state of a Markov chain, and the quantities that can be computed from a state, such as
//! probabilities of survival. The updates that change the state are elsewhere.

mod configuration;
pub(crate) mod constraints;
mod kinds;
mod shadows;
mod survival;
mod time_warp;
mod truth;
mod variables;
mod view;

pub(crate) use configuration::Configuration;
pub(crate) use kinds::with_sorted_kinds;
pub(crate) use shadows::Shadows;
pub(crate) use survival::Survival;
pub(crate) use time_warp::TimeWarp;
pub(crate) use truth::true_model;
pub use truth::{Source, TruePoint, Truth};
pub(crate) use variables::DAMAGED;
pub use variables::{Adaptation, Init, PatternState, State, TypeState, UnseenSurvivor};
pub(crate) use view::{count_points, sole_views, Caches, PatternCache, PatternView, View};

//! Which updates a model gets, and the scans that they need first.

mod preparation;
mod record;
mod transition;
mod updates;

pub(crate) use preparation::Preparation;
pub(crate) use transition::Transition;
pub(crate) use updates::plan;
pub use updates::Method;

//! Which updates a model gets, the scans that they need first, and the length of their warm-up.
//!
//! A *scan* is an approximate posterior of a disc's radius and probability of deletion, computed on
//! a grid before the chains start.

mod local;
mod preparation;
mod record;
mod scheme;
mod transition;
mod updates;
mod warmup;

pub(crate) use preparation::Preparation;
pub use scheme::Method;
pub(crate) use transition::Transition;
pub(crate) use updates::plan;
pub use warmup::default_warmup;

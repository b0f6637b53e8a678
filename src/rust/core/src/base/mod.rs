//! Errors, arithmetic, random numbers and threads.

pub mod error;
pub mod numeric;
pub mod parallel;
pub mod random;

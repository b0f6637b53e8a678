//! Errors, interrupts, arithmetic, random numbers and threads.

pub mod categorical;
pub mod error;
pub mod interrupt;
pub mod numeric;
pub mod parallel;
pub mod precision;
pub mod product;
pub mod random;
pub mod simd;
pub mod subset;

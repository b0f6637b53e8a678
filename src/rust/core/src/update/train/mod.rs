//! A train: events on a line, each born at its own position, as spikes are.
//!
//! The rate at a location is the intensity times the probability of escaping all earlier events.
//! With V the integral of the relative intensity times that probability, the likelihood is
//! `lambda^n exp(-lambda V)` times the escapes of the observed events. Nothing is latent but any
//! radii. With several types the likelihood is a product of such terms.

mod likelihood;
mod parameters;
mod sweep;

pub use likelihood::{birth_time, train_of};
pub use sweep::{update_dead_times, TrainSweep};

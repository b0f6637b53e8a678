//! The updates for a *train*: events on a line that are born from left to right, as nerve spikes
//! are.
//!
//! An event survives if no earlier survivor deletes it. So the rate of observed events at a
//! location is the intensity, `lambda` times a relative intensity, times the probability of
//! survival there. Let V be the integral of the relative intensity times that probability. The
//! likelihood of n observed events is then `lambda^n exp(-lambda V)`, times the relative intensity
//! and the probability of survival at each. If the data have no errors, nothing is latent but any
//! radii that the events have of their own. With several types the likelihood is a product of such
//! terms.

mod likelihood;
mod parameters;
mod sweep;

pub use likelihood::{birth_time, train_of};
pub use sweep::{update_dead_times, TrainSweep};

//! The exchange update: the kernel and the level together, with no thinned events and no areas.

mod auxiliary_points;
mod decision;
mod pilot_proposal;
mod scan_proposal;
mod sweep;

pub use sweep::Exchange;

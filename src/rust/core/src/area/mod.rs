//! The free area: how much of the window escapes the survivors, as they are born.
//!
//! A *survivor* is a point that no older point deleted. The *free area* is the integral over the
//! window of the probability that a new point would survive the points born so far, weighted by any
//! relative intensity. With the deleted points integrated out, the likelihood has the factor
//! `exp(-lambda * V)`, where `lambda` is the baseline of the intensity and the *exposure* V is the
//! free area's integral over time.
//!
//! [`Cells`] give the free area exactly, on a line or in the plane, if each survivor deletes with
//! one probability throughout a disc. A raster of pixels gives it roughly for any kernel of
//! deletion that does not decay with age, and a [`FreeArea`] has both. A [`Train`] gives the
//! likelihood, under any kernel, of a pattern on a line whose events are born from left to right,
//! such as nerve spikes.

mod cells;
mod crowding;
mod depths;
mod free_area;
mod intervals;
mod lags;
mod numbering;
mod pixels;
mod raster;
mod rescale;
mod rings;
mod stamp;
mod train;
mod train_quadrature;
mod train_shadows;

pub(crate) use cells::{offset, Cells};
pub(crate) use crowding::{is_affordable, largest_exact_radius, HANDOVER_FRACTION};
pub use depths::exact_depths;
pub(crate) use depths::sample_depths;
pub(crate) use free_area::FreeArea;
pub(crate) use lags::Lags;
pub(crate) use numbering::Numbering;
pub(crate) use pixels::POINTS_PER_EXACT_STEP;
pub(crate) use raster::{Birth, History};
pub use rescale::rescale_intervals;
pub(crate) use rings::Rings;
pub(crate) use train::{gap_after, Train};

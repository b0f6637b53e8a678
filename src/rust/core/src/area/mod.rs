//! The free area: how much of the window escapes the survivors, as they are born.
//!
//! [`FreeArea`] gives it for flat discs in any order of birth. A [`Train`] has its order fixed, and
//! takes any kernel.

mod crowding;
mod free_area;
mod intervals;
mod lags;
mod numbering;
mod raster;
mod rescale;
mod source;
mod stamp;
mod train;

pub(crate) use crowding::{is_affordable, is_past_handover, most_overlaps};
pub(crate) use free_area::{disc_radii, largest_exact_radius, offset, FreeArea};
pub(crate) use lags::Lags;
pub(crate) use numbering::Numbering;
pub(crate) use raster::RasterArea;
pub use rescale::rescale_intervals;
pub(crate) use stamp::Stamps;
pub(crate) use train::{gap_after, Train};

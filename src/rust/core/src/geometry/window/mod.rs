//! Boxes and polygons, and the pixels that cover them.

mod cuboid;
mod edge;
mod polygon;
mod raster;
mod region;
mod trapezoids;

pub use cuboid::{Cuboid, Window};
pub use edge::Edge;
pub use polygon::Polygon;
pub(super) use raster::Sliver;
pub use raster::{Raster, Weights};
pub use region::Region;

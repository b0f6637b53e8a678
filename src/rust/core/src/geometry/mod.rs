//! Windows of observation, the search for a point's neighbours, and the *cells* into which
//! overlapping discs cut a window. A cell is the part of the window that one particular set of
//! discs covers.

mod discs;
mod lists;
mod point;
mod points;
mod window;

pub use discs::{free_area, Arrangement, Depths, Discs, Outline, PatternDiscs, Selection};
pub use lists::Lists;
pub use point::{distance_squared, resize, AnyPoint, Point};
pub use points::{too_many_pairs, Buckets, Grid, Neighbour, Neighbours, Pattern, MAX_PAIRS};
pub use window::{Cuboid, Edge, Polygon, Raster, Region, Weights, Window};

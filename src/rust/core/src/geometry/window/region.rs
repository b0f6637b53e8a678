//! The window of a pattern: a polygon in the plane, and a box in any other dimension.

use std::ops::Deref;
use std::sync::Arc;

use super::cuboid::{Cuboid, Window};
use super::polygon::Polygon;
use crate::base::error::{ensure, Result};
use crate::base::random::Rng;
use crate::geometry::point::{resize, Point};

#[derive(Clone)]
pub struct Region<const D: usize> {
    /// The bounding box, which outside the plane is the window itself.
    frame: Cuboid<D>,
    /// The boundary, which is present if and only if D is 2.
    polygon: Option<Arc<Polygon>>,
}

impl<const D: usize> Region<D> {
    /// Makes a window from a box. This fails in the plane, where even a rectangle must be a
    /// polygon.
    pub fn from_box(frame: Cuboid<D>) -> Result<Self> {
        // A box of more than three dimensions may leave its last axes unused, with sides of zero.
        let is_sound = |k: usize| {
            frame.low[k].is_finite()
                && if k < frame.axes() { frame.side(k) > 0.0 } else { frame.side(k) == 0.0 }
        };
        let volume = frame.volume();
        ensure(
            D != 2 && (0..D).all(is_sound) && volume > 0.0 && volume.is_finite(),
            "The window must have a positive, finite volume.",
        )?;
        Ok(Self { frame, polygon: None })
    }

    /// The region as a planar one, or None in any other dimension.
    pub fn planar(&self) -> Option<Region<2>> {
        let polygon = self.polygon.as_ref()?;
        Some(Region { frame: polygon.frame(), polygon: Some(Arc::clone(polygon)) })
    }

    pub fn from_polygon(polygon: Polygon) -> Result<Self> {
        ensure(D == 2, "A polygon is a window only in the plane.")?;
        let Cuboid { low, high } = polygon.frame();
        let frame = Cuboid { low: resize(&low), high: resize(&high) };
        Ok(Self { frame, polygon: Some(Arc::new(polygon)) })
    }

    #[inline]
    fn polygon(&self) -> Option<&Polygon> {
        // The test of D lets the compiler drop the polygon's code from the other dimensions.
        self.polygon.as_deref().filter(|_| D == 2)
    }
}

impl Deref for Region<2> {
    type Target = Polygon;

    #[inline]
    fn deref(&self) -> &Polygon {
        self.polygon().expect("a planar region is made from a polygon")
    }
}

impl<const D: usize> Window<D> for Region<D> {
    #[inline]
    fn volume(&self) -> f64 {
        self.polygon().map_or_else(|| self.frame.volume(), Polygon::volume)
    }

    fn frame(&self) -> Cuboid<D> {
        self.frame
    }

    #[inline]
    fn contains(&self, point: &Point<D>) -> bool {
        match self.polygon() {
            Some(polygon) => polygon.contains(&resize(point)),
            None => self.frame.contains(point),
        }
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> Point<D> {
        match self.polygon() {
            Some(polygon) => resize(&polygon.draw(rng)),
            None => self.frame.draw(rng),
        }
    }
}

//! The trait of windows, and the box, which is a window in any dimension.

use crate::base::random::{between, Rng};
use crate::geometry::point::Point;

pub trait Window<const D: usize>: Sync {
    fn volume(&self) -> f64;
    /// The bounding box.
    fn frame(&self) -> Cuboid<D>;
    /// Whether the window holds a point. A point on the boundary may count as inside or outside.
    fn contains(&self, point: &Point<D>) -> bool;
    /// Draws a point uniformly from the window.
    fn draw(&self, rng: &mut Rng) -> Point<D>;
}

/// A box with sides along the axes, given by its lowest and highest corners. If D is above three,
/// the last sides may be zero, and those axes are then treated as absent. So the code that is
/// compiled for one large D serves boxes of any dimension from four to D.
#[derive(Clone, Copy, Debug)]
pub struct Cuboid<const D: usize> {
    pub low: Point<D>,
    pub high: Point<D>,
}

impl<const D: usize> Cuboid<D> {
    /// The smallest box that holds the points; the origin if there are none.
    pub fn around<'a>(mut points: impl Iterator<Item = &'a Point<D>>) -> Self {
        let first = points.next().copied().unwrap_or([0.0; D]);
        let (mut low, mut high) = (first, first);
        for point in points {
            for k in 0..D {
                low[k] = low[k].min(point[k]);
                high[k] = high[k].max(point[k]);
            }
        }
        Self { low, high }
    }

    #[inline]
    pub fn side(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    /// The number of axes that are present.
    #[inline]
    pub fn axes(&self) -> usize {
        if D <= 3 {
            D
        } else {
            3 + (3..D).take_while(|&k| self.side(k) != 0.0).count()
        }
    }

    /// The box with every face moved outwards by `margin`, or inwards if that is negative.
    pub fn grown(&self, margin: f64) -> Self {
        let by = |k: usize| if k < self.axes() { margin } else { 0.0 };
        Self {
            low: std::array::from_fn(|k| self.low[k] - by(k)),
            high: std::array::from_fn(|k| self.high[k] + by(k)),
        }
    }

    #[inline]
    pub fn centre(&self) -> Point<D> {
        std::array::from_fn(|k| 0.5 * (self.low[k] + self.high[k]))
    }

    /// The intersection of two boxes. If they do not meet, some side of the result is negative.
    #[inline]
    pub fn within(&self, other: &Self) -> Self {
        Self {
            low: std::array::from_fn(|k| self.low[k].max(other.low[k])),
            high: std::array::from_fn(|k| self.high[k].min(other.high[k])),
        }
    }

    /// The squared distance between the nearest points of two boxes.
    #[inline]
    pub fn gap_squared(&self, other: &Self) -> f64 {
        let gap =
            |k: usize| (self.low[k] - other.high[k]).max(other.low[k] - self.high[k]).max(0.0);
        (0..D).map(|k| gap(k) * gap(k)).sum()
    }

    /// The part of the box that is within `radius` of `centre` along every axis. The centre must be
    /// in the box.
    #[inline]
    pub fn near(&self, centre: &Point<D>, radius: f64) -> Self {
        Self {
            low: std::array::from_fn(|k| self.low[k].max(centre[k] - radius)),
            high: std::array::from_fn(|k| self.high[k].min(centre[k] + radius)),
        }
    }
}

impl<const D: usize> Window<D> for Cuboid<D> {
    #[inline]
    fn volume(&self) -> f64 {
        (0..self.axes()).map(|k| self.side(k)).product()
    }

    fn frame(&self) -> Cuboid<D> {
        *self
    }

    #[inline]
    fn contains(&self, point: &Point<D>) -> bool {
        (0..D).all(|k| self.low[k] <= point[k] && point[k] <= self.high[k])
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> Point<D> {
        std::array::from_fn(|k| between(self.low[k], self.high[k], rng))
    }
}

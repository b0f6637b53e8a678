//! One straight edge of a polygon.

use crate::geometry::point::{cross, dot, minus, Point};

/// A piece of boundary, with the window on its left.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub from: Point<2>,
    pub to: Point<2>,
    pub length: f64,
    /// The unit vector from `from` towards `to`.
    pub direction: Point<2>,
}

impl Edge {
    pub fn new(from: Point<2>, to: Point<2>) -> Self {
        let step = minus(to, from);
        let length = step[0].hypot(step[1]);
        Self { from, to, length, direction: step.map(|x| x / length) }
    }

    /// The point at a distance `along` from the start.
    #[inline]
    pub fn at(&self, along: f64) -> Point<2> {
        [0, 1].map(|k| self.from[k] + along * self.direction[k])
    }

    /// A point's signed distances along the edge's line from the start, and to the left of that
    /// line.
    #[inline]
    pub fn coordinates(&self, point: Point<2>) -> (f64, f64) {
        let offset = minus(point, self.from);
        (dot(self.direction, offset), cross(self.direction, offset))
    }

    /// The lowest and highest y.
    pub(super) fn heights(&self) -> (f64, f64) {
        (self.from[1].min(self.to[1]), self.from[1].max(self.to[1]))
    }

    /// The x at which the edge's line has the height `y`. The edge must not be horizontal.
    #[inline]
    pub(super) fn x_at(&self, y: f64) -> f64 {
        let step = minus(self.to, self.from);
        self.from[0] + step[0] * ((y - self.from[1]) / step[1])
    }
}

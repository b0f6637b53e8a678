//! One circle, cut into arcs by other circles, by the edges of the window and by the borders of any
//! pixels. The arcs serve to compute areas by Green's theorem. Angles run anticlockwise from -pi to
//! pi, so the circle starts and ends at its leftmost point.
//!
//! The two curves that meet at a crossing compute the same point for it, by symmetric formulas, so
//! the boundaries of regions join up to within rounding even where curves touch. Crossings that
//! rounding puts in the wrong order lie together, and the arc between them has no length to speak
//! of.

use std::f64::consts::{FRAC_PI_2, TAU};

use wide::f64x4;

use crate::base::interrupt::poll;
use crate::base::numeric::dot;
use crate::geometry::point::{cross, minus, Point};
use crate::geometry::window::{Raster, Sliver, Window};

/// What changes at a crossing, going anticlockwise.
#[derive(Clone, Copy)]
pub(super) enum Change {
    /// The circle enters or leaves the other disc with this index in [`Circle::others`].
    Disc(u32),
    /// The circle enters (1) or leaves (-1) the window.
    Window(i32),
    /// The circle passes into another pixel.
    Pixel,
}

/// A point at which another curve crosses the circle.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    angle: f64,
    /// The crossing's offset from the circle's centre.
    offset: Point<2>,
    /// The integral of (x dy - y dx) / 2 along an arc is the difference in potential between the
    /// arc's ends. An arc that passes the leftmost point needs the disc's area added.
    pub potential: f64,
    pub change: Change,
}

/// The number of low bits of a sort key that hold a crossing's index. The higher bits hold its
/// angle, in fixed point.
const INDEX_BITS: u32 = 22;

#[derive(Default)]
pub(super) struct Circle {
    centre: Point<2>,
    radius: f64,
    /// The index of each disc that covers some of the circle, and whether it covers the leftmost
    /// point. The caller appends the discs that contain the whole circle, after
    /// [`Self::cross_discs`].
    pub others: Vec<(u32, bool)>,
    /// Four columns that describe the discs whose circles cross this one: the x and y offsets of
    /// their centres from this centre, the distances between the centres, and their radii. These
    /// discs come first in `others`, in the same order.
    crossers: [Vec<f64>; 4],
    /// The crossings, in the order in which they were found.
    crossings: Vec<Crossing>,
    /// A sort key for each crossing, as [`INDEX_BITS`] describes.
    order: Vec<u64>,
}

impl Circle {
    #[inline]
    pub fn reset(&mut self, centre: Point<2>, radius: f64) {
        (self.centre, self.radius) = (centre, radius);
        self.others.clear();
        self.crossers.iter_mut().for_each(Vec::clear);
        self.crossings.clear();
        self.order.clear();
    }

    /// Notes a disc whose circle crosses this one. Call [`Self::cross_discs`] after the last.
    #[inline]
    pub fn add_crosser(&mut self, id: u32, centre: Point<2>, distance: f64, radius: f64) {
        let [x, y] = minus(centre, self.centre);
        for (column, value) in self.crossers.iter_mut().zip([x, y, distance, radius]) {
            column.push(value);
        }
        self.others.push((id, false));
    }

    /// Finds the crossings with the discs added so far, two discs and four crossings at a time.
    #[inline]
    pub fn cross_discs(&mut self) {
        let count = self.others.len();
        let radius = f64x4::splat(self.radius);
        let side = f64x4::new([-1.0, 1.0, -1.0, 1.0]);
        for first in (0..count).step_by(2) {
            let second = (first + 1).min(count - 1);
            // Not by `array::map`, which is not inlined across units of compilation.
            let load = |k: usize| {
                let (a, b) = (self.crossers[k][first], self.crossers[k][second]);
                f64x4::new([a, a, b, b])
            };
            let (dx, dy, distance, other) = (load(0), load(1), load(2), load(3));
            // A crossing lies `along` the line of centres and `aside` from it, both as fractions of
            // the distance between the centres. Heron's formula, for the triangle of the two
            // centres and the crossing, gives `aside`.
            let (sum, gap) = (radius + other, radius - other);
            let scale = 0.5 / (distance * distance);
            let along = 0.5 + gap * sum * scale;
            let heron =
                ((sum - distance) * (sum + distance)) * ((distance - gap) * (distance + gap));
            let aside = heron.sqrt() * scale * side;
            let (x, y) = (along * dx - aside * dy, along * dy + aside * dx);
            let (angles, x, y) = (y.atan2(x).to_array(), x.to_array(), y.to_array());

            for (index, lane) in (first..=second).zip([0, 2]) {
                // The other disc covers the arc from the first crossing to the second, which holds
                // the leftmost point if the angle falls along it. Rounding could flip the sign of a
                // `span` near zero, so the test uses another threshold. If `along` is positive, the
                // arc is under half the circle, `span` cannot lie between -pi and 0, and the
                // threshold is -pi / 2. Otherwise `span` cannot lie between 0 and pi, and the
                // threshold is pi / 2.
                let span = angles[lane + 1] - angles[lane];
                self.others[index].1 = span < FRAC_PI_2.copysign(-along.to_array()[lane]);
                for end in [lane, lane + 1] {
                    self.push(angles[end], [x[end], y[end]], Change::Disc(index as u32));
                }
            }
        }
    }

    /// Notes the point at which the circle enters (1) or leaves (-1) the window.
    pub fn cross_window(&mut self, point: Point<2>, turn: i32) {
        let offset = minus(point, self.centre);
        self.push(offset[1].atan2(offset[0]), offset, Change::Window(turn));
    }

    /// Notes the crossings with the borders between pixels.
    pub fn cross_pixels(&mut self, raster: &Raster) {
        let Self { centre, radius, .. } = *self;
        for (axis, middle) in centre.into_iter().enumerate() {
            let mut borders = raster.borders(axis, middle - radius, middle + radius);
            while let Some(first) = borders.next() {
                let second = borders.next();
                let [a, b] = [first - middle, second.unwrap_or(first) - middle];
                let along = f64x4::new([a, a, b, b]);
                let aside = ((radius - along) * (radius + along)).max(f64x4::ZERO).sqrt();
                let aside = aside * f64x4::new([-1.0, 1.0, -1.0, 1.0]);
                let (x, y) = if axis == 0 { (along, aside) } else { (aside, along) };
                let (angles, x, y) = (y.atan2(x).to_array(), x.to_array(), y.to_array());
                for lane in 0..if second.is_some() { 4 } else { 2 } {
                    self.push(angles[lane], [x[lane], y[lane]], Change::Pixel);
                }
            }
        }
    }

    /// Describes an arc that lies within one pixel by that pixel, and by the integrals of dy and of
    /// x dy along it. The arc runs between two crossings, and `wraps` if it passes the leftmost
    /// point.
    #[inline]
    pub fn sliver(&self, raster: &Raster, from: &Crossing, to: &Crossing, wraps: bool) -> Sliver {
        let turn = to.angle - from.angle + if wraps { TAU } else { 0.0 };
        // The point `inner` identifies the pixel. It lies halfway between the middles of the chord
        // and the arc, and so is clear of any border that touches either.
        let middle = [0, 1].map(|k| 0.5 * (from.offset[k] + to.offset[k]));
        let direction = if turn < FRAC_PI_2 {
            let scale = dot(&middle, &middle).sqrt().recip();
            [scale * middle[0], scale * middle[1]]
        } else {
            let (sin, cos) = (to.angle - 0.5 * turn).sin_cos();
            [cos, sin]
        };
        let inner = [0, 1].map(|k| self.centre[k] + 0.5 * (self.radius * direction[k] + middle[k]));
        // The integral of x dy, with x measured from the centre, is half of the radius squared
        // times the angle, plus half the change in x y.
        let corners = to.offset[0] * to.offset[1] - from.offset[0] * from.offset[1];
        let moment = 0.5 * (self.radius * self.radius * turn + corners);
        raster.sliver(&inner, to.offset[1] - from.offset[1], moment, self.centre[0])
    }

    /// Adds a crossing, with its sort key.
    #[inline]
    fn push(&mut self, angle: f64, offset: Point<2>, change: Change) {
        // The angle plus 20 lies between 16 and 24, where all doubles share their first 13 bits.
        // The remaining bits are the number in fixed point.
        let fixed = (angle + 20.0).to_bits() << 13 >> INDEX_BITS;
        self.order.push(fixed << INDEX_BITS | self.crossings.len() as u64);
        let potential = 0.5 * (self.radius * self.radius * angle + cross(self.centre, offset));
        self.crossings.push(Crossing { angle, offset, potential, change });
    }

    /// Sorts the crossings by angle. Call this after the last is added. The user may interrupt
    /// here.
    #[inline]
    pub fn sort(&mut self) {
        poll(32 + 8 * self.order.len());
        self.order.sort_unstable();
    }

    /// The sorted crossings, anticlockwise from the leftmost point.
    #[inline]
    pub fn crossings(&self) -> impl DoubleEndedIterator<Item = &Crossing> + ExactSizeIterator {
        self.order.iter().map(|key| &self.crossings[*key as usize % (1 << INDEX_BITS)])
    }

    /// Returns 1 if the leftmost point is in the window and 0 if not, in agreement with the
    /// crossings.
    ///
    /// The leftmost point itself could lie on the boundary. So the test is made on the longest arc
    /// between crossings of the boundary, and the entries and exits before that arc are then
    /// undone. The point tested is at the golden section of the arc, and not at its middle, where
    /// in a symmetric layout the circle could touch an edge.
    pub fn first_winding(&self, window: &impl Window<2>) -> i32 {
        let turns = || {
            self.crossings().filter_map(|crossing| match crossing.change {
                Change::Window(turn) => Some((crossing.angle, turn)),
                Change::Disc(_) | Change::Pixel => None,
            })
        };
        let mut from = turns().next_back().map_or(0.0, |(angle, _)| angle - TAU);
        let (mut longest, mut probe, mut turned, mut turned_at_probe) = (0.0, 1.0, 0, 0);
        for (to, turn) in turns() {
            if to - from > longest {
                longest = to - from;
                (probe, turned_at_probe) = (from + 0.381_966 * longest, turned);
            }
            turned += turn;
            from = to;
        }
        let (sin, cos) = f64::sin_cos(probe);
        let point = [self.centre[0] + self.radius * cos, self.centre[1] + self.radius * sin];
        i32::from(window.contains(&point)) - turned_at_probe
    }
}

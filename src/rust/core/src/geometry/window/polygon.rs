//! A planar window given by the edges of its boundary, each with the window on its left.
//! Rectangles, windows with holes or several parts, and unions of pixels are all alike here.

use std::sync::OnceLock;

use super::cuboid::{Cuboid, Window};
use super::edge::Edge;
use super::trapezoids::Trapezoids;
use crate::base::error::{ensure, Result};
use crate::base::interrupt::poll;
use crate::base::random::Rng;
use crate::geometry::lists::Lists;
use crate::geometry::point::{cross, minus, Point};

pub struct Polygon {
    edges: Vec<Edge>,
    area: f64,
    /// The bounding box.
    frame: Cuboid<2>,
    /// Whether the polygon is its own bounding box.
    fills_frame: bool,
    /// The indices of the edges that meet each of several horizontal strips of equal height, so
    /// that [`Window::contains`] need test only a few edges.
    strips: Lists<u32>,
    /// The polygon cut into trapezoids for uniform draws, once the first draw needs them.
    trapezoids: OnceLock<Trapezoids>,
}

impl Polygon {
    /// Builds a polygon from the two ends of each edge. The edges may come in any order.
    pub fn new(ends: impl Iterator<Item = [Point<2>; 2]>) -> Result<Self> {
        let edges: Vec<Edge> =
            ends.filter(|[from, to]| from != to).map(|[from, to]| Edge::new(from, to)).collect();
        let frame = Cuboid::around(edges.iter().flat_map(|edge| [&edge.from, &edge.to]));
        // The shoelace formula.
        let area: f64 = edges
            .iter()
            .map(|edge| 0.5 * cross(minus(edge.from, frame.low), minus(edge.to, frame.low)))
            .sum();
        ensure(area > 0.0 && area.is_finite(), "The window must have a positive, finite area.")?;
        ensure(is_closed(&edges), "The boundary of the window must be closed.")?;

        // The number of strips is chosen so that an edge spans about four strips' height, on
        // average.
        let climb: f64 = edges.iter().map(|edge| (edge.to[1] - edge.from[1]).abs()).sum();
        let count = (4.0 * edges.len() as f64 * frame.side(1) / climb) as usize + 1;
        let mut strips = Lists::default();
        let meetings = edges.iter().enumerate().flat_map(|(id, edge)| {
            let (low, high) = edge.heights();
            (strip_at(&frame, count, low)..=strip_at(&frame, count, high))
                .map(move |b| (b, id as u32))
        });
        strips.refill(count, meetings);

        let fills_frame = edges.len() == 4 && area >= frame.volume() * (1.0 - 1e-14);
        Ok(Self { edges, area, frame, fills_frame, strips, trapezoids: OnceLock::new() })
    }

    #[inline]
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }
}

/// Whether as many edges leave each vertex as reach it. Adding zero turns -0.0 into 0.0, so that
/// their bits compare equal.
fn is_closed(edges: &[Edge]) -> bool {
    let sorted = |end: fn(&Edge) -> Point<2>| {
        let mut ends: Vec<_> = edges.iter().map(|e| end(e).map(|x| (x + 0.0).to_bits())).collect();
        ends.sort_unstable();
        ends
    };
    sorted(|edge| edge.from) == sorted(|edge| edge.to)
}

/// The index of the strip that holds the height `y`, if the frame is cut into `count` strips.
#[inline]
fn strip_at(frame: &Cuboid<2>, count: usize, y: f64) -> usize {
    (((y - frame.low[1]) / frame.side(1) * count as f64) as usize).min(count - 1)
}

impl Window<2> for Polygon {
    fn volume(&self) -> f64 {
        self.area
    }

    fn frame(&self) -> Cuboid<2> {
        self.frame
    }

    /// Ray casting: a ray to the right from an inner point crosses the boundary an odd number of
    /// times.
    #[inline]
    fn contains(&self, point: &Point<2>) -> bool {
        let framed = self.frame.contains(point);
        if self.fills_frame || !framed {
            return framed;
        }
        let [x, y] = *point;
        let edges = &self.strips[strip_at(&self.frame, self.strips.len(), y)];
        // Check now and then whether the user has interrupted.
        poll(edges.len());
        let crossings = edges
            .iter()
            .map(|&id| &self.edges[id as usize])
            .filter(|edge| (edge.from[1] > y) != (edge.to[1] > y) && edge.x_at(y) > x);
        crossings.count() % 2 == 1
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> Point<2> {
        poll(8);
        if self.fills_frame {
            return self.frame.draw(rng);
        }
        self.trapezoids.get_or_init(|| Trapezoids::new(&self.edges)).draw(rng)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::stream;
    use crate::testing::{any_window, seeded, winds_round};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn contains_agrees_with_the_winding_number(window in any_window(), seed: u64) {
            let mut rng = stream(seed, 0);
            for _ in 0..200 {
                let point = window.frame().grown(0.5).draw(&mut rng);
                prop_assert_eq!(window.contains(&point), winds_round(&window, point));
            }
        }

        /// Compares the area, and the fraction of draws that fall in a random box, with rejection
        /// sampling from the bounding box.
        #[test]
        fn draws_are_uniform(window in any_window(), seed: u64) {
            let (mut rng, frame, size) = (stream(seed, 0), window.frame(), 4000);
            let probe = Cuboid::around([frame.draw(&mut rng), frame.draw(&mut rng)].iter());
            let (mut inside, mut rejected_in_probe, mut drawn_in_probe) = (0.0, 0.0, 0.0);
            for _ in 0..size {
                let drawn = window.draw(&mut rng);
                prop_assert!(winds_round(&window, drawn));
                drawn_in_probe += f64::from(u8::from(probe.contains(&drawn)));
                let tried = frame.draw(&mut rng);
                if winds_round(&window, tried) {
                    inside += 1.0;
                    rejected_in_probe += f64::from(u8::from(probe.contains(&tried)));
                }
            }
            let size = f64::from(size);
            let filled = (window.volume() / frame.volume()).min(1.0);
            let error = (filled * (1.0 - filled) / size).sqrt();
            prop_assert!((inside / size - filled).abs() <= 5.0 * error + 1e-12);
            let pooled = (drawn_in_probe + rejected_in_probe) / (size + inside);
            let error = (pooled * (1.0 - pooled) * (1.0 / size + 1.0 / inside)).sqrt();
            prop_assert!((drawn_in_probe / size - rejected_in_probe / inside).abs() <= 5.0 * error);
        }
    }

    #[test]
    fn a_window_without_area_is_refused() {
        assert!(Polygon::new(std::iter::empty()).is_err());
        assert!(Polygon::new([[[0.0, 0.0], [f64::NAN, 1.0]]].into_iter()).is_err());
    }
}

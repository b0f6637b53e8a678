//! Uniform points in a polygon, without rejection, however little of its bounding box it fills.

use super::edge::Edge;
use crate::base::numeric::sort_by_number;
use crate::base::random::{between, uniform, Rng};
use crate::geometry::point::Point;

/// The part of the window between two edges and two heights.
struct Trapezoid {
    left: Edge,
    right: Edge,
    bottom: f64,
    top: f64,
}

impl Trapezoid {
    /// The widths at the bottom and at the top.
    fn widths(&self) -> [f64; 2] {
        [self.bottom, self.top].map(|y| (self.right.x_at(y) - self.left.x_at(y)).max(0.0))
    }

    fn area(&self) -> f64 {
        let [below, above] = self.widths();
        0.5 * (below + above) * (self.top - self.bottom)
    }

    fn draw(&self, rng: &mut Rng) -> Point<2> {
        // The height has a linear density: a mixture of a rising and a falling triangle.
        let [below, above] = self.widths();
        let rising = uniform(rng).sqrt();
        let height = if uniform(rng) * (below + above) < above { rising } else { 1.0 - rising };
        let y = self.bottom + height * (self.top - self.bottom);
        [between(self.left.x_at(y), self.right.x_at(y), rng), y]
    }
}

pub struct Trapezoids {
    pieces: Vec<Trapezoid>,
    cumulative_area: Vec<f64>,
}

impl Trapezoids {
    /// Cuts a polygon into trapezoids, by a sweep upwards. A trapezoid grows for as long as the
    /// same two edges face each other, so there are about as many trapezoids as edges.
    pub fn new(edges: &[Edge]) -> Self {
        let mut heights: Vec<f64> = edges.iter().map(|edge| edge.from[1]).collect();
        heights.sort_by(f64::total_cmp);
        heights.dedup();
        // The edges that the sweep has not yet reached, with the lowest last.
        let mut waiting: Vec<usize> = (0..edges.len()).collect();
        sort_by_number(&mut waiting, |&edge| -edges[edge].heights().0);

        let mut pieces: Vec<Trapezoid> = Vec::new();
        // For each edge, the latest trapezoid that has it on the left: the index of that
        // trapezoid's right edge, and its own index.
        let mut latest: Vec<Option<(usize, usize)>> = vec![None; edges.len()];
        // The edges that cross the current slab. From left to right, they enter and leave the
        // polygon in turn.
        let mut active: Vec<usize> = Vec::new();
        for slab in heights.windows(2) {
            let (bottom, top) = (slab[0], slab[1]);
            let still_waiting = waiting.partition_point(|&id| edges[id].heights().0 > bottom);
            active.extend(waiting.drain(still_waiting..));
            active.retain(|&id| edges[id].heights().1 > bottom);
            let middle = 0.5 * (bottom + top);
            active.sort_by(|&a, &b| edges[a].x_at(middle).total_cmp(&edges[b].x_at(middle)));
            for pair in active.chunks_exact(2) {
                let (left, right) = (pair[0], pair[1]);
                match latest[left] {
                    Some((facing, piece)) if facing == right && pieces[piece].top == bottom => {
                        pieces[piece].top = top;
                    }
                    _ => {
                        latest[left] = Some((right, pieces.len()));
                        let (left, right) = (edges[left], edges[right]);
                        pieces.push(Trapezoid { left, right, bottom, top });
                    }
                }
            }
        }

        let cumulative_area = pieces
            .iter()
            .scan(0.0, |sum, piece| {
                *sum += piece.area();
                Some(*sum)
            })
            .collect();
        Self { pieces, cumulative_area }
    }

    pub fn draw(&self, rng: &mut Rng) -> Point<2> {
        let last = self.pieces.len() - 1;
        let target = uniform(rng) * self.cumulative_area[last];
        self.pieces[self.cumulative_area[..last].partition_point(|&sum| sum <= target)].draw(rng)
    }
}

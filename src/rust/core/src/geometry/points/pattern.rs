//! A point pattern with its window, and cached lists of each point's neighbours, which the samplers
//! reuse as the radius changes. A `reach` is the distance up to which neighbours are wanted or
//! listed.

use super::grid::Grid;
use crate::base::error::{ensure, Error, Result};
use crate::base::interrupt::poll;
use crate::geometry::lists::Lists;
use crate::geometry::point::Point;
use crate::geometry::window::{Region, Window};

/// The most ordered pairs that the lists of neighbours may hold together, which take 800 MB.
pub const MAX_PAIRS: usize = 50_000_000;

/// The error for exceeding [`MAX_PAIRS`]. Its message counts unordered pairs.
pub fn too_many_pairs() -> Error {
    Error::TooManyPairs { limit: MAX_PAIRS / 2 }
}

pub struct Pattern<const D: usize = 2> {
    pub points: Vec<Point<D>>,
    pub window: Region<D>,
    /// The spatial index that finds the points near a location, each with its squared distance.
    pub grid: Grid<D>,
    /// The side of a cube that holds one point on average.
    pub spacing: f64,
}

impl<const D: usize> Pattern<D> {
    pub fn new(points: Vec<Point<D>>, window: Region<D>) -> Result<Self> {
        ensure(points.iter().flatten().all(|x| x.is_finite()), "Coordinates must be finite.")?;
        let volume_per_point = window.volume() / points.len().max(1) as f64;
        let spacing = volume_per_point.powf(1.0 / window.frame().axes() as f64);
        let grid = Grid::new(&points, spacing);
        Ok(Self { points, window, grid, spacing })
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// The smallest distance between two points; infinite if there are not two.
    pub fn closest_distance(&self) -> f64 {
        let mut radius = self.spacing;
        while self.len() > 1 && radius.is_finite() {
            let mut best = f64::INFINITY;
            for (i, point) in self.points.iter().enumerate() {
                self.grid.near(point, radius.min(best.sqrt()), |j, square| {
                    if j != i {
                        best = best.min(square);
                    }
                });
            }
            if best.is_finite() {
                return best.sqrt();
            }
            radius *= 2.0;
        }
        f64::INFINITY
    }

    /// The number of unordered pairs strictly within `radius`.
    pub fn count_pairs(&self, radius: f64) -> usize {
        let mut count = 0;
        for (i, point) in self.points.iter().enumerate() {
            self.grid.near(point, radius, |j, _| count += usize::from(j < i));
        }
        count
    }

    /// Fails at once if a sample of the points suggests that more than twice [`MAX_PAIRS`] ordered
    /// pairs lie within `reach`.
    pub fn check_pairs(&self, reach: f64) -> Result<()> {
        let count = self.len();
        if count.saturating_mul(count) > MAX_PAIRS
            && self.crowding(reach, 1) * count as f64 > 2.0 * MAX_PAIRS as f64
        {
            return Err(too_many_pairs());
        }
        Ok(())
    }

    /// The power mean, `mean(n^power)^(1 / power)`, of the number n of other points within `radius`
    /// of a point. The mean is over at most 1,024 points, at equal steps of their index.
    pub fn crowding(&self, radius: f64, power: i32) -> f64 {
        let (mut sampled, mut sum) = (0_u32, 0.0);
        for (i, point) in self.points.iter().enumerate().step_by(self.len() / 1024 + 1) {
            let mut neighbours = 0_u32;
            self.grid.near(point, radius, |j, _| neighbours += u32::from(j != i));
            (sampled, sum) = (sampled + 1, sum + f64::from(neighbours).powi(power));
        }
        (sum / f64::from(sampled.max(1))).powf(1.0 / f64::from(power))
    }

    /// The largest radius, to within 10%, for which the test `affordable` is true, but no more than
    /// `wanted` or the diagonal of the window's bounding box. The test should hold for all radii
    /// below some bound. Returns zero if it fails even for a tiny radius.
    pub fn largest_affordable(&self, wanted: f64, affordable: &dyn Fn(f64) -> bool) -> f64 {
        const STEP: f64 = 1.1;
        let frame = self.window.frame();
        let wanted = wanted.min((0..D).map(|axis| frame.side(axis)).fold(0.0, f64::hypot));
        let mut radius = wanted.min(self.spacing);
        while !affordable(radius) {
            if radius < 1e-4 * self.spacing {
                return 0.0;
            }
            radius /= 2.0;
        }
        while radius < wanted && affordable(wanted.min(STEP * radius)) {
            radius = wanted.min(STEP * radius);
        }
        radius
    }
}

/// Another point, or an edge of the window, and how far it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Neighbour {
    pub distance: f64,
    /// The index of the point in its pattern, or of the edge in its polygon.
    pub id: u32,
}

fn sort_by_distance(list: &mut [Neighbour]) {
    poll(list.len());
    list.sort_unstable_by_key(|near| (near.distance.to_bits(), near.id));
}

/// The start of a sorted list, up to but not including the distance `radius`.
#[inline]
fn within(list: &[Neighbour], radius: f64) -> &[Neighbour] {
    &list[..list.iter().take_while(|near| near.distance < radius).count()]
}

/// What lies near each point of one pattern, nearest first.
///
/// The lists are a cache. Each is complete up to its reach, which grows on demand, and no answer
/// depends on how far it has grown.
#[derive(Default)]
pub struct Neighbours {
    /// For each point, the other points near it.
    points: Lists<Neighbour>,
    points_reach: f64,
    /// For each point, the edges of a planar window near it.
    edges: Lists<Neighbour>,
    edges_reach: f64,
    /// The distances between unordered pairs of points, in increasing order.
    pairs: Vec<f64>,
    pairs_reach: f64,
}

/// A slightly longer reach than is asked for, so that a drifting radius seldom forces a rebuild.
/// The result is positive even for a reach of zero, because zero marks an empty cache.
fn with_room(reach: f64) -> f64 {
    1.1 * reach + 1e-100
}

impl Neighbours {
    /// Empties the cache for use with another pattern, and keeps the memory.
    pub fn forget(&mut self) {
        (self.points_reach, self.edges_reach, self.pairs_reach) = (0.0, 0.0, 0.0);
    }

    /// Makes [`Self::points`] valid up to `reach`.
    pub fn find_points<const D: usize>(&mut self, pattern: &Pattern<D>, reach: f64) -> Result<()> {
        if reach < self.points_reach {
            return Ok(());
        }
        self.points_reach = 0.0;
        self.points.clear();
        pattern.check_pairs(reach)?;
        for (i, point) in pattern.points.iter().enumerate() {
            // Search slightly further, so that rounding in the squared distances loses no point.
            pattern.grid.near(point, with_room(reach) * (1.0 + 1e-12), |j, square| {
                if j != i {
                    self.points.push(Neighbour { distance: square.sqrt(), id: j as u32 });
                }
            });
            sort_by_distance(self.points.open());
            self.points.close();
            if self.points.items().len() > MAX_PAIRS {
                return Err(too_many_pairs());
            }
        }
        self.points_reach = with_room(reach);
        Ok(())
    }

    /// The other points strictly within `radius` of a point.
    #[inline]
    pub fn points(&self, point: usize, radius: f64) -> &[Neighbour] {
        debug_assert!(radius <= self.points_reach);
        within(&self.points[point], radius)
    }

    /// The distance from a point to the nearest other point whose index passes the test `wanted`,
    /// if one is strictly within `radius`.
    #[inline]
    pub fn nearest(&self, point: usize, radius: f64, wanted: impl Fn(u32) -> bool) -> Option<f64> {
        debug_assert!(radius <= self.points_reach);
        let mut close = self.points[point].iter().take_while(|near| near.distance < radius);
        close.find(|near| wanted(near.id)).map(|near| near.distance)
    }

    /// The distances between unordered pairs, in increasing order, strictly below `reach`.
    pub fn pair_distances<const D: usize>(
        &mut self,
        pattern: &Pattern<D>,
        reach: f64,
    ) -> Result<&[f64]> {
        if reach > self.pairs_reach {
            self.find_points(pattern, with_room(reach))?;
            self.pairs_reach = with_room(reach);
            self.pairs.clear();
            for (list, i) in self.points.iter().zip(0..) {
                let later = within(list, self.pairs_reach).iter().filter(|near| near.id > i);
                self.pairs.extend(later.map(|near| near.distance));
            }
            self.pairs.sort_unstable_by_key(|distance| distance.to_bits());
        }
        Ok(&self.pairs[..self.pairs.partition_point(|&distance| distance < reach)])
    }

    /// Makes [`Self::edges`] valid up to `reach`.
    pub fn find_edges(&mut self, pattern: &Pattern, reach: f64) {
        if reach < self.edges_reach {
            return;
        }
        let reach = with_room(reach);
        let mut near_edges: Vec<(usize, Neighbour)> = Vec::new();
        for (edge, id) in pattern.window.edges().iter().zip(0..) {
            // Search round the middles of short pieces of the edge. So that a point is listed only
            // once, it counts only for the piece nearest to it.
            let pieces = (edge.length / reach.max(pattern.spacing)) as usize + 1;
            let pieces = pieces.min(pattern.len() + 1);
            let step = edge.length / pieces as f64;
            for piece in 0..pieces {
                let middle = edge.at((piece as f64 + 0.5) * step);
                pattern.grid.near(&middle, reach + step, |i, _| {
                    let (along, aside) = edge.coordinates(pattern.points[i]);
                    let foot = along.clamp(0.0, edge.length);
                    let distance = aside.hypot(along - foot);
                    if distance < reach && ((foot / step) as usize).min(pieces - 1) == piece {
                        near_edges.push((i, Neighbour { distance, id }));
                    }
                });
            }
        }
        self.edges.refill(pattern.len(), near_edges.iter().copied());
        (0..pattern.len()).for_each(|i| sort_by_distance(&mut self.edges[i]));
        self.edges_reach = reach;
    }

    /// The edges of the window strictly within `radius` of a point.
    #[inline]
    pub fn edges(&self, point: usize, radius: f64) -> &[Neighbour] {
        debug_assert!(radius <= self.edges_reach);
        within(&self.edges[point], radius)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::distance_squared;
    use crate::testing::{any_pattern, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn neighbours_agree_with_brute_force(
            pattern in any_pattern(),
            reaches in proptest::collection::vec(prop_oneof![Just(1.0), 0.0..4.0], 3),
        ) {
            let (points, n) = (&pattern.points, pattern.len());
            let distance = |i: usize, j: usize| distance_squared(&points[i], &points[j]).sqrt();
            let mut distances: Vec<f64> =
                (0..n).flat_map(|i| (0..i).map(move |j| distance(i, j))).collect();
            distances.sort_by(f64::total_cmp);
            prop_assert_eq!(
                pattern.closest_distance(),
                *distances.first().unwrap_or(&f64::INFINITY)
            );

            let mut neighbours = Neighbours::default();
            for reach in reaches {
                let below = distances.partition_point(|&d| d < reach);
                prop_assert_eq!(
                    neighbours.pair_distances(&pattern, reach).unwrap(),
                    &distances[..below]
                );
                neighbours.find_points(&pattern, reach).unwrap();
                neighbours.find_edges(&pattern, reach);
                for (i, &point) in points.iter().enumerate() {
                    let expected = (0..n).filter(|&j| j != i && distance(i, j) < reach);
                    prop_assert_eq!(neighbours.points(i, reach).len(), expected.count());
                    let expected = pattern.window.edges().iter().filter(|edge| {
                        let (along, aside) = edge.coordinates(point);
                        aside.hypot(along - along.clamp(0.0, edge.length)) < reach
                    });
                    prop_assert_eq!(neighbours.edges(i, reach).len(), expected.count());
                }
            }
        }
    }
}

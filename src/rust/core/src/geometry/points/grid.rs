//! Neighbour search in any dimension.
//!
//! Space is cut into *rows*, which run parallel to the first axis and have equal sides along the
//! other axes. Each row is cut into *buckets* between its own first and last point. The number of
//! buckets thus follows the number of points, not the bounding box. In a [`Grid`], a point's `id`
//! is its index in the slice from which the grid was built.

use std::ops::RangeInclusive;

use wide::{f64x4, CmpLt};

use crate::base::interrupt::poll;
use crate::geometry::lists::Lists;
use crate::geometry::point::Point;
use crate::geometry::window::Cuboid;

struct Row {
    /// The indices of the row's first and last buckets, among the buckets of all rows.
    first_bucket: usize,
    last_bucket: usize,
    /// The first coordinate of the row's first point.
    low: f64,
    /// The reciprocal of a bucket's width.
    buckets_per_unit: f64,
}

impl Row {
    /// The index of the row's bucket that is nearest to `x` along the first axis.
    #[inline]
    fn bucket(&self, x: f64) -> usize {
        let offset = ((x - self.low) * self.buckets_per_unit) as u32 as usize;
        (self.first_bucket + offset).min(self.last_bucket)
    }
}

/// The map from locations to buckets. Locations beyond the points go to the outermost buckets.
struct Layout<const D: usize> {
    /// The lowest corner of the points' bounding box.
    low: Point<D>,
    /// The reciprocal of the distance between rows.
    rows_per_unit: f64,
    /// The number of rows along each axis. The entry for the first axis is one.
    counts: [usize; D],
    rows: Vec<Row>,
    /// The number of buckets in all rows.
    buckets: usize,
}

impl<const D: usize> Layout<D> {
    /// Rows are `height` apart and buckets `width` wide, or larger if most would be empty.
    fn new(points: &[Point<D>], mut height: f64, width: f64) -> Self {
        let frame = Cuboid::around(points.iter());
        let across = |k: usize, height: f64| (frame.side(k) / height).floor() + 1.0;
        height = height.max(f64::MIN_POSITIVE);
        while (1..D).map(|k| across(k, height)).product::<f64>() > points.len() as f64 + 1.0 {
            height *= 1.5;
        }
        let counts = std::array::from_fn(|k| if k == 0 { 1 } else { across(k, height) as usize });
        let mut layout = Self {
            low: frame.low,
            rows_per_unit: 1.0 / height,
            counts,
            rows: Vec::new(),
            buckets: 0,
        };

        let mut rows = Lists::default();
        rows.refill(counts.iter().product(), points.iter().map(|p| (layout.row(p), p[0])));
        for xs in rows.iter() {
            let low = xs.iter().copied().reduce(f64::min).unwrap_or(0.0);
            let length = xs.iter().copied().fold(low, f64::max) - low;
            let count = ((length / width) as usize).min(4 * xs.len()) + 1;
            let buckets_per_unit = if length > 0.0 { count as f64 / length } else { 0.0 };
            let first_bucket = layout.buckets;
            layout.buckets += count;
            layout.rows.push(Row {
                first_bucket,
                last_bucket: layout.buckets - 1,
                low,
                buckets_per_unit,
            });
        }
        layout
    }

    /// The index, counted along one axis, of the rows that hold the coordinate `x`.
    #[inline]
    fn index(&self, axis: usize, x: f64) -> usize {
        (((x - self.low[axis]) * self.rows_per_unit) as u32 as usize).min(self.counts[axis] - 1)
    }

    /// The index in `rows` of the row that holds a point.
    #[inline]
    fn row(&self, point: &Point<D>) -> usize {
        (1..D).rev().fold(0, |row, k| row * self.counts[k] + self.index(k, point[k]))
    }

    #[inline]
    fn bucket(&self, point: &Point<D>) -> usize {
        self.rows[self.row(point)].bucket(point[0])
    }

    /// The indices along each axis of the row that holds a location, once `shift` is added to every
    /// coordinate.
    #[inline]
    fn indices(&self, location: &Point<D>, shift: f64) -> [usize; D] {
        std::array::from_fn(|k| self.index(k, location[k] + shift))
    }

    /// The buckets of a row that lie between two values of the first coordinate.
    #[inline]
    fn run(&self, indices: &[usize; D], from: f64, to: f64) -> RangeInclusive<usize> {
        let row = &self.rows[(1..D).rev().fold(0, |row, k| row * self.counts[k] + indices[k])];
        row.bucket(from)..=row.bucket(to)
    }

    /// Visits runs of consecutive buckets that together hold every point within `radius`.
    #[inline]
    fn runs(&self, centre: &Point<D>, radius: f64, mut visit: impl FnMut(RangeInclusive<usize>)) {
        // Check now and then whether the user has interrupted.
        poll(32);
        let (first, last) = (self.indices(centre, -radius), self.indices(centre, radius));
        let mut at = first;
        loop {
            visit(self.run(&at, centre[0] - radius, centre[0] + radius));
            if !step(&mut at, &first, &last) {
                return;
            }
        }
    }
}

/// Advances `at`, which holds a row's index along each axis, to the next row of the block from
/// `first` to `last`. Returns false after the last row.
#[inline]
fn step<const D: usize>(at: &mut [usize; D], first: &[usize; D], last: &[usize; D]) -> bool {
    let Some(axis) = (1..D).find(|&k| at[k] < last[k]) else { return false };
    at[axis] += 1;
    at[..axis].copy_from_slice(&first[..axis]);
    true
}

/// A fixed set of points, stored bucket by bucket and axis by axis for vector instructions.
pub struct Grid<const D: usize> {
    layout: Layout<D>,
    /// The ids of the points in each bucket.
    ids: Lists<u32>,
    /// The points' coordinates in the order of `ids`, padded so that four values can be read from
    /// any index.
    coordinates: [Vec<f64>; D],
}

impl<const D: usize> Grid<D> {
    /// `spacing` is the typical distance between neighbours. The spacing affects only the speed.
    pub fn new(points: &[Point<D>], spacing: f64) -> Self {
        // To test a few points is quicker than to find the rows round a location, so they get one
        // bucket.
        let few = points.len() < (5 * 3_usize.pow(D as u32 - 1)).min(128);
        let spacing = if few { f64::INFINITY } else { spacing };
        let layout = Layout::new(points, 1.5 * spacing, 0.25 * spacing);
        let mut ids = Lists::default();
        ids.refill(layout.buckets, points.iter().zip(0..).map(|(p, id)| (layout.bucket(p), id)));
        let coordinates = std::array::from_fn(|k| {
            let values = ids.items().iter().map(|&id| points[id as usize][k]);
            values.chain([f64::INFINITY; 4]).collect()
        });
        Self { layout, ids, coordinates }
    }

    /// The squared distances from a centre to the four stored points that begin at `start`.
    #[inline]
    fn squares(&self, start: usize, centre: &Point<D>) -> f64x4 {
        let mut squares = f64x4::ZERO;
        for (axis, &at) in self.coordinates.iter().zip(centre) {
            let x = &axis[start..start + 4];
            let offset = f64x4::new([x[0], x[1], x[2], x[3]]) - at;
            squares += offset * offset;
        }
        squares
    }

    /// Calls `visit` with the id and the squared distance of each point strictly within `radius`.
    #[inline]
    pub fn near(&self, centre: &Point<D>, radius: f64, mut visit: impl FnMut(usize, f64)) {
        // In many dimensions the search costs far more than a dynamic call, so one compiled copy of
        // it serves every caller.
        if D > 3 {
            self.search(centre, radius, &mut visit as &mut dyn FnMut(usize, f64));
        } else {
            self.search(centre, radius, visit);
        }
    }

    fn search(&self, centre: &Point<D>, radius: f64, mut visit: impl FnMut(usize, f64)) {
        let bound = f64x4::splat(radius * radius);
        self.layout.runs(centre, radius, |buckets| {
            let mut start = self.ids.span(*buckets.start()).start;
            let end = self.ids.span(*buckets.end()).end;
            loop {
                let squares = self.squares(start, centre);
                // Of the four points, mask out those beyond the run, and then those too far away.
                let in_run = (1 << (end - start).min(4)) - 1;
                let mut hits = squares.cmp_lt(bound).move_mask() & in_run;
                while hits != 0 {
                    let lane = hits.trailing_zeros() as usize % 4;
                    visit(self.ids.items()[start + lane] as usize, squares.to_array()[lane]);
                    hits &= hits - 1;
                }
                start += 4;
                if start >= end {
                    break;
                }
            }
        });
    }
}

/// A changing set of points, which starts empty. The points are its *members*, and can be searched
/// by location. The caller gives each member its `id`.
pub struct Buckets<const D: usize> {
    layout: Layout<D>,
    /// The id of the member that was last added to each bucket, which heads the bucket's linked
    /// list.
    latest: Vec<u32>,
    /// For each member, the id of the next older member in its bucket.
    previous: Vec<u32>,
}

/// The id that ends a linked list.
const NONE: u32 = u32::MAX;

impl<const D: usize> Buckets<D> {
    /// An empty set, laid out for members that lie about where the `points` do. `reach` is the
    /// typical radius of a search. Both affect only the speed.
    pub fn new(points: &[Point<D>], reach: f64) -> Self {
        let layout = Layout::new(points, reach, reach);
        Self { latest: vec![NONE; layout.buckets], previous: vec![NONE; points.len()], layout }
    }

    pub fn clear(&mut self) {
        self.latest.fill(NONE);
    }

    /// Adds a member at any location, with any `id` that no present member has.
    #[inline]
    pub fn insert(&mut self, id: usize, point: &Point<D>) {
        if id >= self.previous.len() {
            self.previous.resize(id + 1, NONE);
        }
        let latest = &mut self.latest[self.layout.bucket(point)];
        self.previous[id] = std::mem::replace(latest, id as u32);
    }

    /// Removes a member, given the point at which it was inserted.
    pub fn remove(&mut self, id: usize, point: &Point<D>) {
        let (bucket, before) = (self.layout.bucket(point), self.previous[id]);
        let mut later = self.latest[bucket] as usize;
        if later == id {
            self.latest[bucket] = before;
            return;
        }
        while self.previous[later] as usize != id {
            later = self.previous[later] as usize;
        }
        self.previous[later] = before;
    }

    /// Visits every member within `radius` and some beyond, for as long as `visit` returns true.
    #[inline]
    pub fn search(&self, centre: &Point<D>, radius: f64, mut visit: impl FnMut(usize) -> bool) {
        let mut wanted = true;
        self.layout.runs(centre, radius, |buckets| {
            for mut id in self.latest[buckets].iter().copied() {
                while wanted && id != NONE {
                    wanted = visit(id as usize);
                    id = self.previous[id as usize];
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::distance_squared;
    use crate::testing::seeded;
    use proptest::prelude::*;

    /// Coordinates on a coarse lattice, which gives ties, or anywhere, or very close together.
    fn any_point<const D: usize>() -> impl Strategy<Value = Point<D>> {
        let lattice = (-8..8).prop_map(|k| f64::from(k) / 2.0);
        proptest::array::uniform(prop_oneof![lattice, -5.0..5.0, -1e-6..1e-6])
    }

    fn check<const D: usize>(points: &[Point<D>], centre: Point<D>, radius: f64, spacing: f64) {
        let within = |&id: &usize| distance_squared(&points[id], &centre) < radius * radius;
        let expected: Vec<usize> = (0..points.len()).filter(within).collect();

        let mut visited = Vec::new();
        Grid::new(points, spacing).near(&centre, radius, |id, square| {
            assert_eq!(square, distance_squared(&points[id], &centre));
            visited.push(id);
        });
        visited.sort_unstable();
        assert_eq!(visited, expected);

        let mut buckets = Buckets::new(points, spacing);
        (0..points.len()).step_by(2).for_each(|id| buckets.insert(id, &points[id]));
        visited.clear();
        buckets.search(&centre, radius, |id| {
            visited.push(id);
            true
        });
        visited.retain(within);
        visited.sort_unstable();
        assert_eq!(visited, expected.into_iter().filter(|id| id % 2 == 0).collect::<Vec<_>>());
    }

    macro_rules! agrees_with_brute_force {
        ($($name:ident: $dimension:literal),*) => {
            proptest! {
                #![proptest_config(seeded(400))]
                $(#[test]
                fn $name(
                    points in proptest::collection::vec(any_point::<$dimension>(), 0..120),
                    centre in any_point::<$dimension>(),
                    radius in prop_oneof![Just(0.0), Just(1.0), Just(f64::INFINITY), 0.0..6.0],
                    spacing in prop_oneof![Just(0.0), 0.05..3.0],
                ) {
                    check(&points, centre, radius, spacing);
                })*
            }
        };
    }

    agrees_with_brute_force!(on_a_line: 1, in_the_plane: 2, in_space: 3, in_four_dimensions: 4);
}

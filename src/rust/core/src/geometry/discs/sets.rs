//! The two implementations of [`Discs`], which is the input from which the areas under overlapping
//! discs are computed: a disc round every point of a pattern, or a few selected discs.
//!
//! [`Neighbours`] caches, for each point of a pattern, the other points and the window's edges up
//! to some distance. A [`Neighbour`] is the index of a point, disc or edge, with its distance.

use super::outline::Discs;
use crate::base::error::Result;
use crate::geometry::lists::Lists;
use crate::geometry::point::{distance_squared, Point};
use crate::geometry::points::{Neighbour, Neighbours, Pattern};
use crate::geometry::window::Polygon;

/// A radius widened by the rounding error. An edge that only just touches a circle must be found
/// together with the edges that it joins.
fn touching(radius: f64) -> f64 {
    radius + 1e-9 * (radius + 1.0)
}

/// A disc round each point of a pattern.
pub struct PatternDiscs<'a> {
    pattern: &'a Pattern,
    neighbours: &'a Neighbours,
    radii: &'a [f64],
    /// The largest of the radii.
    largest: f64,
    /// The number of discs, from the first, whose centres are in the window.
    inside: usize,
    /// For each disc, the discs that overlap it. If None, they are looked up in `neighbours`.
    overlaps: Option<&'a Lists<Neighbour>>,
}

impl<'a> PatternDiscs<'a> {
    /// Discs with one radius for each point, best when the radii are similar. Extends the cache of
    /// `neighbours` as needed, and fails if that would take too many pairs of points.
    pub fn new(
        pattern: &'a Pattern,
        neighbours: &'a mut Neighbours,
        radii: &'a [f64],
    ) -> Result<Self> {
        let largest = radii.iter().copied().fold(0.0, f64::max);
        Self::find_neighbours(pattern, neighbours, largest)?;
        Ok(Self { pattern, neighbours, radii, largest, inside: radii.len(), overlaps: None })
    }

    /// Discs whose radii may differ a great deal. `overlaps` is a buffer, which is overwritten.
    /// Each overlap is found from the larger disc, so that one very large disc costs no more than
    /// the discs that it touches.
    pub fn unequal(
        pattern: &'a Pattern,
        neighbours: &'a mut Neighbours,
        radii: &'a [f64],
        overlaps: &'a mut Lists<Neighbour>,
    ) -> Self {
        let mut pairs = Vec::new();
        for (disc, (centre, &radius)) in pattern.points.iter().zip(radii).enumerate() {
            pattern.grid.near(centre, touching(2.0 * radius), |other, squared_distance| {
                let (other_radius, distance) = (radii[other], squared_distance.sqrt());
                if (other_radius, other) < (radius, disc)
                    && other_radius > 0.0
                    && distance < radius + other_radius
                {
                    pairs.push((disc, Neighbour { distance, id: other as u32 }));
                    pairs.push((other, Neighbour { distance, id: disc as u32 }));
                }
            });
        }
        overlaps.refill(radii.len(), pairs.iter().copied());
        let largest = radii.iter().copied().fold(0.0, f64::max);
        neighbours.find_edges(pattern, touching(largest));
        Self { pattern, neighbours, radii, largest, inside: radii.len(), overlaps: Some(overlaps) }
    }

    /// Makes the lists of neighbours valid for discs of radius up to `largest`.
    pub fn find_neighbours(pattern: &Pattern, lists: &mut Neighbours, largest: f64) -> Result<()> {
        lists.find_points(pattern, 2.0 * largest)?;
        lists.find_edges(pattern, touching(largest));
        Ok(())
    }

    /// Declares that only the first `count` centres are in the window.
    pub fn with_count_inside(self, count: usize) -> Self {
        Self { inside: count, ..self }
    }
}

impl Discs for PatternDiscs<'_> {
    fn window(&self) -> &Polygon {
        &self.pattern.window
    }

    fn count(&self) -> usize {
        self.radii.len()
    }

    #[inline]
    fn centre(&self, disc: usize) -> Point<2> {
        self.pattern.points[disc]
    }

    #[inline]
    fn radius(&self, disc: usize) -> f64 {
        self.radii[disc]
    }

    #[inline]
    fn neighbours(&self, disc: usize) -> &[Neighbour] {
        match self.overlaps {
            Some(overlaps) => &overlaps[disc],
            None => self.neighbours.points(disc, self.radii[disc] + self.largest),
        }
    }

    #[inline]
    fn edges(&self, disc: usize) -> &[Neighbour] {
        self.neighbours.edges(disc, touching(self.radii[disc]))
    }

    #[inline]
    fn is_inside(&self, disc: usize) -> bool {
        disc < self.inside
    }
}

/// A few discs round points of a pattern, numbered in the order of `discs`. A point may have
/// several.
#[derive(Default)]
pub struct Selection {
    /// For each disc, the index of the point at its centre, and its radius.
    pub discs: Vec<(usize, f64)>,
    /// For each disc, the selected discs that overlap it, as [`Self::on`] last found them.
    overlaps: Lists<Neighbour>,
}

impl Selection {
    /// Finds which of the selected discs overlap when they are centred on a pattern's points, and
    /// returns them as [`Discs`]. The cache of `neighbours` must already hold the edges within the
    /// largest radius.
    pub fn on<'a>(
        &'a mut self,
        pattern: &'a Pattern,
        neighbours: &'a Neighbours,
    ) -> impl Discs + 'a {
        self.overlaps.clear();
        for (index, &(point, radius)) in self.discs.iter().enumerate() {
            for (&(other, other_radius), id) in self.discs.iter().zip(0..) {
                let distance =
                    distance_squared(&pattern.points[point], &pattern.points[other]).sqrt();
                if id as usize != index && distance < radius + other_radius {
                    self.overlaps.push(Neighbour { distance, id });
                }
            }
            self.overlaps.close();
        }
        SelectedDiscs { pattern, neighbours, selection: self }
    }
}

struct SelectedDiscs<'a> {
    pattern: &'a Pattern,
    neighbours: &'a Neighbours,
    selection: &'a Selection,
}

impl Discs for SelectedDiscs<'_> {
    fn window(&self) -> &Polygon {
        &self.pattern.window
    }

    fn count(&self) -> usize {
        self.selection.discs.len()
    }

    fn centre(&self, disc: usize) -> Point<2> {
        self.pattern.points[self.selection.discs[disc].0]
    }

    fn radius(&self, disc: usize) -> f64 {
        self.selection.discs[disc].1
    }

    fn neighbours(&self, disc: usize) -> &[Neighbour] {
        &self.selection.overlaps[disc]
    }

    fn edges(&self, disc: usize) -> &[Neighbour] {
        let (point, radius) = self.selection.discs[disc];
        self.neighbours.edges(point, touching(radius))
    }
}

//! The exact free area of a window under flat discs, as they are born, on a line or in the plane.
//!
//! A *survivor* is a point that was not deleted. Its *shadow* is the disc in which it may delete
//! younger points, and is *flat* if it does so with one probability, `prob`, throughout. The *free
//! area* is the integral over the window of the probability that a new point would survive, and to
//! *close* area is to take it from the free area. Birth times lie between 0 and 1. Any `weights`
//! give the intensity relative to its baseline, and every area is then weighted by them.
//!
//! The discs cut the window into *cells*, each being the part under one set of discs. After k of
//! the n births, the free area `A_k` is the integral of q to the power of the number of discs over
//! a location, with q = 1 - prob. A birth closes `prob * sum_j c_j q^j`, where `c_j` is the area of
//! the new disc that lies under exactly j older ones. So one set of cells and one order of birth
//! give every `A_k` at every `prob`. To *lay* discs is to find their cells, which [`Cells::lay`]
//! does for this case.
//!
//! [`Cells::lay_survivors`] is more general. With a kernel for each pair of types, each type of
//! younger point has a free area of its own, and each disc its own probability. The discs then
//! close their cells in turn. A *core*, within which deletion is certain, is a second disc round
//! the same point. A [`Survival`] holds the survivors of all types, with their birth times and
//! their shadows on one type.

use super::crowding::{overlaps, FEW_OVERLAPS};
use super::intervals::Intervals;
use super::numbering::Numbering;
use crate::base::error::Result;
use crate::base::interrupt::poll;
use crate::geometry::{
    free_area, resize, Arrangement, Lists, Neighbour, Neighbours, Outline, Pattern, PatternDiscs,
    Point, Weights, Window,
};
use crate::mcmc::thresholds::OVERLAPS;
use crate::model::Gridded;
use crate::state::{Shadows, Survival, View};

/// The constant c that is added to each `A_k` when the intensity's baseline is integrated out. It
/// is the `rate` of an exponential distribution that stands in for that baseline's prior. A tiny
/// floor on c keeps the ratios of the sums `A_k + c` finite when no area is free.
pub fn offset(rate: f64, window_area: f64) -> f64 {
    rate.max(1e-18 * window_area)
}

/// The integral over time of the probability of escaping those of some discs that are already born.
/// The discs are listed oldest first.
#[inline]
fn free_time<const D: usize>(discs: &[u32], numbering: Numbering, survival: &Survival<D>) -> f64 {
    // Work from the last birth back. `next` is the following birth, and `after` is the integral
    // from then on, had no disc been born before it.
    let (first, after) = discs.iter().rfold((1.0, 0.0), |(next, after), &disc| {
        let birth = survival.times[numbering.point(disc as usize)];
        let prob = numbering.prob(disc as usize, survival.shadows);
        (birth, (1.0 - prob) * (next - birth + after))
    });
    first + after
}

/// The radii of the survivors' shadows and of any cores, in the order of [`Numbering`]. A disc that
/// lies clear of the window's bounding box along some axis gets a radius of zero.
fn disc_radii<const D: usize>(survival: &Survival<D>) -> Vec<f64> {
    let (numbering, Pattern { points, window, .. }) =
        (Numbering::for_kernel(survival.kernel), survival.pattern);
    let of_disc = |disc: usize| match numbering.radius(disc, survival.shadows) {
        radius if window.frame().grown(radius).contains(&points[numbering.point(disc)]) => radius,
        _ => 0.0,
    };
    (0..numbering.count(points.len())).map(of_disc).collect()
}

/// The cells of the discs that were last laid, with the buffers for computing free areas from them.
#[derive(Default)]
pub struct Cells {
    /// The area of each cell and the discs over it, which [`Self::sort_cells`] puts oldest first.
    arrangement: Arrangement,
    /// The radii of the discs, by which to tell whether they have changed. None until discs are
    /// laid, and always on a line, where the cells are found afresh each time.
    radii: Option<Vec<f64>>,
    /// The survivors' locations, for the same purpose. Only [`Self::lay_survivors`] sets them.
    locations: Vec<Point<2>>,
    /// How many discs there are.
    count: usize,
    /// The map between points and their discs.
    numbering: Numbering,
    /// The cells under each disc. Empty until [`Self::cells_by_point`] is called.
    cells_of_point: Lists<u32>,
    /// A buffer for the discs that overlap each disc.
    overlaps: Lists<Neighbour>,
    /// The buffers for finding cells in the plane.
    outline: Outline,
    /// The buffers for finding cells on a line.
    intervals: Intervals,
    /// The `c_j` of each point.
    coefficients: Lists<f64>,
    /// For each point, the most discs that lie over any of its cells, which is its number of `c_j`.
    depths: Vec<u32>,
    /// A buffer for the area that each point closes, divided by `prob`, or for the area that is
    /// left of each cell.
    closed: Vec<f64>,
    /// The result of [`Self::find_areas`].
    areas: Vec<f64>,
}

impl Cells {
    /// Lays one disc round each point of a planar pattern, and sorts each cell's discs by birth.
    /// The `view` holds the pattern and the chain's state for it, whose radii are used if `radii`
    /// is None. The cells are found again only if the radii have changed.
    pub fn lay(&mut self, view: &mut View, radii: Option<&[f64]>) -> Result<()> {
        let (radii, weights) =
            (radii.unwrap_or(&view.state.radii), view.relative_intensity.weights.as_ref());
        if self.radii.as_deref() == Some(radii) {
            self.reweigh(weights);
        } else {
            let discs = PatternDiscs::new(view.pattern, view.neighbours, radii)?;
            self.arrangement.rebuild(&discs, &mut self.outline, weights);
            radii.clone_into(self.radii.get_or_insert_with(Vec::new));
            self.renumber(radii.len());
            self.find_depths(radii.len());
        }
        self.sort_cells(&view.state.times);
        Ok(())
    }

    /// Finds the cells' areas under other weights, with the same discs. Does nothing if given None.
    pub fn reweigh(&mut self, weights: Option<&Weights>) {
        weights.inspect(|weights| self.arrangement.reweigh(weights));
    }

    /// Notes that the cells are now those of `count` discs, one for each point.
    fn renumber(&mut self, count: usize) {
        (self.count, self.numbering) = (count, Numbering::default());
        self.cells_of_point.clear();
    }

    /// Whether the cells are those of these survivors' discs.
    pub fn has_discs_of<const D: usize>(&self, survival: &Survival<D>) -> bool {
        let locations = survival.pattern.points.iter().map(|location| resize::<2>(location));
        locations.eq(self.locations.iter().copied()) && self.radii == Some(disc_radii(survival))
    }

    /// All the cells, and the list of the cells under each disc.
    pub fn cells_by_point(&mut self) -> (&mut Arrangement, &Lists<u32>) {
        if self.cells_of_point.is_empty() {
            let memberships =
                self.arrangement.members.iter().zip(0..).flat_map(|(members, cell)| {
                    members.iter().map(move |&point| (point as usize, cell))
                });
            self.cells_of_point.refill(self.count, memberships);
        }
        (&mut self.arrangement, &self.cells_of_point)
    }

    /// Whether [`Self::lay_survivors`] is possible and cheap enough. The shadows must be flat
    /// beyond any core, and lie on a line or else in the plane with few discs overlapping each.
    /// `overlaps` estimates that number, here with no floor on the radii.
    pub fn suits<const D: usize>(survival: &Survival<D>) -> bool {
        survival.kernel.is_flat_beyond_core()
            && (D == 1 || (D == 2 && overlaps(survival, 0.0) < OVERLAPS.capped(FEW_OVERLAPS)))
    }

    /// Lays the survivors' shadows and any cores, unless they are laid already. Only the first
    /// `inside` survivors are in the window, and the others lie beyond its edge. In the plane, each
    /// cell's discs are not yet sorted by birth.
    pub fn lay_survivors<const D: usize>(
        &mut self,
        survival: &Survival<D>,
        inside: usize,
        weights: Option<&Weights>,
    ) -> Result<()> {
        if self.has_discs_of(survival) {
            self.reweigh(weights);
            return Ok(());
        }
        let (Survival { pattern, times, .. }, radii) = (survival, &disc_radii(survival));
        self.renumber(radii.len());
        (self.radii, self.numbering) = (None, Numbering::for_kernel(survival.kernel));
        let points = (0..radii.len()).map(|disc| self.numbering.point(disc));
        let Some(window) = pattern.window.planar() else {
            let discs = points.zip(radii).map(|(k, &radius)| (pattern.points[k][0], radius));
            let born = |disc: u32| times[self.numbering.point(disc as usize)];
            self.intervals.lay(
                &mut self.arrangement,
                &pattern.window.frame(),
                discs,
                born,
                weights,
            );
            return Ok(());
        };
        let planar = Pattern::new(points.map(|k| resize(&pattern.points[k])).collect(), window)?;
        let mut neighbours = Neighbours::default();
        let discs = PatternDiscs::unequal(&planar, &mut neighbours, radii, &mut self.overlaps);
        self.arrangement.rebuild(
            &discs.with_count_inside(self.numbering.count(inside)),
            &mut self.outline,
            weights,
        );
        self.locations = pattern.points.iter().map(|location| resize(location)).collect();
        self.radii = Some(radii.clone());
        Ok(())
    }

    /// Finds, for each point, the most discs that lie over any of its cells.
    fn find_depths(&mut self, count: usize) {
        self.depths.clear();
        self.depths.resize(count, 0);
        for members in self.arrangement.members.iter() {
            for &point in members {
                let depth = &mut self.depths[point as usize];
                *depth = (*depth).max(members.len() as u32);
            }
        }
    }

    /// Sorts each cell's discs by the birth `times` of their points, oldest first.
    pub fn sort_cells(&mut self, times: &[f64]) {
        poll(self.arrangement.areas.len());
        for members in self.arrangement.members.iter_mut().filter(|members| members.len() > 1) {
            members.sort_unstable_by_key(|&disc| {
                (times[self.numbering.point(disc as usize)].to_bits(), disc)
            });
        }
    }

    /// The exposure V, which is the integral of the free area over time. Also sorts each cell's
    /// discs by birth.
    pub fn exposure<const D: usize>(&mut self, survival: &Survival<D>) -> f64 {
        self.sort_cells(survival.times);
        let cells = self.arrangement.members.iter().zip(&self.arrangement.areas);
        cells.map(|(discs, area)| area * free_time(discs, self.numbering, survival)).sum()
    }

    /// Sets `sums` to the exposure within each pixel of a `gridded` intensity's raster, without the
    /// weights. The cells must already be sorted.
    pub fn pixel_exposures<const D: usize>(
        &self,
        gridded: &Gridded,
        survival: &Survival<D>,
        sums: &mut Vec<f64>,
    ) {
        let times: Vec<f64> = self
            .arrangement
            .members
            .iter()
            .map(|discs| free_time(discs, self.numbering, survival))
            .collect();
        self.arrangement.integrate(&times, &gridded.raster, &gridded.coverage, sums);
    }

    /// `A_0` to `A_n` when each disc has its own probability. `order` lists the points oldest
    /// first. Each `A_k` is summed backwards from `A_n`, so that no subtraction loses precision.
    pub fn areas_under(&mut self, shadows: &Shadows, order: &[u32]) -> Vec<f64> {
        poll(self.arrangement.areas.len());
        let (mut left, numbering) = (std::mem::take(&mut self.closed), self.numbering);
        let (cells, cells_of_point) = self.cells_by_point();
        left.clone_from(&cells.areas);
        let mut areas = Vec::with_capacity(order.len() + 1);
        for &point in order {
            let close = |disc: usize| {
                let (prob, mut covered) = (numbering.prob(disc, shadows), 0.0);
                for &cell in &cells_of_point[disc] {
                    covered += left[cell as usize];
                    left[cell as usize] *= 1.0 - prob;
                }
                prob * covered
            };
            areas.push(numbering.discs(point as usize).map(close).sum());
        }
        areas.push(left.iter().sum());
        (0..order.len()).rev().for_each(|k| areas[k] += areas[k + 1]);
        self.closed = left;
        areas
    }

    /// Finds the `c_j` of each point. Call this after [`Self::lay`] and before
    /// [`Self::find_areas`].
    pub fn find_coefficients(&mut self) {
        self.coefficients.reset(self.depths.iter().copied(), 0.0);
        for (members, area) in self.arrangement.members.iter().zip(&self.arrangement.areas) {
            for (older, &point) in members.iter().enumerate() {
                self.coefficients[point as usize][older] += area;
            }
        }
    }

    /// Finds each `A_k` when all discs have the same `prob`. `order` lists the points oldest first.
    /// Each `A_k` is summed backwards from `A_n`, so that no subtraction loses precision.
    pub fn find_areas(&mut self, prob: f64, order: &[u32]) {
        poll(self.arrangement.areas.len());
        self.closed.clear();
        // `free_area(c, prob)` is `sum_j c_j q^j`. The arrangement's `depths` are the areas under
        // exactly j discs in all, and so give `A_n`.
        self.closed.extend(self.coefficients.iter().map(|areas| free_area(areas, prob)));
        let mut area = free_area(&self.arrangement.depths.0, prob);
        self.areas.clear();
        self.areas.push(area);
        self.areas.extend(order.iter().rev().map(|&point| {
            area += prob * self.closed[point as usize];
            area
        }));
        self.areas.reverse();
    }

    /// `A_0` to `A_n`, as last found.
    pub fn areas(&self) -> &[f64] {
        &self.areas
    }
}

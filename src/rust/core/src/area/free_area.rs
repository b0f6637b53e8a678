//! How much of the window flat discs leave free as they are born, on a line or in the plane.
//!
//! The discs cut the window into cells. After k births the free area `A_k` is the integral of
//! q^(discs overhead), with q = 1 - prob. A birth closes `prob * sum_j c_j q^j`, where `c_j` is the
//! area of the new disc that lies under exactly j older ones. So one arrangement and one order give
//! every `A_k` at every `prob`. With a trend, every area is weighted by its shape.

use std::f64::consts::PI;

use super::intervals::Intervals;
use crate::base::error::Result;
use crate::geometry::{
    free_area, resize, Arrangement, Lists, Neighbours, Outline, Pattern, PatternDiscs, Weights,
    Window,
};
use crate::model::Gridded;
use crate::state::{Configuration, View};

/// The most discs that may overlap a disc on average, where cells serve for one evaluation.
const MAX_OVERLAPS: f64 = 24.0;

/// The largest radius, up to `wanted`, for which a pattern's cells are affordable. Their cost grows
/// as the cube of the number of discs that overlap each disc.
pub fn largest_exact_radius(pattern: &Pattern, wanted: f64) -> f64 {
    let overlaps = (64.0 * (2000.0 / pattern.len() as f64).powf(0.25)).clamp(MAX_OVERLAPS, 64.0);
    pattern.largest_affordable(wanted, &|radius| pattern.crowding(2.0 * radius, 3) <= overlaps)
}

/// The constant c that is added to each `A_k`: the rate of an exponential prior on the intensity,
/// but enough to keep the ratios of the sums finite.
pub fn offset(rate: f64, window_area: f64) -> f64 {
    rate.max(1e-18 * window_area)
}

/// The integral over time of the probability of escaping discs with these births, oldest first.
#[inline]
fn free_time(births: impl DoubleEndedIterator<Item = f64>, prob: f64) -> f64 {
    // From the last birth back: the integral from that birth on, had nothing come before.
    let (first, after) = births
        .rfold((1.0, 0.0), |(next, after), birth| (birth, (1.0 - prob) * (next - birth + after)));
    first + after
}

#[derive(Default)]
pub struct FreeArea {
    /// Each has its oldest point first.
    pub cells: Arrangement,
    /// The radii of the pattern's own discs, if the cells are theirs.
    radii: Option<Vec<f64>>,
    outline: Outline,
    intervals: Intervals,
    /// The `c_j` of each point.
    coefficients: Lists<f64>,
    depths: Vec<u32>,
    /// The area that each point closes, over `prob`.
    closed: Vec<f64>,
    areas: Vec<f64>,
}

impl FreeArea {
    /// Lays the discs of a planar pattern, with its birth times and the given radii, or else its
    /// own. The cells are found again only if the radii have changed.
    pub fn lay(&mut self, view: &mut View, radii: Option<&[f64]>) -> Result<()> {
        let (radii, weights) = (radii.unwrap_or(&view.state.radii), view.shape.weights.as_ref());
        if self.radii.as_deref() == Some(radii) {
            weights.inspect(|weights| self.cells.reweigh(weights));
        } else {
            let discs = PatternDiscs::new(view.pattern, view.neighbours, radii)?;
            self.cells.rebuild(&discs, &mut self.outline, weights);
            radii.clone_into(self.radii.get_or_insert_with(Vec::new));
            self.find_depths(radii.len());
        }
        self.sort_cells(&view.state.times);
        Ok(())
    }

    /// Whether [`Self::lay_configuration`] is possible, and cheap enough.
    pub fn suits<const D: usize>(survivors: &Configuration<D>) -> bool {
        let overlaps = || {
            let squares: f64 = survivors.radii.iter().map(|radius| radius * radius).sum();
            4.0 * PI * squares / survivors.observed.window.volume()
        };
        survivors.kernel.is_flat() && (D == 1 || (D == 2 && overlaps() < MAX_OVERLAPS))
    }

    /// Lays the discs of any survivors, for [`Self::exposure`].
    pub fn lay_configuration<const D: usize>(
        &mut self,
        survivors: &Configuration<D>,
        weights: Option<&Weights>,
    ) -> Result<()> {
        let (pattern, times, radii) = (survivors.pattern(), &survivors.times, &survivors.radii);
        self.radii = None;
        let Some(window) = pattern.window.planar() else {
            self.intervals.lay(&mut self.cells, pattern, (times, radii), weights);
            return Ok(());
        };
        let planar = Pattern::new(pattern.points.iter().map(|at| resize(at)).collect(), window)?;
        let mut neighbours = Neighbours::default();
        let discs = PatternDiscs::new(&planar, &mut neighbours, radii)?;
        self.cells.rebuild(
            &discs.with_inside(survivors.observed.len()),
            &mut self.outline,
            weights,
        );
        self.sort_cells(times);
        Ok(())
    }

    /// The most discs over any cell of each point.
    fn find_depths(&mut self, count: usize) {
        self.depths.clear();
        self.depths.resize(count, 0);
        for members in self.cells.members.iter() {
            for &point in members {
                let depth = &mut self.depths[point as usize];
                *depth = (*depth).max(members.len() as u32);
            }
        }
    }

    fn sort_cells(&mut self, times: &[f64]) {
        for members in self.cells.members.iter_mut().filter(|members| members.len() > 1) {
            members.sort_unstable_by_key(|&point| (times[point as usize].to_bits(), point));
        }
    }

    /// The [`free_time`] of each cell.
    fn free_times<'a>(&'a self, times: &'a [f64], prob: f64) -> impl Iterator<Item = f64> + 'a {
        let births = |members: &'a [u32]| members.iter().map(|&point| times[point as usize]);
        self.cells.members.iter().map(move |members| free_time(births(members), prob))
    }

    /// V, the integral of the free area over time.
    pub fn exposure(&self, times: &[f64], prob: f64) -> f64 {
        self.free_times(times, prob).zip(&self.cells.areas).map(|(time, area)| area * time).sum()
    }

    /// The same within each pixel, without the weights. Follows [`Self::lay`].
    pub fn pixel_exposures(&self, gridded: &Gridded, view: &View, sums: &mut Vec<f64>) {
        let times: Vec<f64> =
            self.free_times(&view.state.times, view.state.kernel.prob()).collect();
        self.cells.integrate(&times, &gridded.raster, &gridded.coverage, sums);
    }

    /// Prepares for [`Self::find_areas`]. Follows [`Self::lay`].
    pub fn find_coefficients(&mut self) {
        self.coefficients.reset(self.depths.iter().copied(), 0.0);
        for (members, area) in self.cells.members.iter().zip(&self.cells.areas) {
            for (older, &point) in members.iter().enumerate() {
                self.coefficients[point as usize][older] += area;
            }
        }
    }

    /// Finds each `A_k`, given the order of birth. It goes backwards, so that it only ever adds.
    pub fn find_areas(&mut self, prob: f64, order: impl DoubleEndedIterator<Item = usize>) {
        self.closed.clear();
        self.closed.extend(self.coefficients.iter().map(|areas| free_area(areas, prob)));
        let mut area = free_area(&self.cells.depths.0, prob);
        self.areas.clear();
        self.areas.push(area);
        self.areas.extend(order.rev().map(|point| {
            area += prob * self.closed[point];
            area
        }));
        self.areas.reverse();
    }

    /// `A_0` to `A_n`, as last found.
    pub fn areas(&self) -> &[f64] {
        &self.areas
    }
}

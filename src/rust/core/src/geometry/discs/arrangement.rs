//! The window divided into *cells*, each being all that is covered by one particular set of discs.
//!
//! The areas come from Green's theorem. [`Outline::sweep`] visits each *curve*, which is an arc or
//! a piece of the window's edge that separates two cells. It hands the curve's integral to a
//! [`Tally`], with the set of discs (the [`Cover`]) on each side.
//!
//! Areas may be weighted by [`Weights`], a function that is constant on each pixel of a raster. The
//! curves are then cut into [`Sliver`]s, each within one pixel, and kept, so that other weights
//! need no new sweep.

use super::depths::Depths;
use super::outline::{Cover, Discs, Outline, Tally};
use crate::geometry::lists::Lists;
use crate::geometry::window::{Raster, Sliver, Weights, Window};

/// The cells whose discs have the same mean index are spread over this many buckets of the hash
/// table.
const NEARBY_BUCKETS: usize = 2048;

#[derive(Default)]
pub struct Arrangement {
    /// The discs that cover each cell. The first cell is the uncovered one.
    pub members: Lists<u32>,
    /// The area of each cell.
    pub areas: Vec<f64>,
    /// The total area under exactly 0, 1, 2, ... discs.
    pub depths: Depths,
    /// The curves, which are stored only if there are weights.
    boundaries: Boundaries,
    /// For each cell, the hash of its discs and the mean of their indices.
    keys: Vec<(u64, u32)>,
    /// A hash table with double hashing: one more than the index of a cell, or 0 for none. A cell's
    /// first bucket follows the mean index of its discs, so a sweep stays in the processor's cache.
    buckets: Vec<u32>,
    /// The number of discs, or one if there are none.
    discs: usize,
    buckets_per_disc: usize,
}

impl Arrangement {
    /// Finds the cells of some discs. With weights, each cell's area is the integral of the weights
    /// over the cell.
    pub fn rebuild(
        &mut self,
        discs: &impl Discs,
        outline: &mut Outline,
        weights: Option<&Weights>,
    ) {
        self.reset(discs.count());
        let Some(weights) = weights else {
            outline.sweep(discs, self);
            return self.complete(discs.window().volume());
        };
        self.boundaries.clear();
        if weights.raster.pixels() == 1 {
            outline.sweep(discs, self);
            // With one weight for the whole window, a single made-up sliver whose integral is the
            // cell's area can stand for the cell's whole boundary.
            for (cell, &moment) in self.areas.iter().enumerate().skip(1) {
                self.boundaries.slivers.push(Sliver { pixel: 0, rise: 0.0, moment });
                self.boundaries.close();
                self.boundaries.bound(cell, 1.0);
            }
        } else {
            outline.sweep(discs, &mut Tracer { arrangement: self, raster: weights.raster });
        }
        self.reweigh(weights);
    }

    /// Finds the areas under other weights. The cells must have been built with weights on the same
    /// raster.
    pub fn reweigh(&mut self, weights: &Weights) {
        self.areas.fill(0.0);
        for (slivers, Curve { cells: [left, right], .. }) in self.boundaries.curves() {
            let integral: f64 = slivers.iter().map(|sliver| weights.along(sliver)).sum();
            self.areas[*left as usize] += integral;
            self.areas[*right as usize] -= integral;
        }
        self.areas[0] = 0.0;
        self.complete(weights.total);
    }

    /// Sets `sums` to the integral, over the window's part of each pixel, of a function that has
    /// one of the `values`, between 0 and 1, on each cell. `coverage` has the area of each pixel
    /// that is in the window. The cells must have been built with weights on this raster, but the
    /// integral does not use the weights.
    pub fn integrate(
        &self,
        values: &[f64],
        raster: &Raster,
        coverage: &[f64],
        sums: &mut Vec<f64>,
    ) {
        let jumps = self.boundaries.curves().flat_map(|(slivers, Curve { cells, .. })| {
            let jump = values[cells[0] as usize] - values[cells[1] as usize];
            slivers.iter().map(move |&sliver| (sliver, jump))
        });
        raster.integrate_jumps(jumps, sums);
        // The jumps across the curves give the integral of the function less its uncovered value.
        for (sum, area) in sums.iter_mut().zip(coverage) {
            *sum = (*sum + values[0] * area).clamp(0.0, *area);
        }
    }

    /// Removes every cell but the uncovered one, and prepares for this number of discs.
    pub fn reset(&mut self, discs: usize) {
        let expected = self.keys.len().max(discs);
        self.members.clear();
        self.areas.clear();
        self.keys.clear();
        self.discs = discs.max(1);
        self.resize_buckets(expected);
        self.cell(&Cover::default());
    }

    /// Finds the depths and the uncovered area, once the other cells have their areas.
    pub fn complete(&mut self, window_area: f64) {
        self.depths.0.clear();
        for (members, area) in self.members.iter().zip(&mut self.areas) {
            *area = area.max(0.0);
            self.depths.add(members.len(), *area);
        }
        self.depths.complete(window_area);
        self.areas[0] = self.depths.0[0];
    }

    /// The index of the cell with this cover, which is added if it is new.
    #[inline]
    fn cell(&mut self, cover: &Cover) -> usize {
        let key = (cover.key, cover.index_sum / cover.depth.max(1) as u32);
        let bucket = self.find(key);
        if self.buckets[bucket] != 0 {
            return self.buckets[bucket] as usize - 1;
        }
        cover.for_each(|disc| self.members.push(disc));
        self.members.close();
        self.areas.push(0.0);
        self.keys.push(key);
        self.buckets[bucket] = self.keys.len() as u32;
        if 2 * self.keys.len() > self.buckets.len() {
            self.resize_buckets(self.keys.len());
        }
        self.keys.len() - 1
    }

    /// Rebuilds the hash table with room for this number of cells.
    #[cold]
    fn resize_buckets(&mut self, cells: usize) {
        self.buckets.clear();
        self.buckets.resize((4 * cells + 4).next_power_of_two(), 0);
        self.buckets_per_disc = self.buckets.len() / self.discs;
        for cell in 0..self.keys.len() {
            let bucket = self.find(self.keys[cell]);
            self.buckets[bucket] = cell as u32 + 1;
        }
    }

    /// The bucket that holds the cell with this hash and mean index of its discs, or else the empty
    /// bucket where that cell belongs.
    #[inline]
    fn find(&self, (key, index): (u64, u32)) -> usize {
        let (mask, step) = (self.buckets.len() - 1, (key >> 32) as usize % NEARBY_BUCKETS * 2 + 1);
        let mut bucket =
            (index as usize * self.buckets_per_disc + key as usize % NEARBY_BUCKETS) & mask;
        while self.buckets[bucket] != 0 && self.keys[self.buckets[bucket] as usize - 1].0 != key {
            bucket = (bucket + step) & mask;
        }
        bucket
    }
}

impl Tally for Arrangement {
    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, integral: f64) {
        let cell = self.cell(cover);
        self.areas[cell] += sign * integral;
    }
}

/// The curves between the cells, cut into slivers.
#[derive(Default)]
struct Boundaries {
    slivers: Vec<Sliver>,
    curves: Vec<Curve>,
}

struct Curve {
    /// The end of the curve's slivers, which follow the slivers of the previous curve.
    end: u32,
    /// The cells on the curve's left and right. The outside of the window counts as the uncovered
    /// cell.
    cells: [u32; 2],
}

impl Boundaries {
    fn clear(&mut self) {
        self.slivers.clear();
        self.curves.clear();
    }

    /// Makes a curve of the slivers that were added since the previous curve.
    #[inline]
    fn close(&mut self) {
        self.curves.push(Curve { end: self.slivers.len() as u32, cells: [0; 2] });
    }

    /// Gives the last curve a cell, on its left if the sign is positive.
    #[inline]
    fn bound(&mut self, cell: usize, sign: f64) {
        if let Some(curve) = self.curves.last_mut() {
            curve.cells[usize::from(sign < 0.0)] = cell as u32;
        }
    }

    fn curves(&self) -> impl Iterator<Item = (&[Sliver], &Curve)> {
        let mut start = 0;
        self.curves.iter().map(move |curve| {
            let end = curve.end as usize;
            (&self.slivers[std::mem::replace(&mut start, end)..end], curve)
        })
    }
}

/// The tally for weighted areas. It stores each curve's slivers and the cells on its two sides,
/// from which [`Arrangement::reweigh`] computes the areas.
struct Tracer<'a> {
    arrangement: &'a mut Arrangement,
    raster: Raster,
}

impl Tally for Tracer<'_> {
    fn raster(&self) -> Option<Raster> {
        Some(self.raster)
    }

    #[inline]
    fn follow(&mut self, cut: impl FnOnce(&Raster, &mut Vec<Sliver>)) {
        cut(&self.raster, &mut self.arrangement.boundaries.slivers);
    }

    #[inline]
    fn close(&mut self) {
        self.arrangement.boundaries.close();
    }

    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, _: f64) {
        let cell = self.arrangement.cell(cover);
        self.arrangement.boundaries.bound(cell, sign);
    }
}

#[cfg(test)]
mod tests;

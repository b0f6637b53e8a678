//! The free area of one type of a pattern: roughly on a raster, and exactly by cells where the
//! shadows are flat discs.
//!
//! The *free area* is the integral over the window of the probability that a new point would
//! survive the points born so far. A *survivor* is a point that was not deleted, and its *shadow*
//! is *flat* if it deletes with one probability throughout a disc. A *cell* is the part of the
//! window under one set of discs.

use super::cells::Cells;
use super::raster::RasterArea;
use crate::base::error::Result;
use crate::geometry::Weights;
use crate::model::{Kernel, PatternModel};
use crate::state::Survival;

/// The buffers for one type's free area. No result depends on what they have cached.
pub struct FreeArea {
    pub raster: RasterArea,
    /// The two sets of cells that were last asked for, the latest first. Two are kept so that a
    /// proposal does not displace those of the chain's present state, which is nearly always one of
    /// them.
    pub cells: [Cells; 2],
}

impl FreeArea {
    /// The buffers for one type of a pattern. `points` is the number of points in all the model's
    /// patterns, and up to a limit a larger number gives a finer raster.
    pub fn new<const D: usize>(
        model: &PatternModel<D>,
        type_index: usize,
        kernel: &Kernel,
        points: usize,
    ) -> Self {
        Self {
            raster: RasterArea::new(model, type_index, kernel, points),
            cells: Default::default(),
        }
    }

    /// Returns the cells of the shadows in a `survival`, which holds the survivors of all types
    /// with their shadows on this type. Cached cells are reused if their discs are the same, and
    /// otherwise the older set is replaced. Only the first `inside` survivors are in the window.
    /// Any `weights` give the intensity relative to its baseline, by which the cells' areas are
    /// weighted.
    pub fn lay_cells<const D: usize>(
        &mut self,
        survival: &Survival<D>,
        inside: usize,
        weights: Option<&Weights>,
    ) -> Result<&mut Cells> {
        if !self.cells[0].has_discs_of(survival) {
            self.cells.swap(0, 1);
        }
        self.cells[0].lay_survivors(survival, inside, weights)?;
        Ok(&mut self.cells[0])
    }
}

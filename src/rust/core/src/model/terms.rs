//! The model matrix of a kernel that varies with marks or covariates. A point's *terms* are its row
//! of that matrix.
//!
//! An *unseen* point is a latent one, which lies beyond the window or was missed. Its terms are
//! looked up among the rows that it could have.

use crate::base::error::{ensure, Result};
use crate::geometry::{Point, Raster};

/// A matrix with `width` columns, stored row after row.
#[derive(Clone, Default)]
pub struct Terms {
    width: usize,
    values: Vec<f64>,
}

impl Terms {
    /// Builds the terms from `rows` rows of `width` values, laid end to end.
    pub fn new(values: Vec<f64>, rows: usize, width: usize) -> Result<Self> {
        let sound = values.len() == rows * width && values.iter().all(|x| x.is_finite());
        ensure(sound, "The marks or the covariates are damaged. Fit the model again.")?;
        Ok(Self { width, values })
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    /// Terms of the same width, with other rows.
    pub(super) fn with_rows<'a>(&self, rows: impl Iterator<Item = &'a [f64]>) -> Self {
        Self { width: self.width, values: rows.flatten().copied().collect() }
    }

    pub(super) fn push(&mut self, row: &[f64]) {
        self.values.extend_from_slice(row);
    }
}

/// The terms of an unseen point, which takes the covariates of its pixel and one of a set of marks.
#[derive(Default)]
pub struct UnseenTerms {
    /// For each pixel, a row for each mark.
    terms: Terms,
    /// The pixels on which the terms vary. None if no term depends on the location.
    raster: Option<Raster>,
    /// The number of marks that an unseen point can have, all equally likely.
    marks: usize,
}

impl UnseenTerms {
    /// `values` has a row of `width` terms for each pixel and each of the `marks`, with the mark
    /// changing fastest. Without a raster, there is one pixel.
    pub fn new(
        values: Vec<f64>,
        raster: Option<Raster>,
        marks: usize,
        width: usize,
    ) -> Result<Self> {
        let marks = marks.max(1);
        let rows = marks * raster.map_or(1, |raster| raster.pixels());
        Ok(Self { terms: Terms::new(values, rows, width)?, raster, marks })
    }

    /// The terms of an unseen point at a location. `mark_uniform` is a uniform number that picks
    /// the mark.
    #[inline]
    pub fn at<const D: usize>(&self, location: &Point<D>, mark_uniform: f64) -> &[f64] {
        let mark = ((mark_uniform * self.marks as f64) as usize).min(self.marks.saturating_sub(1));
        self.terms.row(self.marks * self.raster.map_or(0, |raster| raster.pixel(location)) + mark)
    }
}

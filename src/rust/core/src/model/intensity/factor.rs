//! The Cholesky factor of a Gaussian process's correlation matrix, built in blocks of points and
//! extended as more come.
//!
//! [`JITTER`] is added to the diagonal. A point is a *pivot* if its variance given the earlier
//! pivots exceeds [`PIVOT_VARIANCE`]. Any other point is all but determined by them. Its diagonal
//! entry is the root of its remaining variance. The rest of its column is dropped, which changes no
//! correlation by more than about the root of [`PIVOT_VARIANCE`]. So N points with r pivots cost N
//! r^2, and a long lengthscale is cheap.

use nalgebra::{DMatrix, DVector};

use super::covariance::Covariance;
use crate::base::error::{Error, Result};
use crate::base::interrupt::poll_now;
use crate::geometry::{distance_squared, AnyPoint};

const JITTER: f64 = 1e-6;
const PIVOT_VARIANCE: f64 = 4.0 * JITTER;
/// The number of points that are added at a time.
const BLOCK: usize = 64;
/// The number of pivots that forward substitution takes at a time.
const PANEL: usize = 32;
/// The most entries that a factor may have, which take 400 MB. A row counts as at least 16 entries,
/// so that the number of points is limited even if there are few pivots.
const MAX_ENTRIES: usize = 50_000_000;

/// The rows of the factor for some consecutive points.
struct Block {
    /// The entries of the rows, with a column for each pivot up to the end of the block.
    rows: DMatrix<f64>,
    /// The diagonal entry of each point that is not a pivot, and zero for each pivot.
    residual_sd: Vec<f64>,
}

/// A lower triangular matrix L, such that L times its transpose is nearly the correlation matrix.
#[derive(Default)]
pub struct Factor {
    covariance: Covariance,
    lengthscale: f64,
    blocks: Vec<Block>,
    /// The number of points so far.
    count: usize,
    /// The index and the location of each pivot.
    pivots: Vec<(usize, AnyPoint)>,
    /// The transposed factor of the pivots alone, with room to grow.
    upper: DMatrix<f64>,
}

impl Factor {
    pub fn new(covariance: Covariance, lengthscale: f64, locations: &[AnyPoint]) -> Result<Self> {
        let mut factor = Self { covariance, lengthscale, ..Self::default() };
        factor.extend(locations, true)?;
        Ok(factor)
    }

    /// The indices of the pivots, in order.
    pub fn pivots(&self) -> impl Iterator<Item = usize> + '_ {
        self.pivots.iter().map(|pivot| pivot.0)
    }

    /// Adds a row for each new location, and leaves the old rows alone. If `may_pivot` is false, no
    /// new point becomes a pivot, so the new points are treated as independent given the old.
    pub fn extend(&mut self, locations: &[AnyPoint], may_pivot: bool) -> Result<()> {
        for locations in locations.chunks(BLOCK) {
            poll_now();
            if self.count * self.pivots.len().max(16) > MAX_ENTRIES {
                return Err(Error::TooManyEntries { limit: MAX_ENTRIES });
            }
            let mut rows = self.solve_against_pivots(locations);
            let mut variances = DVector::repeat(locations.len(), 1.0 + JITTER);
            for column in rows.as_slice().chunks_exact(locations.len()) {
                variances.as_mut_slice().iter_mut().zip(column).for_each(|(sum, x)| *sum -= x * x);
            }
            if may_pivot && variances.max() > PIVOT_VARIANCE {
                rows = self.add_pivots(locations, rows, &mut variances);
            }
            let is_pivot = |row: usize| self.pivots.binary_search_by_key(&row, |p| p.0).is_ok();
            let residual_sd = (variances.iter().zip(self.count..)).map(|(variance, row)| {
                if is_pivot(row) {
                    0.0
                } else {
                    variance.max(JITTER).sqrt()
                }
            });
            self.blocks.push(Block { rows, residual_sd: residual_sd.collect() });
            self.count += locations.len();
        }
        Ok(())
    }

    #[inline]
    fn correlation(&self, a: &AnyPoint, b: &AnyPoint) -> f64 {
        self.covariance.correlation(distance_squared(a, b) * self.lengthscale.powi(-2))
    }

    /// Returns the factor's entries for some new points, with a row for each point and a column for
    /// each existing pivot. The method is forward substitution, a panel of pivots at a time, so
    /// that most of it is matrix products.
    fn solve_against_pivots(&self, locations: &[AnyPoint]) -> DMatrix<f64> {
        let rank = self.pivots.len();
        let entry =
            |row: usize, pivot: usize| self.correlation(&locations[row], &self.pivots[pivot].1);
        let mut rows = DMatrix::from_fn(locations.len(), rank, entry);
        for start in (0..rank).step_by(PANEL) {
            poll_now();
            let end = rank.min(start + PANEL);
            let (done, mut panel) = rows.columns_range_pair_mut(..start, start..end);
            if start > 0 {
                panel.gemm(-1.0, &done, &self.upper.view_range(..start, start..end), 1.0);
            }
            let columns = &mut rows.as_mut_slice()[start * locations.len()..end * locations.len()];
            for pivot in start..end {
                let (done, remaining) = columns.split_at_mut((pivot - start) * locations.len());
                let column = &mut remaining[..locations.len()];
                for (earlier, other) in done.chunks_exact(locations.len()).zip(start..) {
                    subtract(column, self.upper[(other, pivot)], earlier);
                }
                let scale = 1.0 / self.upper[(pivot, pivot)];
                column.iter_mut().for_each(|x| *x *= scale);
            }
        }
        rows
    }

    /// Finds the pivots among a block of new points, by a Cholesky factorisation of their
    /// covariance given the old pivots. Takes the `rows` from [`Self::solve_against_pivots`], and
    /// returns them with a column added for each new pivot. `variances` holds each point's variance
    /// given the pivots, and is kept up to date.
    fn add_pivots(
        &mut self,
        locations: &[AnyPoint],
        rows: DMatrix<f64>,
        variances: &mut DVector<f64>,
    ) -> DMatrix<f64> {
        let (size, old_rank) = rows.shape();
        let mut schur_complement = DMatrix::zeros(size, size);
        for (j, column) in schur_complement.as_mut_slice().chunks_mut(size).enumerate() {
            (j..size).for_each(|i| column[i] = self.correlation(&locations[i], &locations[j]));
        }
        if old_rank > 0 {
            schur_complement.gemm(-1.0, &rows, &rows.transpose(), 1.0);
        }
        if self.upper.ncols() < old_rank + size {
            let room = old_rank + old_rank / 2 + size;
            self.upper.resize_mut(room, room, 0.0);
        }

        let mut rows = rows.resize_horizontally(old_rank + size, 0.0);
        for (row, location) in locations.iter().enumerate() {
            if variances[row] <= PIVOT_VARIANCE {
                continue;
            }
            let (rank, diagonal) = (self.pivots.len(), variances[row].sqrt());
            let (done, remaining) = rows.as_mut_slice().split_at_mut(rank * size);
            let column = &mut remaining[row..size];
            column.copy_from_slice(&schur_complement.column(row).as_slice()[row..]);
            for earlier in done.chunks_exact(size).skip(old_rank) {
                subtract(column, earlier[row], &earlier[row..]);
            }
            for (entry, variance) in column.iter_mut().zip(&mut variances.as_mut_slice()[row..]) {
                *entry /= diagonal;
                *variance -= *entry * *entry;
            }
            column[0] = diagonal;
            self.upper.view_range_mut(0..=rank, rank).tr_copy_from(&rows.view_range(row, 0..=rank));
            self.pivots.push((self.count + row, *location));
        }
        rows.resize_horizontally(self.pivots.len(), 0.0)
    }

    /// The log determinant of the factor, which is half that of the correlation matrix.
    pub fn log_determinant(&self) -> f64 {
        let others = self
            .blocks
            .iter()
            .flat_map(|block| &block.residual_sd)
            .copied()
            .filter(|&residual_sd| residual_sd > 0.0);
        (0..self.pivots.len()).map(|k| self.upper[(k, k)]).chain(others).map(f64::ln).sum()
    }

    /// The factor times `white`. This turns a standard normal number for each point into the values
    /// of a process with unit variance.
    pub fn multiply(&self, white: &[f64]) -> Vec<f64> {
        poll_now();
        let at_pivots = DVector::from_iterator(self.pivots.len(), self.pivots().map(|i| white[i]));
        let mut values = Vec::with_capacity(self.count);
        for Block { rows, residual_sd } in &self.blocks {
            let shared = rows * at_pivots.rows_range(..rows.ncols());
            let terms = shared.iter().zip(residual_sd).zip(&white[values.len()..]);
            values.extend(terms.map(|((shared, residual_sd), white)| shared + residual_sd * white));
        }
        values
    }

    /// The inverse of [`Self::multiply`].
    pub fn solve(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        poll_now();
        let mut white: Vec<f64> = values.collect();
        let mut at_pivots = DVector::zeros(self.pivots.len());
        for (rank, index) in self.pivots().enumerate() {
            let explained = self.upper.view_range(..rank, rank).dot(&at_pivots.rows_range(..rank));
            at_pivots[rank] = (white[index] - explained) / self.upper[(rank, rank)];
        }
        let mut remaining = white.iter_mut();
        for Block { rows, residual_sd } in &self.blocks {
            let shared = rows * at_pivots.rows_range(..rows.ncols());
            for ((shared, residual_sd), value) in shared.iter().zip(residual_sd).zip(&mut remaining)
            {
                *value = (*value - shared) / residual_sd;
            }
        }
        self.pivots().zip(&at_pivots).for_each(|(index, value)| white[index] = *value);
        white
    }
}

/// Subtracts `weight` times `other` from `target`.
#[inline]
fn subtract(target: &mut [f64], weight: f64, other: &[f64]) {
    target.iter_mut().zip(other).for_each(|(x, y)| *x -= weight * y);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::random::{normal, stream, uniform};
    use crate::geometry::resize;
    use crate::testing::{any_covariance, seeded};

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn an_extended_factor_reproduces_the_correlations(
            covariance in any_covariance(),
            log_lengthscale in -4.0..8.0_f64,
            first in 0..150_usize,
            seed in any::<u64>(),
        ) {
            let mut rng = stream(seed, 0);
            let mut locations: Vec<_> =
                (0..200).map(|_| resize(&[0, 1].map(|_| uniform(&mut rng)))).collect();
            locations[170] = locations[3];
            let mut factor =
                Factor::new(covariance, log_lengthscale.exp(), &locations[..first]).unwrap();
            factor.extend(&locations[first..], true).unwrap();

            let unit = |k: usize| (0..200).map(|i| f64::from(u8::from(i == k))).collect::<Vec<_>>();
            let lower =
                DMatrix::from_iterator(200, 200, (0..200).flat_map(|k| factor.multiply(&unit(k))));
            let exact =
                DMatrix::from_fn(200, 200, |i, j| factor.correlation(&locations[i], &locations[j]));
            // A dropped column's covariance is at most the geometric mean of the two variances.
            let error = (&lower * lower.transpose() - exact).amax();
            prop_assert!(error < PIVOT_VARIANCE.sqrt(), "{error}");

            let white: Vec<f64> = (0..200).map(|_| normal(&mut rng)).collect();
            let back = factor.solve(factor.multiply(&white).into_iter());
            prop_assert!(back.iter().zip(&white).all(|(a, b)| (a - b).abs() < 1e-6));
        }
    }
}

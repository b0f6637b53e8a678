//! An imperfect record. Each survivor is recorded with some probability, spurious points fall as a
//! Poisson process, and the place of each is then displaced by a normal error and rounded. The type
//! of a point may be left out of its record, at random.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc;

use super::prior::Prior;
use super::terms::UnseenTerms;
use crate::base::interrupt::poll;
use crate::base::random::{between, normal, Rng};
use crate::geometry::Point;

/// What can go wrong, or the prior of each. All the patterns and types of a model share them.
#[derive(Clone, Copy, Debug)]
pub struct Errors<T = f64> {
    /// Of the error in each coordinate.
    pub sd: T,
    pub detection: T,
    /// The intensity of each type's spurious points.
    pub spurious: T,
}

/// How the points of one pattern, which are then records, came about.
pub struct Recording<const D: usize> {
    /// The grid's step on each axis, or zero.
    pub rounding: Point<D>,
    pub priors: Errors<Prior>,
    /// Those of a missed point.
    pub terms: UnseenTerms,
    /// How many of the records, from the last, have no type. A pattern's first type holds all such
    /// records, whichever types they truly have.
    pub untyped: usize,
    /// Whether the types are exchangeable kinds, which each draw names by rising radius.
    pub sorts_kinds: bool,
}

impl<const D: usize> Recording<D> {
    /// Whether a true place may differ from its record.
    pub fn displaces(&self) -> bool {
        self.priors.sd.upper > 0.0 || self.rounding.iter().any(|&step| step > 0.0)
    }

    /// A true place, in proportion to the density of its record.
    #[inline]
    pub fn draw_place(&self, record: &Point<D>, sd: f64, rng: &mut Rng) -> Point<D> {
        poll(8);
        std::array::from_fn(|k| {
            let in_cell = record[k] + self.rounding[k] * between(-0.5, 0.5, rng);
            if sd > 0.0 {
                in_cell + sd * normal(rng)
            } else {
                in_cell
            }
        })
    }

    /// The log of that density up to a constant, for a positive `sd`.
    #[inline]
    pub fn log_density(&self, record: &Point<D>, place: &Point<D>, sd: f64) -> f64 {
        let (mut product, mut log) = (1.0, 0.0);
        for k in 0..D {
            let (z, half) = ((record[k] - place[k]).abs() / sd, 0.5 * self.rounding[k] / sd);
            if half > 0.0 {
                product *= erfc((z - half) / SQRT_2) - erfc((z + half) / SQRT_2);
            } else {
                (product, log) = (product / sd, log - 0.5 * z * z);
            }
        }
        log + product.ln()
    }
}

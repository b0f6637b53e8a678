//! The model of errors in the data. Each survivor is recorded with some probability, spurious
//! points fall as a Poisson process, and the location of each point is then displaced by a normal
//! error and rounded to a grid. The type of a point may be left out of its record, at random.
//!
//! A *survivor* is a point of the true pattern, and its *record* is its entry in the data.

use std::f64::consts::SQRT_2;

use statrs::function::erf::{erfc, erfc_inv};

use super::prior::Prior;
use super::terms::UnseenTerms;
use crate::base::interrupt::poll;
use crate::base::random::{between, exponential, normal, uniform, Rng};
use crate::geometry::{Cuboid, Point};

/// The longest side that [`Recording::draw_box`] gives a box when it slices the normal error, in
/// standard deviations of that error.
const WIDEST_BOX: f64 = 3.0;

/// The parameters of a record's errors, or their priors. All the patterns and types of a model
/// share them.
#[derive(Clone, Copy, Debug)]
pub struct RecordErrors<T = f64> {
    /// The standard deviation of the error in each coordinate.
    pub sd: T,
    /// The probability that a survivor is recorded.
    pub detection: T,
    /// The intensity of the spurious points of any one type, which is constant over the window.
    pub spurious: T,
}

/// How the records that are stored with one type of one pattern came about from the true points.
pub struct Recording<const D: usize> {
    /// On each axis, the step to which the coordinates were rounded, or zero if they were not.
    pub rounding: Point<D>,
    pub priors: RecordErrors<Prior>,
    /// The covariates on which a missed point's repulsion depends, looked up by its location and
    /// its mark.
    pub terms: UnseenTerms,
    /// How many of the records, from the last, have an unknown type. Only a pattern's first type
    /// has any: it stores them all, whichever types they truly have.
    pub untyped: usize,
    /// Whether no type was ever recorded and the types are exchangeable, like the components of a
    /// mixture. Each saved draw then numbers the types in order of increasing radius.
    pub sorts_kinds: bool,
}

impl<const D: usize> Recording<D> {
    /// Whether a true location may differ from its record.
    pub fn displaces(&self) -> bool {
        self.priors.sd.upper > 0.0 || self.rounding.iter().any(|&step| step > 0.0)
    }

    /// Draws a true location for a record, in proportion to the density of the record given that
    /// location. `sd` is the standard deviation of the normal error.
    #[inline]
    pub fn draw_location(&self, record: &Point<D>, sd: f64, rng: &mut Rng) -> Point<D> {
        // Count a few steps of work towards the next check for an interrupt.
        poll(8);
        std::array::from_fn(|k| {
            let unrounded = record[k] + self.rounding[k] * between(-0.5, 0.5, rng);
            if sd > 0.0 {
                unrounded + sd * normal(rng)
            } else {
                unrounded
            }
        })
    }

    /// Draws a box round the current true `location`, as an auxiliary variable in the manner of
    /// slice sampling. Given the box, the record favours no location in it over another, so an
    /// update may move the point within the box and ignore the record.
    #[inline]
    pub fn draw_box(
        &self,
        record: &Point<D>,
        location: &Point<D>,
        sd: f64,
        rng: &mut Rng,
    ) -> Cuboid<D> {
        let mut cuboid = Cuboid { low: *record, high: *record };
        for k in 0..D {
            let (offset, half) = (location[k] - record[k], 0.5 * self.rounding[k]);
            // The offset from the record is a normal error plus a uniform rounding error. The
            // normal part is drawn given their sum.
            let error = if sd > 0.0 && half > 0.0 {
                sd * normal_between((offset - half) / sd, (offset + half) / sd, rng)
            } else {
                offset * f64::from(u8::from(sd > 0.0))
            };
            // If rounding is the larger error, the normal error is kept and the rounding error
            // ranges over its rounding interval. Otherwise the rounding error is kept, and the
            // normal error ranges over a slice of its density, cut to a randomly placed interval.
            let [from, to] = if half >= sd {
                [error - half, error + half]
            } else {
                let slice = (error * error + 2.0 * sd * sd * exponential(rng)).sqrt();
                let low = error - WIDEST_BOX * sd * uniform(rng);
                [low.max(-slice), (low + WIDEST_BOX * sd).min(slice)]
                    .map(|end| offset - error + end)
            };
            (cuboid.low[k], cuboid.high[k]) = (record[k] + from, record[k] + to);
        }
        cuboid
    }

    /// The log likelihood of a record given the true `location`, up to a constant. On a rounded
    /// axis, the likelihood is the normal probability of the record's rounding interval. `sd` must
    /// be positive.
    #[inline]
    pub fn log_density(&self, record: &Point<D>, location: &Point<D>, sd: f64) -> f64 {
        let (mut product, mut log) = (1.0, 0.0);
        for k in 0..D {
            let (z, half) = ((record[k] - location[k]).abs() / sd, 0.5 * self.rounding[k] / sd);
            if half > 0.0 {
                product *= erfc((z - half) / SQRT_2) - erfc((z + half) / SQRT_2);
            } else {
                (product, log) = (product / sd, log - 0.5 * z * z);
            }
        }
        log + product.ln()
    }
}

/// A standard normal number, given that it lies between two ends. The inverse of the distribution
/// function is taken in the nearer tail, where it is accurate.
fn normal_between(from: f64, to: f64, rng: &mut Rng) -> f64 {
    let sign = (from + to).signum();
    let tail = between(erfc(sign * from / SQRT_2), erfc(sign * to / SQRT_2), rng);
    (sign * SQRT_2 * erfc_inv(tail)).clamp(from, to)
}

//! The probability that a point of one type survives the older points, at any location and time.
//!
//! A *survivor* is a point that was not deleted, and its *shadow* is the region in which it may
//! delete younger points.

use std::ops::Range;

use super::shadows::Shadows;
use crate::geometry::{Pattern, Point};
use crate::model::Kernel;

/// The survivors of a pattern, as they threaten new points of one type.
#[derive(Clone, Copy)]
pub struct Survival<'a, const D: usize> {
    /// The survivors of all types.
    pub pattern: &'a Pattern<D>,
    pub kernel: &'a Kernel,
    /// The birth time of each survivor.
    pub times: &'a [f64],
    /// The shadow of each survivor on the type in question.
    pub shadows: &'a Shadows,
    /// How far to search among the survivors of all types.
    pub reach: f64,
    /// The survivors of the type in question, if their shadows on it are larger than `reach` and so
    /// need a wider search of their own. They are consecutive in `pattern`, and the `usize` is the
    /// index there of the first.
    pub(super) like: Option<(&'a Pattern<D>, usize)>,
}

impl<const D: usize> Survival<'_, D> {
    /// Visits each survivor whose shadow may hold a location. `visit` gets the survivor's index and
    /// its squared distance.
    #[inline]
    pub fn near(&self, location: &Point<D>, mut visit: impl FnMut(usize, f64)) {
        let mut visited = 0..0;
        if let Some((like, first)) = self.like {
            like.grid
                .near(location, self.shadows.largest, |point, square| visit(first + point, square));
            visited = first..first + like.len();
        }
        self.pattern.grid.near(location, self.reach, |point, square| {
            if !visited.contains(&point) {
                visit(point, square);
            }
        });
    }

    /// The probability of survival at a location and a time. Once that falls below `floor`, the
    /// result may be any value below `floor`.
    pub fn at(&self, location: &Point<D>, time: f64, floor: f64) -> f64 {
        let (Self { pattern, kernel, times, shadows, reach, .. }, mut survival) = (*self, 1.0);
        if !shadows.are_alike() {
            self.near(location, |point, square| {
                if time > times[point] && survival >= floor {
                    survival *=
                        kernel.spares(&shadows.cast_by(point), square.sqrt(), time - times[point]);
                }
            });
        } else if kernel.is_flat() {
            // All survivors cast the same disc, with one probability of deletion at any distance
            // and age.
            let spared = 1.0 - kernel.prob();
            pattern.grid.near(location, reach, |point, _| {
                survival *= if time > times[point] { spared } else { 1.0 };
            });
        } else {
            // All survivors cast the same shadow, in which deletion depends on the distance or the
            // age.
            pattern.grid.near(location, reach, |point, square| {
                if time > times[point] && survival >= floor {
                    survival *= 1.0 - kernel.deletes(square.sqrt(), time - times[point]);
                }
            });
        }
        survival
    }

    /// The log probability that all the survivors with these indices survive the older ones. They
    /// must be of the type in question.
    pub fn log_at_points(&self, points: Range<usize>) -> f64 {
        points.map(|point| self.at(&self.pattern.points[point], self.times[point], 0.0).ln()).sum()
    }
}

//! A monotone map of the birth times, from 0 to 1, under which the survivors' births are about
//! evenly spread.
//!
//! As the window fills, survivors come more slowly. If each survivor ruled out the same fraction of
//! the area that is still free, the fraction of the survivors born by time t would be
//! `log(1 + y t) / log(1 + y)`. That is the *warped* time, z. Its parameter y is such that
//! `y / log(1 + y)` is the *crowding*: the number of primary events per survivor.
//!
//! An update that changes the intensity can keep the warped times fixed, so that the birth times
//! follow the intensity. The update is valid with any such map, so y need only be approximate.
//!
//! A *survivor* is a point that was not deleted, and the *primary events* are all the points,
//! deleted or not. The *baseline* is `lambda`, the factor that scales the intensity.

use super::view::View;
use crate::base::numeric::log_product;

#[derive(Clone, Copy)]
pub struct TimeWarp {
    /// The log of `1 + y`, which is zero for no warp.
    log1p_y: f64,
    y: f64,
}

impl TimeWarp {
    /// The warp for the points of one type, which `view` holds, at the baseline `lambda`. The
    /// expected number of primary events is `lambda` times the integral of the relative intensity
    /// over the window. If the birth times were observed, the warp is the identity.
    pub fn new<const D: usize>(view: &View<D>, lambda: f64) -> Self {
        let crowding = lambda * view.weighted_area() / (view.state.times.len() + 1) as f64;
        Self::from_crowding(if view.model.births.is_some() { 0.0 } else { crowding })
    }

    /// The warp for some number of primary events per survivor. It is the identity if that is at
    /// most 1.
    pub fn from_crowding(crowding: f64) -> Self {
        if crowding <= 1.0 + 1e-6 {
            return Self { log1p_y: 0.0, y: 0.0 };
        }
        // This formula for y is close to the solution, both for few deletions and for many.
        let y = (crowding - 1.0) * (2.0 + 0.8 * crowding.ln() * crowding / (crowding + 2.0));
        Self { log1p_y: y.ln_1p(), y }
    }

    /// The fraction of the survivors that is born by a time.
    #[inline]
    pub fn warp(&self, time: f64) -> f64 {
        if self.log1p_y == 0.0 {
            time
        } else {
            (self.y * time).ln_1p() / self.log1p_y
        }
    }

    /// The inverse of [`Self::warp`].
    #[inline]
    pub fn time(&self, warped: f64) -> f64 {
        if self.log1p_y == 0.0 {
            warped
        } else {
            ((self.log1p_y * warped).exp_m1() / self.y).min(1.0)
        }
    }

    /// Changes each time so that its warped time under `other` is what it was under this warp.
    /// Returns the log Jacobian of the change.
    pub fn carry(&self, other: &Self, times: &mut [f64]) -> f64 {
        log_product(times.len(), |point| {
            let before = self.dt_dz(times[point]);
            times[point] = other.time(self.warp(times[point]));
            other.dt_dz(times[point]) / before
        })
    }

    /// The derivative of time with respect to warped time, at some unwarped `time`.
    #[inline]
    pub fn dt_dz(&self, time: f64) -> f64 {
        if self.log1p_y == 0.0 {
            1.0
        } else {
            self.log1p_y * (1.0 / self.y + time)
        }
    }
}

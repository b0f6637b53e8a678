//! The scan of planar patterns that share one disc, from exact areas.
//!
//! The *scan* is an approximate posterior of the disc's radius and its probability of deletion,
//! which is computed before the chains run. It serves for starts and proposals. It needs the areas
//! that the discs cover, as does the *collapsed* update, which integrates the deleted events out.
//! Exact areas cost too much once the discs overlap heavily, so larger radii are left to a Gibbs
//! sweep.

use std::sync::Arc;

use super::posterior::RadiusPosterior;
use super::range::RadiusRange;
use crate::area::{largest_exact_radius, HANDOVER_FRACTION};
use crate::base::error::Result;
use crate::model::Model;

#[derive(Clone)]
pub struct ExactScan {
    /// The largest radius that both the prior and the data allow.
    pub ceiling: f64,
    /// The least and the greatest radius to scan. None if every radius is too large for exact
    /// areas.
    pub range: Option<[f64; 2]>,
    /// The approximate posterior of the radius, or None until the scan is done.
    pub posterior: Option<Arc<RadiusPosterior>>,
    /// About how many events, deleted or not, there are per observed point, if deletion is certain
    /// and the radius is the greatest of the range. Infinite until the scan is done.
    pub primary_per_point: f64,
}

impl ExactScan {
    /// Finds the radii to scan. The scan itself is made later, in steps.
    pub fn new(model: &Model) -> Result<Self> {
        let patterns = model.each_type().map(|model| &model.pattern);
        let RadiusRange { ceiling, scan } =
            RadiusRange::new(patterns, &model.prior.disc_prior(), largest_exact_radius)?;
        Ok(Self { ceiling, range: scan, posterior: None, primary_per_point: f64::INFINITY })
    }

    /// The largest radius with exact areas, or zero if there is none.
    pub fn limit(&self) -> f64 {
        self.range.map_or(0.0, |range| range[1])
    }

    /// The radius above which the Gibbs sweep runs. It is somewhat below the limit, so that both
    /// updates run in between and a chain can cross. Infinite if no radius above the limit is
    /// possible.
    pub fn handover(&self) -> f64 {
        if self.limit() < self.ceiling {
            HANDOVER_FRACTION * self.limit()
        } else {
            f64::INFINITY
        }
    }
}

//! The scan of planar patterns that share one disc, from exact areas.
//!
//! The *scan* is an approximate posterior of the radius and `prob`, which is computed before the
//! chains run. It serves for starts and proposals. The *primary events* are all the points, deleted
//! or not.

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
    /// The radii to scan. None if every radius is too large for exact areas.
    pub range: Option<[f64; 2]>,
    /// The approximate posterior of the radius, or None until the scan is done.
    pub posterior: Option<Arc<RadiusPosterior>>,
    /// About how many primary events there are to a point, if deletion is certain.
    pub primary_per_point: f64,
}

impl ExactScan {
    pub fn new(model: &Model) -> Result<Self> {
        let patterns = model.each_type().map(|model| &model.pattern);
        let RadiusRange { ceiling, scan } =
            RadiusRange::new(patterns, &model.prior.disc_prior(), largest_exact_radius)?;
        Ok(Self { ceiling, range: scan, posterior: None, primary_per_point: f64::INFINITY })
    }

    /// The largest radius with exact areas.
    pub fn limit(&self) -> f64 {
        self.range.map_or(0.0, |range| range[1])
    }

    /// The radius above which a Gibbs sweep runs too, if the prior reaches past the limit.
    pub fn handover(&self) -> f64 {
        if self.limit() < self.ceiling {
            HANDOVER_FRACTION * self.limit()
        } else {
            f64::INFINITY
        }
    }
}

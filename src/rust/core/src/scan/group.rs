//! The planar patterns that share one radius, and the range of that radius.

use std::ops::Range;
use std::sync::Arc;

use super::range::Radii;
use super::surface::Surface;
use super::table::Table;
use crate::area::{largest_exact_radius, HANDOVER};
use crate::base::error::Result;
use crate::model::Model;
use crate::state::View;

#[derive(Clone)]
pub struct Group {
    pub patterns: Range<usize>,
    /// The largest radius that both the prior and the data allow.
    pub ceiling: f64,
    /// The radii to scan. None if every radius is too large for exact areas.
    pub scan: Option<[f64; 2]>,
    /// None until it has been scanned.
    pub table: Option<Arc<Table>>,
    /// What the table was made from.
    pub surface: Arc<Surface>,
    /// About how many primary events there are to a point, if deletion is certain.
    pub primary_per_point: f64,
}

impl Group {
    /// One for all patterns, or under hierarchical pooling one for each.
    pub fn all(model: &Model) -> Result<Vec<Self>> {
        let size = if model.population.is_some() { 1 } else { model.patterns.len() };
        let group = |first: usize| {
            let patterns = first..first + size;
            let own = model.patterns[patterns.clone()].iter().map(|own| &own.pattern);
            let Radii { ceiling, scan } =
                Radii::new(own, &model.prior.of_disc(), largest_exact_radius)?;
            Ok(Self {
                patterns,
                ceiling,
                scan,
                table: None,
                surface: Arc::default(),
                primary_per_point: f64::INFINITY,
            })
        };
        (0..model.patterns.len()).step_by(size).map(group).collect()
    }

    fn radius(&self, views: &[View]) -> f64 {
        views[self.patterns.start].state.kernel.reach()
    }

    /// The largest radius with exact areas.
    pub fn limit(&self) -> f64 {
        self.scan.map_or(0.0, |range| range[1])
    }

    pub fn has_exact_areas(&self, views: &[View]) -> bool {
        self.radius(views) <= self.limit()
    }

    pub fn handover(&self) -> f64 {
        if self.limit() < self.ceiling {
            HANDOVER * self.limit()
        } else {
            f64::INFINITY
        }
    }

    pub fn is_past_handover(&self, views: &[View]) -> bool {
        self.radius(views) > self.handover()
    }
}

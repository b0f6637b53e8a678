//! The sites that share one radius, and the range of that radius.

use std::ops::Range;

use crate::error::Result;
use crate::model::{Disc, DiscPrior};
use crate::random::uniform;
use crate::sampler::member::Member;
use crate::sampler::scan::{Radii, Table};
use crate::sampler::{collapsed, Init, Site};

/// If the radius can outgrow exact areas, Gibbs sweeps join in from this share of their limit.
const HANDOVER: f64 = 0.7;

pub struct Group {
    pub sites: Range<usize>,
    /// The largest radius that both the prior and the data allow.
    pub ceiling: f64,
    /// The radii to scan. None if every radius is too large for exact areas.
    pub scan: Option<[f64; 2]>,
    pub table: Option<Table>,
}

impl Group {
    pub fn new(all: &[Site], sites: Range<usize>, prior: &DiscPrior) -> Result<Self> {
        let patterns = all[sites.clone()].iter().map(|site| &site.pattern);
        let Radii { ceiling, scan } = Radii::new(patterns, prior, collapsed::largest_radius)?;
        Ok(Self { sites, ceiling, scan, table: None })
    }

    pub fn radius(&self, members: &[Member<Disc>]) -> f64 {
        members[self.sites.start].state.kernel.radius
    }

    /// The largest radius with exact areas.
    pub fn limit(&self) -> f64 {
        self.scan.map_or(0.0, |range| range[1])
    }

    pub fn handover(&self) -> f64 {
        if self.limit() < self.ceiling {
            HANDOVER * self.limit()
        } else {
            f64::INFINITY
        }
    }

    pub fn is_past_handover(&self, members: &[Member<Disc>]) -> bool {
        self.radius(members) > self.handover()
    }

    pub fn disperse(&self, site: &Site, prior: &DiscPrior, init: &mut Init) -> Disc {
        let Init { kernel: [radius, prob, _], rng, .. } = init;
        let radius = prior.radius.fixed().or(*radius).unwrap_or_else(|| match &self.table {
            Some(table) => table.disperse(rng),
            None => prior.radius.start_near(site.pattern.spacing, uniform(rng)).min(self.ceiling),
        });
        let prob = prior.prob.fixed().or(*prob).unwrap_or_else(|| {
            (self.table.as_ref().and_then(|table| table.disperse_prob(radius, &prior.prob, rng)))
                .unwrap_or_else(|| prior.prob.start_near(0.5 * uniform(rng), uniform(rng)))
        });
        Disc { radius, prob }
    }
}

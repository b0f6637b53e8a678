//! The sites that share one radius, and the range of that radius.

use std::ops::Range;

use crate::error::{ensure, Result};
use crate::model::{Disc, DiscPrior};
use crate::numeric::logistic;
use crate::random::{normal, uniform};
use crate::sampler::member::Member;
use crate::sampler::scan::Table;
use crate::sampler::{collapsed, prob, Init, Site};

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
        let (radius, certain) = (prior.radius, prior.is_hardcore());
        let distances =
            patterns.clone().filter(|_| certain).map(|pattern| pattern.closest_distance());
        let ceiling = distances.fold(radius.upper, f64::min);
        ensure(
            ceiling > 0.0 && (radius.lower < ceiling || radius.fixed() == Some(ceiling)),
            "The prior allows no positive radius that the pattern allows too.",
        )?;
        let high = patterns.fold(ceiling, |high, pattern| collapsed::largest_radius(pattern, high));
        let low = match radius.fixed() {
            Some(value) => value * (1.0 - 1e-9),
            None => radius.lower.max(1e-4 * high.min(radius.bulk().1)),
        };
        Ok(Self {
            sites,
            ceiling,
            scan: (0.0 < low && low < high).then_some([low, high]),
            table: None,
        })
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
            let ridge = self.table.as_ref().map(|table| table.ridge(radius));
            let near_ridge = ridge.map(|at| logistic(at.centre + 2.0 * at.spread * normal(rng)));
            near_ridge
                .filter(|&prob| prob::log_prior(&prior.prob, prob).is_finite())
                .unwrap_or_else(|| prior.prob.start_near(0.5 * uniform(rng), uniform(rng)))
        });
        Disc { radius, prob }
    }
}

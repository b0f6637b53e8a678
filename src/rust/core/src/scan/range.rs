//! The radii that a scan covers.
//!
//! The *scan* is an approximate posterior of a disc's parameters, which is computed before the
//! chains run. A radius is *affordable* if the discs overlap little enough for the scan to be
//! cheap.

use crate::base::error::{ensure, Result};
use crate::geometry::Pattern;
use crate::model::DiscPrior;

pub struct RadiusRange {
    /// The largest radius that both the prior and the data allow.
    pub ceiling: f64,
    /// The least and the greatest radius to scan, or None if no radius is affordable.
    pub scan: Option<[f64; 2]>,
}

impl RadiusRange {
    /// `largest(pattern, wanted)` must give the largest affordable radius for a pattern, up to
    /// `wanted`. If deletion is certain, no radius can exceed the distance of the closest pair.
    /// Fails if the prior and the data have no positive radius in common.
    pub fn new<'a, const D: usize>(
        patterns: impl Iterator<Item = &'a Pattern<D>> + Clone,
        prior: &DiscPrior,
        largest: impl Fn(&Pattern<D>, f64) -> f64,
    ) -> Result<Self> {
        let (radius, is_deletion_certain) = (prior.radius, prior.is_hardcore());
        let distances =
            patterns.clone().filter(|_| is_deletion_certain).map(Pattern::closest_distance);
        let ceiling = distances.fold(radius.upper, f64::min);
        ensure(
            ceiling > 0.0 && (radius.lower < ceiling || radius.fixed() == Some(ceiling)),
            "The prior allows no positive radius that the pattern allows too. Give the radius a \
             prior that allows smaller positive values.",
        )?;
        let high = patterns.fold(ceiling, |high, pattern| largest(pattern, high));
        // A fixed radius gets a tiny range. Otherwise the scan leaves out radii that are negligible
        // beside both the greatest radius and the upper end of the prior's bulk.
        let low = match radius.fixed() {
            Some(value) => value * (1.0 - 1e-9),
            None => radius.lower.max(1e-4 * high.min(radius.bulk().1)),
        };
        Ok(Self { ceiling, scan: (0.0 < low && low < high).then_some([low, high]) })
    }
}

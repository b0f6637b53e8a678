//! The radii that a scan covers.

use crate::error::{ensure, Result};
use crate::geometry::{Pattern, Window};
use crate::model::DiscPrior;

pub struct Radii {
    /// The largest that both the prior and the data allow.
    pub ceiling: f64,
    /// None if none is affordable.
    pub scan: Option<[f64; 2]>,
}

impl Radii {
    pub fn new<'a, const D: usize>(
        patterns: impl Iterator<Item = &'a Pattern<D>> + Clone,
        prior: &DiscPrior,
        largest: impl Fn(&Pattern<D>, f64) -> f64,
    ) -> Result<Self> {
        let (radius, certain) = (prior.radius, prior.is_hardcore());
        let distances = patterns.clone().filter(|_| certain).map(Pattern::closest_distance);
        let ceiling = distances.fold(radius.upper, f64::min);
        ensure(
            ceiling > 0.0 && (radius.lower < ceiling || radius.fixed() == Some(ceiling)),
            "The prior allows no positive radius that the pattern allows too.",
        )?;
        let high = patterns.fold(ceiling, |high, pattern| largest(pattern, high));
        let low = match radius.fixed() {
            Some(value) => value * (1.0 - 1e-9),
            None => radius.lower.max(1e-4 * high.min(radius.bulk().1)),
        };
        Ok(Self { ceiling, scan: (0.0 < low && low < high).then_some([low, high]) })
    }
}

/// About the largest radius, up to `wanted`, that is `affordable`; or zero.
pub fn largest_affordable<const D: usize>(
    pattern: &Pattern<D>,
    wanted: f64,
    affordable: impl Fn(f64) -> bool,
) -> f64 {
    const STEP: f64 = 1.1;
    let frame = pattern.window.frame();
    let wanted = wanted.min((0..D).map(|axis| frame.side(axis)).fold(0.0, f64::hypot));
    let mut radius = wanted.min(pattern.spacing);
    while !affordable(radius) {
        if radius < 1e-4 * pattern.spacing {
            return 0.0;
        }
        radius /= 2.0;
    }
    while radius < wanted && affordable(wanted.min(STEP * radius)) {
        radius = wanted.min(STEP * radius);
    }
    radius
}

//! Whether the areas under the points' discs are cheap enough to compute exactly.
//!
//! The discs cut the window into *cells*. The collapsed sampler needs the cells' areas to integrate
//! the deleted points out, and their cost grows as the cube of the number of discs that overlap
//! each disc. A [`Survival`] holds the pattern with its `shadows`, which are the discs within which
//! each point may delete younger points.

use std::f64::consts::PI;

use crate::geometry::{Pattern, Window};
use crate::mcmc::thresholds::OVERLAPS;
use crate::state::Survival;

/// Once the radius exceeds this fraction of the largest affordable one, a Gibbs sweep that draws
/// the deleted points runs in addition to the collapsed sweep. So the chain can pass on to radii at
/// which only the Gibbs sweep is possible.
pub const HANDOVER_FRACTION: f64 = 0.7;
/// This many overlaps per disc are affordable in any pattern, even if the cells serve for only one
/// evaluation of the likelihood.
pub(super) const FEW_OVERLAPS: f64 = 24.0;

/// The most overlaps per disc that are affordable in a pattern of `count` points. The limit is
/// `most` up to 2,000 points, and then falls in inverse proportion to the fourth root of the count,
/// but not below `least`. Tests can lower it further through [`OVERLAPS`].
fn limit_for(count: usize, [least, most]: [f64; 2]) -> f64 {
    OVERLAPS.capped((most * (2000.0 / count as f64).powf(0.25)).clamp(least, most))
}

/// The largest affordable radius of equal discs, up to `wanted`.
pub fn largest_exact_radius(pattern: &Pattern, wanted: f64) -> f64 {
    let overlaps = limit_for(pattern.len(), [FEW_OVERLAPS, 64.0]);
    // Discs overlap within twice the radius. The cubic mean of the overlaps matches their cost.
    pattern.largest_affordable(wanted, &|radius| pattern.crowding(2.0 * radius, 3) <= overlaps)
}

/// About how many discs overlap a disc, if the points are spread evenly. Each disc adds the
/// fraction of the window, at most one, that lies within twice its radius. No radius counts as less
/// than `least`.
pub(super) fn overlaps<const D: usize>(survival: &Survival<D>, least: f64) -> f64 {
    let Survival { pattern, shadows, .. } = survival;
    let (scale, points) = (4.0 * PI / pattern.window.volume(), 0..pattern.len());
    points.map(|point| (scale * shadows[point].radius.max(least).powi(2)).min(1.0)).sum()
}

/// Whether the cells of unequal discs in the plane are affordable. The limits are generous, since
/// they are for use where no cheaper method will do. If each point has a latent radius of its own,
/// every radius counts as the largest possible one, so that no update of the radii changes the
/// answer.
pub fn is_affordable<const D: usize>(survival: &Survival<D>) -> bool {
    let least = if survival.kernel.has_own_radii() { survival.kernel.reach() } else { 0.0 };
    survival.shadows.largest.is_finite()
        && overlaps(survival, least) <= limit_for(survival.pattern.len(), [40.0, 100.0])
}

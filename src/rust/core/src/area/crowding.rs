//! Whether exact areas are affordable. The cost of the cells grows as the cube of the number of
//! discs that overlap each disc.
//!
//! The *cells* are the pieces into which the points' discs cut the window. The collapsed sampler
//! needs their areas to integrate the deleted points out.

use std::f64::consts::PI;

use crate::geometry::{Pattern, Window};
use crate::mcmc::thresholds::OVERLAPS;
use crate::state::Survival;

/// The fraction of a limit from which a Gibbs sweep runs beside the collapsed one.
pub const HANDOVER_FRACTION: f64 = 0.7;
/// This many overlaps per disc are affordable in any pattern, even for one evaluation.
pub(super) const FEW_OVERLAPS: f64 = 24.0;

/// A limit on the overlaps, which is lower for more than 2,000 points.
fn limit_for(count: usize, [least, most]: [f64; 2]) -> f64 {
    OVERLAPS.capped((most * (2000.0 / count as f64).powf(0.25)).clamp(least, most))
}

/// The largest affordable radius of equal discs, up to `wanted`.
pub fn largest_exact_radius(pattern: &Pattern, wanted: f64) -> f64 {
    let overlaps = limit_for(pattern.len(), [FEW_OVERLAPS, 64.0]);
    pattern.largest_affordable(wanted, &|radius| pattern.crowding(2.0 * radius, 3) <= overlaps)
}

/// The mean number of discs that overlap a disc, if the points are spread evenly. No radius counts
/// as less than `least`.
pub(super) fn overlaps<const D: usize>(survival: &Survival<D>, least: f64) -> f64 {
    let Survival { pattern, shadows, .. } = survival;
    let (scale, points) = (4.0 * PI / pattern.window.volume(), 0..pattern.len());
    points.map(|point| (scale * shadows[point].radius.max(least).powi(2)).min(1.0)).sum()
}

/// Whether the planar cells of unequal discs are affordable, if nothing cheaper will do. Radii that
/// the points draw for themselves count at their largest, so that no update of them changes the
/// answer.
pub fn is_affordable<const D: usize>(survival: &Survival<D>) -> bool {
    let least = if survival.kernel.has_own_radii() { survival.kernel.reach() } else { 0.0 };
    survival.shadows.largest.is_finite()
        && overlaps(survival, least) <= limit_for(survival.pattern.len(), [40.0, 100.0])
}

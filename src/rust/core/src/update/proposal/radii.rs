//! Moves the points' own radii along with a proposal for their distribution, or *law*, which fixed
//! radii would pin. Each radius keeps its quantile below the distance to the nearest younger point.

use crate::base::error::Result;
use crate::model::{Kernel, Quantile};
use crate::state::{constraints, View};

/// If each point has its own radius, writes the new radii, and returns the log ratio of their
/// density.
pub fn carry_radii<const D: usize>(
    view: &mut View<D>,
    kernel: &Kernel,
    radii: &mut Vec<f64>,
) -> Result<f64> {
    let View { pattern, state, neighbours, .. } = view;
    let Some((old, new)) = state.kernel.radii().zip(kernel.radii()) else {
        return Ok(0.0);
    };
    let reach = state.kernel.reach().max(kernel.reach());
    neighbours.find_points(pattern, reach)?;
    radii.resize(pattern.len(), 0.0);
    let mut log_ratio = 0.0;
    for (point, radius) in radii.iter_mut().enumerate() {
        let ceiling = constraints::largest_radius(&state.times, neighbours, point, reach);
        let (quantile, before) = Quantile::from_radius(old, state.radii[point], ceiling);
        let after;
        (*radius, after) = quantile.under(new);
        log_ratio += (after / before).ln();
    }
    Ok(log_ratio)
}

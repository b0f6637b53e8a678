//! Where each point has its own radius, moves those radii along with a proposal for their
//! distribution, which fixed radii would pin. No radius may reach a younger point, so each keeps
//! its quantile in the distribution truncated at the nearest younger point.

use crate::base::error::Result;
use crate::model::{Kernel, Quantile};
use crate::state::{constraints, View};

/// Writes to `radii` what the points' radii become under the proposed `kernel`. Returns their term
/// in the log acceptance ratio: with the Jacobian, the sum of the logs of the new over the old
/// probability below each point of truncation. Does nothing, and returns zero, unless the points
/// have their own radii.
pub fn carry_radii<const D: usize>(
    view: &mut View<D>,
    kernel: &Kernel,
    radii: &mut Vec<f64>,
) -> Result<f64> {
    let View { pattern, state, neighbours, .. } = view;
    let Some((old, new)) = state.kernel.radii().zip(kernel.radii()) else {
        return Ok(0.0);
    };
    // The largest radius that either distribution allows.
    let reach = state.kernel.reach().max(kernel.reach());
    neighbours.find_points(pattern, reach)?;
    radii.resize(pattern.len(), 0.0);
    let mut log_ratio = 0.0;
    for (point, radius) in radii.iter_mut().enumerate() {
        let ceiling = constraints::largest_radius(&state.times, neighbours, point, reach);
        let (quantile, old_mass) = Quantile::from_radius(old, state.radii[point], ceiling);
        let new_mass;
        (*radius, new_mass) = quantile.under(new);
        log_ratio += (new_mass / old_mass).ln();
    }
    Ok(log_ratio)
}

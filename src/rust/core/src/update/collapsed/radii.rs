//! Updates each point's own radius by Metropolis-Hastings, for a planar pattern in which the radii
//! are independent draws from one distribution, their *law*, and deletion is certain.
//!
//! The update integrates out the *thinned events*, the latent events that older survivors deleted,
//! by exact areas. The alternative is a Gibbs sweep that draws those events. *Candidates* are the
//! events that such a sweep would have to simulate.

use crate::area::{is_affordable, Rings};
use crate::base::error::Result;
use crate::base::random::{accept, normal, uniform};
use crate::model::Quantile;
use crate::state::{constraints, Configuration, View};
use crate::update::common::{Iteration, Update};

/// The Gibbs sweep is the cheaper way to update the radii while there are fewer candidates than
/// this for each observed point.
const FEW_CANDIDATES: f64 = 30.0;

/// Whether the points have their own radii, and those and the birth times are to be updated given a
/// draw of the thinned events.
pub(super) fn prefers_gibbs<const D: usize>(view: &View<D>, may_use_gibbs: bool) -> bool {
    let has_radii = view.state.kernel.has_own_radii();
    may_use_gibbs && has_radii && view.has_fewer_candidates_than(FEW_CANDIDATES)
}

/// The update of the radii by the exact areas of *cells*, the parts into which the points' discs
/// cut the window. It skips a pattern if the discs overlap so much that the areas cost too much, or
/// if the Gibbs sweep is cheaper.
pub struct RadiiByCells {
    /// Whether the sampler has a Gibbs sweep that a pattern may be left to.
    pub may_use_gibbs: bool,
}

impl Update for RadiiByCells {
    fn apply(&mut self, Iteration { patterns, .. }: &mut Iteration) -> Result<()> {
        let mut rings = Rings::default();
        let views = patterns.iter_mut().flatten();
        for view in views.filter(|view| !prefers_gibbs(view, self.may_use_gibbs)) {
            if is_affordable(&Configuration::from_sole_type(view).survival(0)) {
                update_radii(view, &mut rings)?;
            }
        }
        Ok(())
    }
}

/// Updates each radius of one pattern in turn. A radius cannot pass the nearest younger point, so
/// it moves as its quantile in the law truncated there, whose prior is uniform. Half the proposals
/// are fresh quantiles, and half are random walks with a random scale. `rings` is scratch space.
fn update_radii(view: &mut View, rings: &mut Rings) -> Result<()> {
    let kernel = view.state.kernel.clone();
    let Some(law) = kernel.radii() else { return Ok(()) };
    Rings::prepare(view, kernel.reach())?;
    for point in 0..view.pattern.len() {
        let ceiling =
            constraints::largest_radius(&view.state.times, view.neighbours, point, kernel.reach());
        let (from, rng) = (view.state.radii[point], &mut view.state.rng);
        let (mut quantile, _) = Quantile::from_radius(law, from, ceiling);
        quantile.probability = if uniform(rng) < 0.5 {
            uniform(rng)
        } else {
            quantile.probability + 0.01_f64.powf(uniform(rng)) * normal(rng)
        };
        if (0.0..=1.0).contains(&quantile.probability) {
            // The likelihood is `exp(-lambda V)`, where V is the volume of space and time in which
            // an event would survive, weighted by the intensity relative to `lambda`. A smaller
            // radius adds the volume `freed` to V. A larger radius only ever raises the likelihood,
            // so it is accepted without finding a volume.
            let (to, _) = quantile.under(law);
            let freed = if to < from { rings.volume(view, point, to) } else { 0.0 };
            if accept(-view.state.lambda * freed, &mut view.state.rng) {
                view.state.radii[point] = to;
            }
        }
    }
    Ok(())
}

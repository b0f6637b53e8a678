//! Updates each point's own radius by Metropolis-Hastings, in the plane, with the thinned events
//! integrated out.
//!
//! The *thinned events* are the latent events that older survivors deleted. *Candidates* are the
//! events that would have to be simulated to draw them.

use crate::area::{is_affordable, Rings};
use crate::base::error::Result;
use crate::base::random::{accept, normal, uniform};
use crate::model::Quantile;
use crate::state::{constraints, Configuration, View};
use crate::update::common::{Iteration, Update};

/// Thinned events are the cheaper way to the radii while there are fewer candidates than this
/// number to a point.
const FEW_CANDIDATES: f64 = 30.0;

/// Whether a pattern's own radii and birth times are to move given the thinned events.
pub(super) fn prefers_gibbs<const D: usize>(view: &View<D>, may_use_gibbs: bool) -> bool {
    let has_radii = view.state.kernel.has_own_radii();
    may_use_gibbs && has_radii && view.has_fewer_candidates_than(FEW_CANDIDATES)
}

pub struct RadiiByCells {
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

/// Each radius moves as its quantile below the nearest younger point, whose prior is uniform.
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
            // A larger radius only ever raises the likelihood.
            let (to, _) = quantile.under(law);
            let freed = if to < from { rings.volume(view, point, to) } else { 0.0 };
            if accept(-view.state.lambda * freed, &mut view.state.rng) {
                view.state.radii[point] = to;
            }
        }
    }
    Ok(())
}

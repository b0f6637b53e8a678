//! The softcore limits given the radii, whose likelihood is `(max - min)^-n` so long as all lie
//! between them. The radii of thinned events touch nothing, and are integrated out.

use crate::base::error::Result;
use crate::mcmc::slice;
use crate::model::{Limits, LimitsPrior};
use crate::state::View;
use crate::update::common::Iteration;

pub fn update_limits(Iteration { model, views, log_radii, .. }: &mut Iteration) -> Result<()> {
    for (patterns, prior) in model.blocks(**log_radii) {
        update_block(&mut views[patterns], &prior.of_limits());
    }
    Ok(())
}

/// A slice update of each free limit.
fn update_block(views: &mut [View], prior: &LimitsPrior) {
    let density = |shared: Limits| {
        let of_radii = |View { state, .. }: &View| {
            prior.moved(&state.kernel, shared).log_radii_density(state.radii.len() as f64)
        };
        prior.log_density(shared) + views.iter().map(of_radii).sum::<f64>()
    };
    let radii = || views.iter().flat_map(|view| &view.state.radii).copied();
    let (Limits { mut min, mut max }, mut rng) =
        (Limits::of(views[0].state.kernel.values()), views[0].state.rng.clone());
    if prior.max.is_free() {
        let range = [radii().fold(min.max(prior.max.lower), f64::max), prior.max.upper];
        max = slice::positive(&mut |max| density(Limits { min, max }), max, range, &mut rng);
    }
    if prior.min.is_free() {
        let range = [prior.min.lower, radii().fold(max.min(prior.min.upper), f64::min)];
        min = slice::within(&mut |min| density(Limits { min, max }), min, range, &mut rng);
    }
    views[0].state.rng = rng;
    for View { state, .. } in views {
        state.kernel = prior.moved(&state.kernel, Limits { min, max }).kernel();
    }
}

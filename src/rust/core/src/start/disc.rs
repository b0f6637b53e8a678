//! The first state of a chain for planar patterns whose kernel is one disc.
//!
//! The *scan* is an approximate posterior of the radius and `prob`, which is computed before the
//! chains run. The radius is drawn from a tempered form of the scan, so that chains start far
//! apart.

use super::common::{settle, start_with};
use crate::base::error::Result;
use crate::base::random::uniform;
use crate::model::{Disc, Model};
use crate::scan::ExactScan;
use crate::state::{Caches, Init, State};

pub fn start_discs(
    model: &Model,
    scan: &ExactScan,
    mut inits: Vec<Vec<Init>>,
    caches: &mut Caches,
) -> Result<State> {
    let disc = disperse(model, scan, &mut inits[0][0]);
    let mut state = start_with(model, &inits, vec![disc.like(&model.kernel); inits.len()])?;
    let patterns = caches.views(&model.patterns, &mut state.patterns);
    for (mut types, inits) in patterns.into_iter().zip(&inits) {
        settle(&mut types[0], &inits[0], disc.radius <= scan.limit())?;
    }
    Ok(state)
}

fn disperse(model: &Model, scan: &ExactScan, Init { kernel: given, rng, .. }: &mut Init) -> Disc {
    let (prior, spacing) = (model.prior.disc_prior(), model.patterns[0].all_types().spacing);
    let radius = prior.radius.fixed().or(given[0]).unwrap_or_else(|| match &scan.posterior {
        Some(posterior) => posterior.disperse(rng),
        None => prior.radius.start_near(spacing, uniform(rng)).min(scan.ceiling),
    });
    let prob = prior.prob.fixed().or(given[1]).unwrap_or_else(|| {
        (scan
            .posterior
            .as_ref()
            .and_then(|posterior| posterior.disperse_prob(radius, &prior.prob, rng)))
        .unwrap_or_else(|| prior.prob.start_near(0.5 * uniform(rng), uniform(rng)))
    });
    Disc { radius, prob }
}

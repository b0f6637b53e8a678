//! The first state of a chain for the simplest planar model, in which all points have one disc.
//!
//! A disc has a radius, and `prob`, its probability of deletion. The *scan* is an approximate
//! posterior of the two, which is computed before the chains run. The radius is drawn from a
//! tempered form of the scan, so that chains start far apart.

use super::common::{settle, start_with};
use crate::base::error::Result;
use crate::base::random::uniform;
use crate::model::{Disc, Model};
use crate::scan::ExactScan;
use crate::state::{Caches, Init, State};

/// Gives every pattern the same disc, and then brings each pattern's intensity near the data. If
/// the radius is within the scan's `limit` for exact areas, the birth times are made to suit the
/// disc too, unless the intensity is an exact Gaussian process. Neither is done if the user gave a
/// start for the intensity. `inits` has a generator and any given values, for each pattern and its
/// one type.
pub fn start_discs(
    model: &Model,
    scan: &ExactScan,
    mut inits: Vec<Vec<Init>>,
    caches: &mut Caches,
) -> Result<State> {
    let disc = draw_disc(model, scan, &mut inits[0][0]);
    let mut state = start_with(model, &inits, vec![disc.like(&model.kernel); inits.len()])?;
    let patterns = caches.views(&model.patterns, &mut state.patterns);
    for (mut types, inits) in patterns.into_iter().zip(&inits) {
        settle(&mut types[0], &inits[0], disc.radius <= scan.limit())?;
    }
    Ok(state)
}

/// A starting disc. Each parameter takes its fixed value, or else the value that the user gave, or
/// else an overdispersed draw from the scan. Failing that, the radius is the points' typical
/// spacing, up to the largest radius possible (`ceiling`), and `prob` is uniform below a half.
/// `start_near` replaces either by a value in the bulk of the prior, if it lies outside that bulk.
fn draw_disc(model: &Model, scan: &ExactScan, Init { kernel: given, rng, .. }: &mut Init) -> Disc {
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

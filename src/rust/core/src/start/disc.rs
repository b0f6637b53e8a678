//! The start of planar discs, from the tempered scan of their radius.

use super::common::{settle, start_with};
use crate::base::error::Result;
use crate::base::random::uniform;
use crate::model::{Disc, Model};
use crate::scan::Group;
use crate::state::{Caches, Init, State};

pub fn start_discs(
    model: &Model,
    group: &Group,
    mut inits: Vec<Vec<Init>>,
    caches: &mut Caches,
) -> Result<State> {
    let disc = disperse(model, group, &mut inits[0][0]);
    let mut state = start_with(model, &inits, vec![disc.like(&model.kernel); inits.len()])?;
    let patterns = caches.views(&model.patterns, &mut state.patterns);
    for (mut types, inits) in patterns.into_iter().zip(&inits) {
        settle(&mut types[0], &inits[0], disc.radius <= group.limit())?;
    }
    Ok(state)
}

fn disperse(model: &Model, group: &Group, Init { kernel: given, rng, .. }: &mut Init) -> Disc {
    let (prior, spacing) = (model.prior.of_disc(), model.patterns[0].all_types().spacing);
    let radius = prior.radius.fixed().or(given[0]).unwrap_or_else(|| match &group.table {
        Some(table) => table.disperse(rng),
        None => prior.radius.start_near(spacing, uniform(rng)).min(group.ceiling),
    });
    let prob = prior.prob.fixed().or(given[1]).unwrap_or_else(|| {
        (group.table.as_ref().and_then(|table| table.disperse_prob(radius, &prior.prob, rng)))
            .unwrap_or_else(|| prior.prob.start_near(0.5 * uniform(rng), uniform(rng)))
    });
    Disc { radius, prob }
}

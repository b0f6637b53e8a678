//! The state of a chain, to and from plain R data. Saved fits hold this layout.

use extendr_api::prelude::*;
use matern3_core::error::Result;
use matern3_core::model::Kernel;
use matern3_core::random::{restore, save};
use matern3_core::sampler::{Chain, Joint, State};

use crate::read::{malformed, Fields};

pub fn read<K: Kernel>(joint: &Fields, kernel: &K) -> Result<Joint<K>> {
    let sites = joint.list("sites")?;
    Ok(Joint {
        sites: sites
            .iter()
            .map(|site| read_site(&Fields::new(site)?, kernel))
            .collect::<Result<_>>()?,
        population: joint.array("population")?,
        iteration: joint.count("iteration")?,
    })
}

pub fn read_site<K: Kernel>(state: &Fields, kernel: &K) -> Result<State<K>> {
    let [lambda, first, second, third, n_thinned] = state.array("values")?;
    let [tuning, log_step] = state.array("tuning")?;
    let (kernel, times) = (kernel.with([first, second, third]), state.numbers("times")?);
    Ok(State {
        lambda,
        field: state.numbers("field")?,
        radii: if K::OWN_RADII {
            state.numbers("radii")?
        } else {
            vec![kernel.reach(); times.len()]
        },
        times,
        kernel,
        walk: state.numbers("walk")?,
        unseen: if state.has("unseen") { state.numbers("unseen")? } else { Vec::new() },
        n_thinned,
        tuning,
        log_step,
        rng: restore(&state.bytes("rng")?).ok_or_else(|| malformed("rng"))?,
    })
}

pub fn write<K: Kernel>(joint: Joint<K>) -> List {
    let write_site = |state: State<K>| {
        list!(
            values = state.values().to_vec(),
            field = state.field,
            times = state.times,
            radii = if K::OWN_RADII { state.radii } else { Vec::new() },
            tuning = vec![state.tuning, state.log_step],
            walk = state.walk,
            unseen = state.unseen,
            rng = Raw::from_bytes(&save(&state.rng))
        )
    };
    list!(
        iteration = joint.iteration as f64,
        population = joint.population.to_vec(),
        sites = List::from_values(joint.sites.into_iter().map(write_site))
    )
}

pub fn write_chain<K: Kernel>(chain: Chain<K>) -> List {
    let snapshots = List::from_values(chain.snapshots.into_iter().map(write));
    list!(state = write(chain.state), draws = chain.draws, snapshots = snapshots)
}

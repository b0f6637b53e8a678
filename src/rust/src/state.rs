//! The state of a chain, to and from plain R data. Saved fits hold this layout.

use extendr_api::prelude::*;
use matern3_core::error::Result;
use matern3_core::model::Kernel;
use matern3_core::random::{restore, save};
use matern3_core::sampler::{Chain, State};

use crate::read::{malformed, Fields};

pub fn read<K: Kernel>(state: &Fields) -> Result<State<K>> {
    let [lambda, first, second, n_thinned] = state.array("values")?;
    let (kernel, times) = (K::from_parameters([first, second]), state.numbers("times")?);
    Ok(State {
        lambda,
        kernel,
        radii: if K::OWN_RADII {
            state.numbers("radii")?
        } else {
            vec![kernel.reach(); times.len()]
        },
        times,
        n_thinned,
        iteration: state.count("iteration")?,
        tuning: state.number("tuning")?,
        rng: restore(&state.bytes("rng")?).ok_or_else(|| malformed("rng"))?,
    })
}

pub fn write<K: Kernel>(state: &State<K>) -> List {
    list!(
        iteration = state.iteration as f64,
        values = state.values().to_vec(),
        times = state.times.clone(),
        radii = if K::OWN_RADII { state.radii.clone() } else { Vec::new() },
        tuning = state.tuning,
        rng = Raw::from_bytes(&save(&state.rng))
    )
}

/// The draws are end to end.
pub fn write_chain<K: Kernel>(chain: Chain<K>) -> List {
    let snapshots = (chain.snapshots.into_iter())
        .map(|shot| list!(draw = shot.draw as f64, times = shot.times, radii = shot.radii));
    list!(
        state = write(&chain.state),
        draws = chain.draws.concat(),
        snapshots = List::from_values(snapshots)
    )
}

//! The thinned events of a saved state, given that there are `n_thinned` of them. They are then
//! independent, and their distribution is the same at any level of the intensity.

use rand::seq::SliceRandom;

use super::gibbs::check_candidates;
use super::member::Member;
use super::state::DAMAGED;
use super::{Site, State, Workspace};
use crate::error::{ensure, Result};
use crate::geometry::Point;
use crate::model::Kernel;

/// Past this many, the state could not have given its own count.
const MAX_ROUNDS: usize = 500;

/// The place and the birth time of each event.
pub type Deleted<const D: usize> = Vec<(Point<D>, f64)>;

/// `draw` gives one realisation of all the thinned events in the window.
pub(super) fn collect<K: Kernel, const D: usize>(
    site: &Site<D>,
    state: State<K>,
    draw: impl Fn(&mut Member<K, D>) -> Result<Deleted<D>>,
) -> Result<Deleted<D>> {
    state.check(site)?;
    check_candidates(state.n_thinned)?;
    let (count, mut states, mut workspace) =
        (state.n_thinned as usize, [state], Workspace::default());
    let mut member = workspace.members(std::slice::from_ref(site), &mut states).remove(0);
    let mut events = Vec::new();
    // The cost of an exact process is cubic in the level.
    let (growth, top) =
        if site.can_collapse() { (2.0, f64::MAX) } else { (1.01, 3.0 * member.state.lambda) };
    let mut rounds = 0..MAX_ROUNDS;
    while events.len() < count {
        ensure(rounds.next().is_some(), DAMAGED)?;
        member.state.check(site)?;
        let more = draw(&mut member)?;
        if more.len() <= count / 4 {
            member.state.lambda = top.min(growth * member.state.lambda);
        }
        events.extend(more);
    }
    events.shuffle(&mut member.state.rng);
    events.truncate(count);
    Ok(events)
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    pub fn draw_deleted(&mut self) -> Result<Deleted<D>> {
        self.draw_thinned()?;
        Ok(self.work.gibbs.thinned.events.iter().map(|event| (event.place, event.time)).collect())
    }
}

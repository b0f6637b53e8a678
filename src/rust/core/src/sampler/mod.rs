//! Markov chains on the posterior.
//!
//! A chain is a list of updates on one [`State`]. The lists are in [`DiscSampler`] and
//! [`SoftcoreSampler`], and each update has a file in `gibbs`, which conditions on the thinned
//! events, or in `collapsed`, which integrates them out. `docs/samplers.md` derives them.
//!
//! The next state depends on the present one and on nothing else: not on the clock, the thread,
//! or what a [`Workspace`] has cached.

mod admissible;
mod chain;
mod collapsed;
mod disc;
mod gibbs;
mod intensity;
mod piecewise;
mod prob;
mod scan;
mod slice;
mod softcore;
mod start;
mod state;

use std::time::Instant;

pub use chain::{advance, Chain, Schedule, Snapshot};
pub use disc::DiscSampler;
pub use gibbs::Thinned;
pub use softcore::SoftcoreSampler;
pub use state::{Init, State};

use crate::error::Result;
use crate::geometry::{Neighbours, Pattern};
use crate::model::Kernel;
use crate::random::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The paper's sampler.
    Gibbs,
    /// No thinned events, unless the discs overlap too much for exact areas.
    Collapsed,
    /// The collapsed sampler, with a Gibbs update wherever that does the same work for less.
    Auto,
}

/// A posterior, and the updates that explore it. All chains share one.
pub trait Sampler: Sync {
    type Kernel: Kernel;

    fn pattern(&self) -> &Pattern;

    /// Works on what the chains share until about `deadline`, and says whether it is done.
    /// It must be done before a chain starts or moves.
    fn prepare(&mut self, _deadline: Instant) -> Result<bool> {
        Ok(true)
    }

    /// A state that is more dispersed than the posterior, but for the values given.
    fn start(&self, init: Init, rng: Rng, work: &mut Workspace) -> Result<State<Self::Kernel>>;

    /// Whether the posterior is positive at the parameters of a state.
    fn admits(&self, state: &State<Self::Kernel>) -> bool;

    /// One iteration. Only while `warming_up` may it change [`State::tuning`].
    fn iterate(
        &self,
        state: &mut State<Self::Kernel>,
        warming_up: bool,
        work: &mut Workspace,
    ) -> Result<()>;
}

/// One thread's buffers and caches, for one sampler.
#[derive(Default)]
pub struct Workspace {
    neighbours: Neighbours,
    gibbs: gibbs::Gibbs<2>,
    collapsed: collapsed::Collapsed,
}

#[cfg(test)]
mod tests;

//! Markov chains on the posterior.
//!
//! A model has one or more [`Site`]s, each a pattern with its own intensity. A chain is a list of
//! updates on one [`Joint`] state. [`GeneralSampler`] takes any kernel, dimension and edge.
//! [`DiscSampler`] and [`SoftcoreSampler`] are faster for their kernels in the plane, and have a
//! file for each update: in `gibbs` if it conditions on the thinned events, and in `collapsed` if it
//! integrates them out. [`TrainSampler`] is for events on a line that are born in order. The updates
//! in `trend` move the shape of an intensity, and those in `open` the points beyond a window.
//! `docs/samplers.md` derives them all.
//!
//! The next state depends on the present one and on nothing else: not on the clock, the thread,
//! or what a [`Workspace`] has cached.

mod admissible;
mod births;
mod chain;
mod collapsed;
mod deleted;
mod disc;
mod general;
mod gibbs;
mod intensity;
mod member;
mod open;
mod piecewise;
mod population;
mod prob;
mod scan;
mod site;
mod slice;
mod softcore;
mod start;
mod state;
mod train;
mod trend;
mod witness;

use std::time::Instant;

pub use births::Births;
pub use chain::{advance, Chain, Schedule};
pub use deleted::Deleted;
pub use disc::DiscSampler;
pub use general::{GeneralSampler, KernelModel, KernelPrior};
pub use member::Workspace;
pub use open::{Band, Pilot};
pub use population::Population;
pub use site::Site;
pub use softcore::SoftcoreSampler;
pub use state::{Init, Joint, State};
pub use train::{rescale_intervals, TrainSampler};

use crate::error::Result;
use crate::model::Kernel;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The paper's sampler.
    Gibbs,
    /// No thinned events, unless the discs overlap too much for exact areas.
    Collapsed,
    /// The collapsed sampler, with a Gibbs update wherever that does the same work for less.
    Auto,
}

/// Where an iteration falls in its chain.
#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub iteration: u64,
    /// Only then may a state's tuning change.
    pub warming_up: bool,
}

/// A posterior, and the updates that explore it. All chains share one.
pub trait Sampler<const D: usize = 2>: Sync {
    type Kernel: Kernel;

    fn sites(&self) -> &[Site<D>];

    /// Any kernel of its kind.
    fn kernel(&self) -> Self::Kernel;

    /// Works on what the chains share until about `deadline`, and says whether it is done.
    /// It must be done before a chain starts or moves.
    fn prepare(&mut self, _deadline: Instant) -> Result<bool> {
        Ok(true)
    }

    /// A state that is more dispersed than the posterior, but for the values given for each site.
    fn start(&self, inits: Vec<Init>, work: &mut Workspace<D>) -> Result<Joint<Self::Kernel>>;

    /// Whether the posterior is positive at the kernels of a state.
    fn admits(&self, joint: &Joint<Self::Kernel>) -> bool;

    fn iterate(
        &self,
        joint: &mut Joint<Self::Kernel>,
        phase: Phase,
        work: &mut Workspace<D>,
    ) -> Result<()>;

    /// The thinned events in the window of a site, for a saved state of it.
    fn thinned(&self, site: &Site<D>, state: State<Self::Kernel>) -> Result<Deleted<D>> {
        deleted::collect(site, state, |member| member.draw_deleted())
    }
}

#[cfg(test)]
mod tests;

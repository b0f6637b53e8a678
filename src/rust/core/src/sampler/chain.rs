//! Running chains for a while, on threads.

use std::time::Instant;

use super::{Sampler, State, Workspace};
use crate::error::{ensure, Result};
use crate::model::Kernel;
use crate::parallel::share;

/// Counts of iterations start at the start of warm-up.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub until: u64,
    pub warmup: u64,
    /// Iterations to a draw.
    pub thin: u64,
    /// Draws to a snapshot.
    pub stride: u64,
}

/// The latent variables at one draw.
pub struct Snapshot {
    /// The number of the draw, from 1.
    pub draw: u64,
    pub times: Vec<f64>,
    /// Empty unless each point has its own.
    pub radii: Vec<f64>,
}

/// A state, and what was recorded on the way to it.
pub struct Chain<K> {
    pub state: State<K>,
    /// The [`State::values`] of each draw.
    pub draws: Vec<[f64; 4]>,
    pub snapshots: Vec<Snapshot>,
}

impl<K: Kernel> Chain<K> {
    pub fn new(state: State<K>) -> Self {
        Self { state, draws: Vec::new(), snapshots: Vec::new() }
    }

    /// Makes at least one iteration, if any is due.
    fn run(
        &mut self,
        sampler: &impl Sampler<Kernel = K>,
        schedule: &Schedule,
        deadline: Instant,
        work: &mut Workspace,
    ) -> Result<()> {
        while self.state.iteration < schedule.until {
            let warming_up = self.state.iteration < schedule.warmup;
            sampler.iterate(&mut self.state, warming_up, work)?;
            self.state.iteration += 1;
            if !warming_up {
                self.record(schedule);
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    fn record(&mut self, schedule: &Schedule) {
        let since_warmup = self.state.iteration - schedule.warmup;
        if since_warmup % schedule.thin != 0 {
            return;
        }
        self.draws.push(self.state.values());
        let draw = since_warmup / schedule.thin;
        if draw % schedule.stride == 0 {
            let radii = if K::OWN_RADII { self.state.radii.clone() } else { Vec::new() };
            self.snapshots.push(Snapshot { draw, times: self.state.times.clone(), radii });
        }
    }
}

/// Runs chains, those furthest behind first, until they are done or the deadline has passed.
/// There is one thread to each workspace.
pub fn advance<S: Sampler>(
    sampler: &S,
    chains: &mut [Chain<S::Kernel>],
    schedule: &Schedule,
    deadline: Instant,
    workspaces: &mut [Workspace],
) -> Result<()> {
    ensure(schedule.thin > 0 && schedule.stride > 0, "Draws must be a positive distance apart.")?;
    for Chain { state, .. } in chains.iter() {
        state.check(sampler.pattern().len())?;
        ensure(sampler.admits(state), "The state of a chain is impossible under this model.")?;
    }
    let mut outcomes = vec![Ok(()); chains.len()];
    let mut queue: Vec<_> = chains.iter_mut().zip(&mut outcomes).collect();
    queue.sort_by_key(|(chain, _)| chain.state.iteration);
    share(workspaces, queue.into_iter().enumerate(), |work, (place, (chain, outcome))| {
        if place == 0 || Instant::now() < deadline {
            *outcome = chain.run(sampler, schedule, deadline, work);
        }
    });
    outcomes.into_iter().collect()
}

//! Running chains for a while, on threads.

use std::time::Instant;

use super::{Joint, Phase, Sampler, Site, Workspace};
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

/// A state, and what was recorded on the way to it.
pub struct Chain<K> {
    pub state: Joint<K>,
    /// End to end. A draw is, for each site, its values and its recorded coordinates; and then
    /// the population's parameters.
    pub draws: Vec<f64>,
    pub snapshots: Vec<Joint<K>>,
}

impl<K: Kernel> Chain<K> {
    pub fn new(state: Joint<K>) -> Self {
        Self { state, draws: Vec::new(), snapshots: Vec::new() }
    }

    /// Makes at least one iteration, if any is due.
    fn run<const D: usize>(
        &mut self,
        sampler: &impl Sampler<D, Kernel = K>,
        schedule: &Schedule,
        deadline: Instant,
        work: &mut Workspace<D>,
    ) -> Result<()> {
        while self.state.iteration < schedule.until {
            let warming_up = self.state.iteration < schedule.warmup;
            let phase = Phase { iteration: self.state.iteration, warming_up };
            sampler.iterate(&mut self.state, phase, work)?;
            self.state.iteration += 1;
            if !warming_up {
                self.record(sampler.sites(), schedule);
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    fn record<const D: usize>(&mut self, sites: &[Site<D>], schedule: &Schedule) {
        let since_warmup = self.state.iteration - schedule.warmup;
        if since_warmup % schedule.thin != 0 {
            return;
        }
        for (state, site) in self.state.sites.iter().zip(sites) {
            self.draws.extend(state.values());
            self.draws.extend(&state.field[..site.intensity.recorded()]);
        }
        self.draws.extend(self.state.population);
        if since_warmup / schedule.thin % schedule.stride == 0 {
            self.snapshots.push(self.state.clone());
        }
    }
}

/// Runs chains, those furthest behind first, until they are done or the deadline has passed.
/// There is one thread to each workspace.
pub fn advance<S: Sampler<D>, const D: usize>(
    sampler: &S,
    chains: &mut [Chain<S::Kernel>],
    schedule: &Schedule,
    deadline: Instant,
    workspaces: &mut [Workspace<D>],
) -> Result<()> {
    ensure(schedule.thin > 0 && schedule.stride > 0, "Draws must be a positive distance apart.")?;
    for Chain { state, .. } in chains.iter() {
        state.check(sampler.sites())?;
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

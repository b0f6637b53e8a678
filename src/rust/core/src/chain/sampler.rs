//! The sampler, which starts and advances the chains of one model. No result depends on anything
//! that it caches.
//!
//! A *sweep* is the sequence of updates in one iteration. The *scan* is an approximate posterior of
//! the radius and `prob`, which is computed before the chains run. Only some models have one.

use std::time::Instant;

use super::run::{Chain, Schedule};
use crate::base::error::{ensure, Result};
use crate::base::numeric::sort_by_number;
use crate::base::parallel::{distribute, with_threads};
use crate::model::AnyModel;
use crate::plan::{plan, Method, Preparation, Transition};
use crate::state::{Init, State};

pub struct Sampler {
    pub model: AnyModel,
    pub method: Method,
    /// The scan, and the progress towards it.
    preparation: Preparation,
    /// A sweep with its buffers for each thread.
    sweeps: Vec<Box<dyn Transition>>,
}

impl Sampler {
    pub fn new(model: AnyModel, method: Method) -> Result<Self> {
        Ok(Self {
            preparation: Preparation::new(&model, method)?,
            model,
            method,
            sweeps: Vec::new(),
        })
    }

    /// Works on the scan until about `deadline`, and says whether the scan is done. The scan must
    /// be done before a chain starts or moves.
    pub fn prepare(&mut self, deadline: Instant) -> Result<bool> {
        while !self.preparation.is_done {
            self.preparation.step(&self.model, self.method)?;
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(self.preparation.is_done)
    }

    /// A new sweep for the model, with empty buffers.
    pub(super) fn transition(&self) -> Box<dyn Transition> {
        plan(&self.model, self.method, &self.preparation.scan)
    }

    /// One sweep for each of so many threads, made on first use. Fails unless the scan is done.
    fn sweeps(&mut self, threads: usize) -> Result<&mut [Box<dyn Transition>]> {
        ensure(self.preparation.is_done, "The sampler has not been prepared.")?;
        while self.sweeps.len() < threads {
            self.sweeps.push(self.transition());
        }
        Ok(&mut self.sweeps[..threads])
    }

    /// The first state of a chain. `inits` has a generator and any given starting values, for each
    /// pattern and then each type.
    pub fn start(&mut self, inits: Vec<Vec<Init>>) -> Result<State> {
        self.sweeps(1)?[0].start(inits)
    }

    /// The names of the updates that an iteration from this state goes through, in order.
    pub fn update_names(&mut self, state: &State) -> Result<Vec<String>> {
        let sweep = &self.sweeps(1)?[0];
        sweep.check(state)?;
        Ok(sweep.names())
    }

    /// Runs chains, those furthest behind first, until they are done or the deadline has passed.
    /// The first chain moves even after the deadline, so every call makes progress. Any `cores`
    /// beyond one for each chain are shared among the chains, to update their patterns in parallel.
    pub fn advance(
        &mut self,
        chains: &mut [Chain],
        schedule: &Schedule,
        deadline: Instant,
        cores: usize,
    ) -> Result<()> {
        // A draw of the parameters is saved every `thin` iterations. A snapshot is a whole state.
        ensure(
            schedule.thin > 0 && schedule.draws_per_snapshot > 0,
            "Draws must be a positive distance apart.",
        )?;
        let threads = self.sweeps(cores.min(chains.len()).max(1))?.len();
        let (model, sweeps) = (&self.model, &mut self.sweeps[..threads]);
        chains.iter().try_for_each(|chain| sweeps[0].check(&chain.state))?;
        let mut outcomes = vec![Ok(()); chains.len()];
        let mut queue: Vec<_> = chains.iter_mut().zip(&mut outcomes).collect();
        sort_by_number(&mut queue, |(chain, _)| chain.state.iteration as f64);
        distribute(
            sweeps,
            queue.into_iter().enumerate(),
            |sweep, (queue_index, (chain, outcome))| {
                if queue_index == 0 || Instant::now() < deadline {
                    let thread_count = cores / threads + usize::from(queue_index < cores % threads);
                    *outcome = with_threads(thread_count, || {
                        chain.run(model, sweep.as_mut(), schedule, deadline)
                    });
                }
            },
        );
        outcomes.into_iter().collect()
    }
}

//! One chain, and what it records.

use std::time::Instant;

use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::{Errors, LogRadii, Values};
use crate::plan::Transition;
use crate::state::State;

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

/// The parameters of one pattern at one iteration.
pub struct Draw {
    pub lambda: f64,
    pub kernel: Values,
    pub n_thinned: f64,
    /// Those coordinates of the trend that are parameters.
    pub trend: Vec<f64>,
    /// Of an imperfect record, with the numbers of missed and of spurious points.
    pub errors: Option<(Errors, [usize; 2])>,
}

/// A state, and what was recorded on the way to it.
pub struct Chain {
    pub state: State,
    /// For each iteration that is kept, one for each pattern.
    pub draws: Vec<Draw>,
    /// One for each iteration that is kept.
    pub log_radii: Vec<LogRadii>,
    pub snapshots: Vec<State>,
}

impl Chain {
    pub fn new(state: State) -> Self {
        Self { state, draws: Vec::new(), log_radii: Vec::new(), snapshots: Vec::new() }
    }

    /// Makes at least one iteration, if any is due.
    pub(super) fn run(
        &mut self,
        sweep: &mut dyn Transition,
        schedule: &Schedule,
        deadline: Instant,
    ) -> Result<()> {
        while self.state.iteration < schedule.until {
            let warming_up = self.state.iteration < schedule.warmup;
            let phase = Phase { iteration: self.state.iteration, warming_up };
            sweep.iterate(&mut self.state, phase)?;
            self.state.iteration += 1;
            if !warming_up {
                self.record(sweep, schedule);
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    fn record(&mut self, sweep: &dyn Transition, schedule: &Schedule) {
        let since_warmup = self.state.iteration - schedule.warmup;
        if since_warmup % schedule.thin != 0 {
            return;
        }
        self.draws.extend(self.state.patterns.iter().enumerate().map(|(pattern, state)| Draw {
            lambda: state.lambda,
            kernel: Values::from_slice(state.kernel.values()),
            n_thinned: state.n_thinned,
            trend: state.field[..sweep.recorded(pattern)].to_vec(),
            errors:
                state.truth.as_ref().map(|own| (own.errors, [own.missed(), own.spurious.len()])),
        }));
        self.log_radii.push(self.state.log_radii);
        if since_warmup / schedule.thin % schedule.stride == 0 {
            let mut snapshot = self.state.clone();
            // What the updates have learnt can be large, and only the last state needs it.
            for state in &mut snapshot.patterns {
                (state.learnt.walk, state.learnt.surrogates) = (None, Vec::new());
            }
            self.snapshots.push(snapshot);
        }
    }
}

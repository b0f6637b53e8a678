//! One chain, and what it saves.
//!
//! A *draw* holds the parameters at one iteration. A *snapshot* is a whole state, with its latent
//! variables, and is kept less often.

use std::time::Instant;

use smallvec::SmallVec;

use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::{in_any_dimension, AnyModel, LogRadii, PatternModel, RecordErrors, Values};
use crate::plan::Transition;
use crate::state::{with_sorted_kinds, Adaptation, PatternState, State, Truth};

/// When a chain stops and what it saves. Iterations are counted from the start of warm-up.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    /// The number of iterations after which the chain stops.
    pub until: u64,
    /// The number of iterations of warm-up, during which nothing is saved.
    pub warmup: u64,
    /// The number of iterations per draw.
    pub thin: u64,
    /// The number of draws per snapshot.
    pub draws_per_snapshot: u64,
}

/// The parameters at one iteration.
pub struct Draw {
    pub patterns: SmallVec<[PatternDraw; 1]>,
    /// The mean and the standard deviation of the patterns' log radii, under hierarchical pooling.
    pub log_radii: LogRadii,
}

pub struct PatternDraw {
    /// The values of the kernel's parameters, which all the pattern's types share.
    pub kernel: Values,
    pub types: SmallVec<[TypeDraw; 1]>,
}

pub struct TypeDraw {
    /// The constant that multiplies the type's intensity.
    pub lambda: f64,
    /// The number of latent events in the window that were deleted.
    pub n_thinned: f64,
    /// The parameters of the intensity's variation in space, without the latent coefficients of any
    /// Gaussian process.
    pub trend: Vec<f64>,
    /// If the data have errors: the parameters of those errors, and then the numbers of missed and
    /// of spurious points.
    pub errors: Option<(RecordErrors, [usize; 2])>,
}

impl PatternDraw {
    fn from_state<const D: usize>((model, state): (&PatternModel<D>, &PatternState)) -> Self {
        let errors = |truth: &Truth| (truth.errors, [truth.missed(), truth.spurious.len()]);
        let types = model.types.iter().zip(&state.types).map(|(model, state)| TypeDraw {
            lambda: state.lambda,
            n_thinned: state.n_thinned,
            trend: state.trend_parameters[..model.intensity.saved_count()].to_vec(),
            errors: state.truth.as_ref().map(errors),
        });
        Self { kernel: state.types[0].kernel.values().into(), types: types.collect() }
    }
}

/// A state, and what was saved on the way to it.
pub struct Chain {
    pub state: State,
    /// A draw for each iteration that is kept.
    pub draws: Vec<Draw>,
    pub snapshots: Vec<State>,
}

impl Chain {
    pub fn new(state: State) -> Self {
        Self { state, draws: Vec::new(), snapshots: Vec::new() }
    }

    /// Iterates until the schedule ends or the deadline passes, but at least once if any iteration
    /// is due.
    pub(super) fn run(
        &mut self,
        model: &AnyModel,
        transition: &mut dyn Transition,
        schedule: &Schedule,
        deadline: Instant,
    ) -> Result<()> {
        while self.state.iteration < schedule.until {
            let warming_up = self.state.iteration < schedule.warmup;
            let phase = Phase { iteration: self.state.iteration, warming_up };
            transition.iterate(&mut self.state, phase)?;
            self.state.iteration += 1;
            if !warming_up {
                self.save(model, schedule);
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    /// Keeps a draw, and a snapshot too, if the schedule asks for them at this iteration.
    fn save(&mut self, model: &AnyModel, schedule: &Schedule) {
        let since_warmup = self.state.iteration - schedule.warmup;
        if since_warmup % schedule.thin != 0 {
            return;
        }
        // Exchangeable types that were never observed (`kinds`) can switch labels, so they are
        // saved in order of radius. The chain's own state keeps its labels.
        let sorted = in_any_dimension!(model, model => with_sorted_kinds(model, &self.state));
        let state = sorted.as_ref().unwrap_or(&self.state);
        let patterns = in_any_dimension!(model, model => {
            model.patterns.iter().zip(&state.patterns).map(PatternDraw::from_state).collect()
        });
        self.draws.push(Draw { patterns, log_radii: self.state.log_radii });
        if since_warmup / schedule.thin % schedule.draws_per_snapshot == 0 {
            let mut snapshot = state.clone();
            // What the updates have learnt in warm-up can be large, and only the last state needs
            // it. So a snapshot keeps just two numbers of it: a correction to an approximate
            // likelihood or a measure of its error, and the log of the Hamiltonian step size.
            for state in snapshot.each_type_mut() {
                let Adaptation { correction, log_step, .. } = state.adaptation;
                state.adaptation = Adaptation { correction, log_step, ..Adaptation::default() };
            }
            self.snapshots.push(snapshot);
        }
    }
}

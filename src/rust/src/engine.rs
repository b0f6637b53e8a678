//! An *engine* is the sampler of one model, which R holds by a pointer. It holds nothing that a
//! chain's result depends on: the states of the chains live in R.
//!
//! R makes an engine from a *job*, which is a list that describes the data, the model and the
//! method. It then sends *requests*, which are lists whose `verb` says what to do. Long work stops
//! after the request's `seconds`, and R asks again. A *subpattern* is the points of one type in one
//! pattern. Requests call it a `site`, and number the sites from zero, by pattern and then by type.

use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use matern3_core::anneal::Batch;
use matern3_core::base::error::{ensure, Result};
use matern3_core::chain::{redraw_unseen, thinned_events, Chain, Sampler, Schedule};
use matern3_core::plan::{default_warmup, Method};
use matern3_core::state::{Init, PatternState};

use crate::anneal;
use crate::draw::DrawLayout;
use crate::kernel;
use crate::model;
use crate::read::{by_pattern, malformed, NamedList};
use crate::space;
use crate::state::Format;

/// An engine, or None once it is closed. Closing frees the memory without waiting for R's garbage
/// collector.
pub struct Handle(Option<Engine>);

struct Engine {
    sampler: Sampler,
    /// The layout of states and draws in R.
    format: Format,
    /// The runs of annealed importance sampling that are under way, which estimate likelihoods.
    batch: Batch,
}

impl Handle {
    pub fn new(job: &NamedList) -> Result<Self> {
        let method = match job.text("sampler")?.as_str() {
            "auto" => Method::Auto,
            "gibbs" => Method::Gibbs,
            "collapsed" => Method::Collapsed,
            _ => return Err(malformed("sampler")),
        };
        // This kernel gives only the family and the types. Its parameters are arbitrary.
        let kernel = kernel::blank(&job.named_list("kernel")?)?;
        let model = model::read(job, &kernel)?;
        method.check(&model)?;
        let sampler = Sampler::new(model, method)?;
        // For each subpattern, whether its intensity is an exact Gaussian process.
        let is_exact = job
            .each("patterns", |spec| Ok(spec.named_list("intensity")?.text("type")? == "exact"))?;
        let draw_layout = DrawLayout::read(&job.named_list("draw")?)?;
        let format = Format { kernel, axes: space::compiled_axes(job)?, is_exact, draw_layout };
        Ok(Self(Some(Engine { sampler, format, batch: Batch::default() })))
    }

    /// Answers a request from R. An interrupt or a panic closes the engine, since its buffers may
    /// then be half made. The verb "close" closes the engine too, and returns whether it was open.
    pub fn ask(&mut self, request: &NamedList) -> Result<Robj> {
        match (request.text("verb")?.as_str(), self.0.take()) {
            ("close", engine) => Ok(engine.is_some().into()),
            // No input is known to cause a panic, so the test of catching one asks for it.
            ("panic", _) => panic!("it was asked for"),
            (_, None) => Err(malformed("engine")),
            (verb, Some(mut engine)) => {
                let answer = engine.ask(verb, request);
                self.0 = Some(engine);
                answer
            }
        }
    }
}

impl Engine {
    /// Carries out a request. The verbs without a method of their own are these:
    ///
    /// - "warmup" returns the default number of warm-up iterations.
    /// - "learns_walk" returns one flag, which is true if every subpattern's state will hold the
    ///   covariance of a random-walk proposal.
    /// - "prepare" works on the approximate posterior that starts and proposals need, and says
    ///   whether that is done.
    /// - "updates" returns the names of the updates in one iteration.
    /// - "unseen" redraws the latent points beyond one pattern's window, and returns its state.
    /// - "queue" replaces the batch of runs on which "anneal" works.
    fn ask(&mut self, verb: &str, request: &NamedList) -> Result<Robj> {
        match verb {
            "warmup" => {
                Ok((default_warmup(&self.sampler.model, self.sampler.method) as f64).into())
            }
            "learns_walk" => Ok(self.sampler.method.learns_walk(&self.sampler.model).into()),
            "prepare" => Ok(self.sampler.prepare(deadline(request)?)?.into()),
            "start" => self.start(request),
            "updates" => {
                let state = self.format.read(&request.named_list("state")?)?;
                Ok(self.sampler.update_names(&state)?.into())
            }
            "advance" => self.advance(request),
            "thinned" => self.thinned(request),
            "unseen" => {
                let (pattern, mut state) = self.pattern_state(request)?;
                redraw_unseen(&self.sampler.model, pattern, &mut state)?;
                Ok(self.format.write_pattern(state).into())
            }
            "queue" => {
                self.batch = anneal::read(request)?;
                Ok(().into())
            }
            "anneal" => self.anneal(request),
            _ => Err(malformed("verb")),
        }
    }

    /// Returns the first state of a chain. Each of the `sites` has a `seed`, a `stream` and an
    /// `init`. That vector has `lambda` (the constant that multiplies the intensity), the kernel's
    /// parameters, and a Gaussian process's `sd` and `lengthscale`, with NA for any value that the
    /// sampler is to choose. A pattern's later types may leave out the kernel's parameters.
    fn start(&mut self, request: &NamedList) -> Result<Robj> {
        let read = |start: &NamedList| {
            let given: Vec<_> =
                start.numbers("init")?.iter().map(|&x| (!x.is_nan()).then_some(x)).collect();
            let &[lambda, ref kernel @ .., sd, lengthscale] = given.as_slice() else {
                return Err(malformed("init"));
            };
            Ok(Init {
                lambda,
                kernel: kernel.to_vec(),
                hyperparameters: [sd, lengthscale],
                rng: start.rng()?,
            })
        };
        let inits = by_pattern(request.each("sites", read)?, self.format.kernel.types());
        Ok(self.format.write(self.sampler.start(inits)?).into())
    }

    /// Runs a chain from each of the `states` towards the iteration `until`, counted from the start
    /// of warm-up. After `warmup`, one iteration in `thin` gives a draw, and one draw in `stride`
    /// gives a snapshot of the whole state. Returns each chain's last state, and its new draws and
    /// snapshots.
    fn advance(&mut self, request: &NamedList) -> Result<Robj> {
        let mut chains = request.each("states", |state| self.format.read(state).map(Chain::new))?;
        let schedule = Schedule {
            until: request.count("until")?,
            warmup: request.count("warmup")?,
            thin: request.count("thin")?,
            draws_per_snapshot: request.count("stride")?,
        };
        let threads = request.count("cores")? as usize;
        self.sampler.advance(&mut chains, &schedule, deadline(request)?, threads)?;
        let written = chains.into_iter().map(|chain| self.format.write_chain(chain));
        Ok(List::from_values(written.collect::<Result<Vec<_>>>()?).into())
    }

    /// Works on the queued runs of annealing. Returns the fraction of the runs that are `done`, and
    /// their `outcomes` once all are done.
    fn anneal(&mut self, request: &NamedList) -> Result<Robj> {
        let threads = request.count("cores")? as usize;
        let done = self.batch.advance(&self.sampler.model, deadline(request)?, threads);
        let outcomes = if done == 1.0 { self.batch.outcomes()? } else { Vec::new() };
        Ok(list!(done = done, outcomes = anneal::write(&outcomes)).into())
    }

    /// The index of the pattern to which a request's `site` belongs, and that pattern's state,
    /// which is read from the `states` of all its types. Each type's generator is replaced by a
    /// copy of the one that the request's `seed` and `stream` give.
    fn pattern_state(&self, request: &NamedList) -> Result<(usize, PatternState)> {
        let types = self.format.kernel.types();
        let pattern = request.count("site")? as usize / types;
        let mut state = self.format.read_pattern(pattern * types, &request.list("states")?)?;
        let rng = request.rng()?;
        state.types.iter_mut().for_each(|state| state.rng = rng.clone());
        Ok((pattern, state))
    }

    /// Draws the latent events that were deleted in a request's `site`, given the number of them
    /// that the state holds. Returns their `points` and each one's birth `time`.
    fn thinned(&self, request: &NamedList) -> Result<Robj> {
        let (pattern, state) = self.pattern_state(request)?;
        let type_index = request.count("site")? as usize % self.format.kernel.types();
        let events = thinned_events(&self.sampler.model, [pattern, type_index], state)?;
        let points = space::write_points(events.iter().map(|event| event.location));
        Ok(list!(points = points, time = events.iter().map(|e| e.time).collect::<Vec<_>>()).into())
    }
}

/// The instant that is the request's `seconds` from now.
fn deadline(request: &NamedList) -> Result<Instant> {
    let seconds = request.number("seconds")?;
    ensure((0.0..=1e6).contains(&seconds), "A block must last a finite time.")?;
    Ok(Instant::now() + Duration::from_secs_f64(seconds))
}

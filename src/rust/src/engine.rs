//! A sampler with its caches. It holds nothing that a result depends on: the chains live in R.

use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use matern3_core::error::{ensure, Result};
use matern3_core::random::stream;
use matern3_core::sampler::{
    advance, Chain, DiscSampler, Init, Method, Sampler, Schedule, SoftcoreSampler, Thinned,
    Workspace,
};

use crate::read::{malformed, Fields};
use crate::{model, state};

/// None once closed, which frees the memory without waiting for R's garbage collector.
pub struct Handle(Option<Box<dyn Service>>);

impl Handle {
    pub fn new(job: &Fields) -> Result<Self> {
        let (pattern, priors) = (model::pattern(job)?, job.fields("priors")?);
        let lambda = model::positive(&priors, "lambda")?;
        let method = match job.text("sampler")?.as_str() {
            "auto" => Method::Auto,
            "gibbs" => Method::Gibbs,
            "collapsed" => Method::Collapsed,
            _ => return Err(malformed("sampler")),
        };
        Ok(match job.text("kernel")?.as_str() {
            "disc" => {
                Self::of(DiscSampler::new(pattern, lambda, model::disc_prior(&priors)?, method)?)
            }
            "softcore" => {
                let prior = model::softcore_prior(&priors)?;
                Self::of(SoftcoreSampler::new(pattern, lambda, prior, method)?)
            }
            _ => return Err(malformed("kernel")),
        })
    }

    fn of(sampler: impl Sampler + 'static) -> Self {
        let workspaces = vec![Workspace::default()];
        Self(Some(Box::new(Engine { sampler, prepared: false, workspaces })))
    }

    pub fn ask(&mut self, request: &Fields) -> Result<Robj> {
        match request.text("verb")?.as_str() {
            "close" => Ok(self.0.take().is_some().into()),
            verb => self.0.as_mut().ok_or_else(|| malformed("engine"))?.serve(verb, request),
        }
    }
}

trait Service {
    fn serve(&mut self, verb: &str, request: &Fields) -> Result<Robj>;
}

struct Engine<S> {
    sampler: S,
    prepared: bool,
    workspaces: Vec<Workspace>,
}

impl<S: Sampler> Service for Engine<S> {
    fn serve(&mut self, verb: &str, request: &Fields) -> Result<Robj> {
        match verb {
            "prepare" => {
                self.prepared = self.sampler.prepare(deadline(request)?)?;
                Ok(self.prepared.into())
            }
            "start" if self.prepared => self.start(request),
            "advance" if self.prepared => self.advance(request),
            "thinned" => self.thinned(request),
            _ => Err(malformed("verb")),
        }
    }
}

impl<S: Sampler> Engine<S> {
    fn start(&mut self, request: &Fields) -> Result<Robj> {
        let [lambda, first, second] = request.array("init")?.map(|x| (!x.is_nan()).then_some(x));
        let init = Init { lambda, kernel: [first, second] };
        let rng = stream(request.count("seed")?, request.count("stream")?);
        Ok(state::write(&self.sampler.start(init, rng, &mut self.workspaces[0])?).into())
    }

    fn advance(&mut self, request: &Fields) -> Result<Robj> {
        let states = request.list("states")?;
        let chains = states.iter().map(|state| Ok(Chain::new(state::read(&Fields::new(state)?)?)));
        let mut chains = chains.collect::<Result<Vec<_>>>()?;
        let schedule = Schedule {
            until: request.count("until")?,
            warmup: request.count("warmup")?,
            thin: request.count("thin")?,
            stride: request.count("stride")?,
        };
        let threads = (request.count("cores")? as usize).min(chains.len()).max(1);
        self.workspaces.resize_with(threads, Workspace::default);
        advance(&self.sampler, &mut chains, &schedule, deadline(request)?, &mut self.workspaces)?;
        Ok(List::from_values(chains.into_iter().map(state::write_chain)).into())
    }

    /// The thinned events of a state, from a stream of their own.
    fn thinned(&self, request: &Fields) -> Result<Robj> {
        let mut state = state::read::<S::Kernel>(&request.fields("state")?)?;
        state.rng = stream(request.count("seed")?, request.count("stream")?);
        let events = Thinned::given_count(self.sampler.pattern(), state)?;
        let [x, y] = [0, 1].map(|axis| events.iter().map(|e| e.place[axis]).collect::<Vec<_>>());
        Ok(list!(x = x, y = y, time = events.iter().map(|e| e.time).collect::<Vec<_>>()).into())
    }
}

fn deadline(request: &Fields) -> Result<Instant> {
    let seconds = request.number("seconds")?;
    ensure((0.0..=1e6).contains(&seconds), "A block must last a finite time.")?;
    Ok(Instant::now() + Duration::from_secs_f64(seconds))
}

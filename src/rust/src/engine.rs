//! A sampler with its caches. It holds nothing that a result depends on: the chains live in R.

use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use matern3_core::error::{ensure, Result};
use matern3_core::sampler::{
    advance, thinned_events, Chain, DiscSampler, Init, Method, Sampler, Schedule, SoftcoreSampler,
    Workspace,
};

use crate::read::{malformed, Fields};
use crate::{model, state};

/// None once closed, which frees the memory without waiting for R's garbage collector.
pub struct Handle(Option<Box<dyn Service>>);

impl Handle {
    pub fn new(job: &Fields) -> Result<Self> {
        let sites = job.list("sites")?.iter().map(model::site).collect::<Result<Vec<_>>>()?;
        let priors = job.fields("priors")?;
        let method = match job.text("sampler")?.as_str() {
            "auto" => Method::Auto,
            "gibbs" => Method::Gibbs,
            "collapsed" => Method::Collapsed,
            _ => return Err(malformed("sampler")),
        };
        Ok(match job.text("kernel")?.as_str() {
            "disc" => {
                let prior = model::disc_prior(&priors)?;
                let population = model::population(&priors, prior.radius)?;
                Self::of(DiscSampler::new(sites, prior, population, method)?)
            }
            "softcore" => {
                let prior = model::softcore_prior(&priors)?;
                let population = model::population(&priors, prior.max)?;
                Self::of(SoftcoreSampler::new(sites, prior, population, method)?)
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
        let read = |site: &Robj| {
            let site = Fields::new(site)?;
            let given = site.array("init")?.map(|x| (!x.is_nan()).then_some(x));
            let [lambda, first, second, sd, lengthscale] = given;
            Ok(Init { lambda, kernel: [first, second], field: [sd, lengthscale], rng: site.rng()? })
        };
        let inits = request.list("sites")?.iter().map(read).collect::<Result<Vec<_>>>()?;
        ensure(inits.len() == self.sampler.sites().len(), "Each pattern needs a start.")?;
        Ok(state::write(self.sampler.start(inits, &mut self.workspaces[0])?).into())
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
        let mut state = state::read_site::<S::Kernel>(&request.fields("state")?)?;
        state.rng = request.rng()?;
        let site = self.sampler.sites().get(request.count("site")? as usize);
        let events = thinned_events(site.ok_or_else(|| malformed("site"))?, state)?;
        let [x, y] = [0, 1].map(|axis| events.iter().map(|e| e.place[axis]).collect::<Vec<_>>());
        Ok(list!(x = x, y = y, time = events.iter().map(|e| e.time).collect::<Vec<_>>()).into())
    }
}

fn deadline(request: &Fields) -> Result<Instant> {
    let seconds = request.number("seconds")?;
    ensure((0.0..=1e6).contains(&seconds), "A block must last a finite time.")?;
    Ok(Instant::now() + Duration::from_secs_f64(seconds))
}

//! A sampler with its caches. It holds nothing that a result depends on: the chains live in R.

use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use matern3_core::error::{ensure, Result};
use matern3_core::model::{DiscPrior, Kernel, SoftcorePrior};
use matern3_core::sampler::{
    advance, thinned_events, Chain, DiscSampler, GeneralSampler, Init, KernelPrior, Method,
    Sampler, Schedule, Site, SoftcoreSampler, Workspace,
};

use crate::kernels::{self, Task};
use crate::read::{malformed, Fields};
use crate::{model, state};

/// None once closed, which frees the memory without waiting for R's garbage collector.
pub struct Handle(Option<Box<dyn Service>>);

impl Handle {
    pub fn new(job: &Fields) -> Result<Self> {
        let sites = job.list("sites")?.iter().map(model::site).collect::<Result<Vec<_>>>()?;
        let (priors, kernel) = (job.fields("priors")?, job.fields("kernel")?);
        let method = match job.text("sampler")?.as_str() {
            "auto" => Method::Auto,
            "gibbs" => Method::Gibbs,
            "collapsed" => Method::Collapsed,
            _ => return Err(malformed("sampler")),
        };
        let prior = model::kernel_prior(&priors)?;
        let [first, second, _] = prior.parameters;
        let latent = sites.iter().all(|site| site.births.is_none());
        match kernel.text("name")?.as_str() {
            "disc" if latent => {
                let (prior, population) =
                    (DiscPrior { radius: first, prob: second }, model::population(&priors, first)?);
                Ok(Self::of(DiscSampler::new(sites, prior, population, method)?))
            }
            "softcore" if latent => {
                let prior = SoftcorePrior { min: first, max: second, width_power: prior.power };
                let population = model::population(&priors, second)?;
                Ok(Self::of(SoftcoreSampler::new(sites, prior, population, method)?))
            }
            _ => kernels::dispatch(&kernel, General { sites, prior, priors, method }),
        }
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

/// All that a general sampler needs but its kernel.
struct General {
    sites: Vec<Site>,
    prior: KernelPrior,
    priors: Fields,
    method: Method,
}

impl Task for General {
    type Output = Handle;

    fn run<K: Kernel + 'static>(self, kernel: K) -> Result<Handle> {
        let population = model::population(&self.priors, self.prior.parameters[K::SIZE])?;
        Ok(Handle::of(GeneralSampler::new(
            self.sites,
            kernel,
            self.prior,
            population,
            self.method,
        )?))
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
            let [lambda, first, second, third, sd, lengthscale] = given;
            Ok(Init {
                lambda,
                kernel: [first, second, third],
                field: [sd, lengthscale],
                rng: site.rng()?,
            })
        };
        let inits = request.list("sites")?.iter().map(read).collect::<Result<Vec<_>>>()?;
        ensure(inits.len() == self.sampler.sites().len(), "Each pattern needs a start.")?;
        Ok(state::write(self.sampler.start(inits, &mut self.workspaces[0])?).into())
    }

    fn advance(&mut self, request: &Fields) -> Result<Robj> {
        let states = request.list("states")?;
        let chains = states.iter().map(|state| {
            Ok(Chain::new(state::read(&Fields::new(state)?, &self.sampler.kernel())?))
        });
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
        let mut state = state::read_site(&request.fields("state")?, &self.sampler.kernel())?;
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

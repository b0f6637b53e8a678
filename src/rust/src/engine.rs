//! A sampler with its caches. It holds nothing that a result depends on: the chains live in R.

use std::time::{Duration, Instant};

use extendr_api::prelude::*;
use matern3_core::error::{ensure, Result};
use matern3_core::sampler::{advance, Chain, Init, Sampler, Schedule, Workspace};

use crate::read::{malformed, Fields};
use crate::{space, state};

/// None once closed, which frees the memory without waiting for R's garbage collector.
pub struct Handle(Option<Box<dyn Service>>);

impl Handle {
    pub fn new<const D: usize>(sampler: impl Sampler<D> + 'static) -> Self {
        let workspaces = vec![Workspace::default()];
        Self(Some(Box::new(Engine { sampler, prepared: false, workspaces })))
    }

    pub fn ask(&mut self, request: &Fields) -> Result<Robj> {
        match request.text("verb")?.as_str() {
            "close" => Ok(self.0.take().is_some().into()),
            // No input is known to cause a panic, so the test of catching one asks for it.
            "panic" => panic!("it was asked for"),
            verb => self.0.as_mut().ok_or_else(|| malformed("engine"))?.serve(verb, request),
        }
    }
}

trait Service {
    fn serve(&mut self, verb: &str, request: &Fields) -> Result<Robj>;
}

struct Engine<S, const D: usize> {
    sampler: S,
    prepared: bool,
    workspaces: Vec<Workspace<D>>,
}

impl<S: Sampler<D>, const D: usize> Service for Engine<S, D> {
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

impl<S: Sampler<D>, const D: usize> Engine<S, D> {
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
        let events = self.sampler.thinned(site.ok_or_else(|| malformed("site"))?, state)?;
        let points = space::write_points(events.iter().map(|event| event.0));
        Ok(list!(points = points, time = events.iter().map(|e| e.1).collect::<Vec<_>>()).into())
    }
}

fn deadline(request: &Fields) -> Result<Instant> {
    let seconds = request.number("seconds")?;
    ensure((0.0..=1e6).contains(&seconds), "A block must last a finite time.")?;
    Ok(Instant::now() + Duration::from_secs_f64(seconds))
}

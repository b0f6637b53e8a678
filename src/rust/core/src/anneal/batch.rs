//! Independent runs of annealed importance sampling, shared among threads. Each run estimates one
//! pattern's likelihood at given parameters. The runs pause at a deadline and can be resumed, which
//! changes no result.

use std::sync::Arc;
use std::time::Instant;

use super::births::FreeEdgePath;
use super::open::OpenEdgePath;
use super::path::Path;
use super::run::{AnyRun, Outcome, Request, Run};
use super::train::TrainPath;
use crate::base::error::Result;
use crate::base::parallel::distribute;
use crate::model::{AnyModel, Model};

/// One run: not yet started, under way, or ended with an outcome or an error.
enum Job {
    Waiting(Box<Request>),
    Running(Box<dyn AnyRun>),
    Done(Result<Outcome>),
}

#[derive(Default)]
pub struct Batch(Vec<Job>);

impl Batch {
    pub fn new(requests: Vec<Request>) -> Self {
        Self(requests.into_iter().map(Box::new).map(Job::Waiting).collect())
    }

    /// Works until about `deadline`, and returns the fraction of the runs that are done.
    pub fn advance(&mut self, model: &AnyModel, deadline: Instant, threads: usize) -> f64 {
        let is_unfinished = |job: &Job| !matches!(job, Job::Done(_));
        let unfinished = self.0.iter_mut().filter(|job| is_unfinished(job)).enumerate();
        distribute(&mut vec![(); threads.max(1)], unfinished, |(), (queue_index, job)| {
            // The first unfinished run takes a step even after the deadline, so every call makes
            // progress.
            let mut must_move = queue_index == 0;
            while is_unfinished(job)
                && (std::mem::take(&mut must_move) || Instant::now() < deadline)
            {
                job.advance(model);
            }
        });
        1.0 - self.0.iter().filter(|job| is_unfinished(job)).count() as f64
            / self.0.len().max(1) as f64
    }

    /// The outcomes of the runs that are done, in the order of the requests. Fails if any of those
    /// runs failed.
    pub fn outcomes(&self) -> Result<Vec<Outcome>> {
        let done =
            |job: &Job| if let Job::Done(outcome) = job { Some(outcome.clone()) } else { None };
        self.0.iter().filter_map(done).collect()
    }
}

impl Job {
    /// Starts the run, or takes its next step.
    fn advance(&mut self, model: &AnyModel) {
        let next = match self {
            Self::Waiting(request) => start(model, request).map(|run| Some(Self::Running(run))),
            Self::Running(run) => {
                run.step().map(|ended| ended.map(|outcome| Self::Done(Ok(outcome))))
            }
            Self::Done(_) => Ok(None),
        };
        if let Some(next) = next.unwrap_or_else(|error| Some(Self::Done(Err(error)))) {
            *self = next;
        }
    }
}

/// Starts a run with the `Path` that suits the model. A path is the part of a run that raises the
/// intensity from zero. A model that is `in_order` is a train, whose events are born from left to
/// right along a line. Beyond three dimensions the edge is always free.
fn start(model: &AnyModel, request: &Request) -> Result<Box<dyn AnyRun>> {
    match model {
        AnyModel::Line(model) if model.in_order => start_run(model, TrainPath::default(), request),
        AnyModel::Line(model) => start_by_edge(model, request),
        AnyModel::Plane(model) => start_by_edge(model, request),
        AnyModel::Space(model) => start_by_edge(model, request),
        AnyModel::Higher(model) => start_run(model, FreeEdgePath::default(), request),
    }
}

/// Starts a run for an open edge, where latent points beyond the window may delete points within
/// it, or for a free edge, where nothing lies beyond the window.
fn start_by_edge<const D: usize>(
    model: &Arc<Model<D>>,
    request: &Request,
) -> Result<Box<dyn AnyRun>> {
    if model.is_open() {
        start_run(model, OpenEdgePath::default(), request)
    } else {
        start_run(model, FreeEdgePath::default(), request)
    }
}

fn start_run<const D: usize>(
    model: &Arc<Model<D>>,
    path: impl Path<D> + 'static,
    request: &Request,
) -> Result<Box<dyn AnyRun>> {
    Ok(Box::new(Run::new(model, Box::new(path), request)?))
}

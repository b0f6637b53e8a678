//! Independent runs of annealed importance sampling, shared among threads. They pause at a
//! deadline, which changes no result.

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
        let is_left = |job: &Job| !matches!(job, Job::Done(_));
        let left = self.0.iter_mut().filter(|job| is_left(job)).enumerate();
        distribute(&mut vec![(); threads.max(1)], left, |(), (queue_index, job)| {
            let mut must_move = queue_index == 0;
            while is_left(job) && (std::mem::take(&mut must_move) || Instant::now() < deadline) {
                job.advance(model);
            }
        });
        1.0 - self.0.iter().filter(|job| is_left(job)).count() as f64 / self.0.len().max(1) as f64
    }

    /// The outcomes of the runs that are done.
    pub fn outcomes(&self) -> Result<Vec<Outcome>> {
        let done =
            |job: &Job| if let Job::Done(outcome) = job { Some(outcome.clone()) } else { None };
        self.0.iter().filter_map(done).collect()
    }
}

impl Job {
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

fn start(model: &AnyModel, request: &Request) -> Result<Box<dyn AnyRun>> {
    match model {
        AnyModel::Line(model) if model.in_order => start_run(model, TrainPath::default(), request),
        AnyModel::Line(model) => at_either_edge(model, request),
        AnyModel::Plane(model) => at_either_edge(model, request),
        AnyModel::Space(model) => at_either_edge(model, request),
        AnyModel::Higher(model) => start_run(model, FreeEdgePath::default(), request),
    }
}

fn at_either_edge<const D: usize>(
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

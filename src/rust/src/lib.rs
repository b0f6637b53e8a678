//! The functions that R calls. They convert plain R data to and from the types of the core crate,
//! which does all the computing. Each takes a named list, whose elements are described at the
//! function to which it passes that list.
//!
//! Every function returns `list(value, error)`, and R raises any error itself, because extendr
//! would pass the error's text to R as a format string. R centres the coordinates and divides all
//! lengths by a common scale before it sends them, and converts the results back.

mod anneal;
mod draw;
mod engine;
mod groups;
mod intensity;
mod kernel;
mod measure;
mod model;
mod prior;
mod read;
mod simulate;
mod space;
mod state;
mod table;
mod truth;

use std::ffi::c_int;

use extendr_api::prelude::*;
use matern3_core::base::error::{Error, Result};
use matern3_core::base::interrupt::{watch, Interrupted};
use matern3_core::base::parallel::distribute;
use matern3_core::mcmc::diagnostics::diagnose;
use matern3_core::mcmc::thresholds::{CANDIDATES, OVERLAPS, POINTS};

use engine::Handle;
use intensity::gp_values;
use measure::{coverage, measure, rescale};
use read::NamedList;
use simulate::{simulate, simulate_given};
use space::in_dimension;

extern "C" {
    /// Returns nonzero if the user has interrupted R, or a time limit has passed. See
    /// `src/interrupt.c`.
    fn matern3_is_interrupted() -> c_int;
}

/// Does some work, and returns `list(value, error)`, with NULL for the one that does not apply. An
/// error has a `message`, and a `cause`: "input" for bad data or priors, "argument" for a sampler
/// that does not suit the model, "limit" for a computation that is too large, "interrupt", or
/// "internal" for a panic.
fn answer(work: impl FnOnce() -> Result<Robj>) -> List {
    // SAFETY: `watch` calls this closure only on the present thread, which is R's. The C function
    // catches R's long jump, so no jump crosses Rust's frames.
    let is_interrupted = || unsafe { matern3_is_interrupted() != 0 };
    let (class, message) = match watch(is_interrupted, work) {
        Ok(Ok(value)) => return list!(value = value, error = ()),
        Ok(Err(
            error @ (Error::Invalid(_)
            | Error::StartRuledOut
            | Error::RecordOutside
            | Error::ErrorsTooLarge),
        )) => ("input", error.to_string()),
        Ok(Err(error @ (Error::NoThinnedEvents | Error::NoExactAreas))) => {
            ("argument", error.to_string())
        }
        Ok(Err(error)) => ("limit", error.to_string()),
        Err(payload) if payload.is::<Interrupted>() => ("interrupt", String::new()),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
            ("internal", format!("matern3 has a bug; please report it. The cause: {text}"))
        }
    };
    list!(value = (), error = list!(cause = class, message = message))
}

/// Makes an engine: the sampler, with its caches, for the model that `job` describes. Returns a
/// pointer to it, which R passes to [`rs_ask`]. R itself keeps the state of each chain.
#[extendr]
fn rs_engine(job: Robj) -> List {
    answer(|| Ok(ExternalPtr::new(Handle::new(&NamedList::new(&job)?)?).into()))
}

/// Sends an engine a request, such as to start or to advance chains.
#[extendr]
fn rs_ask(engine: Robj, request: Robj) -> List {
    answer(|| {
        let handle = ExternalPtr::<Handle>::try_from(engine);
        handle.map_err(|_| read::malformed("engine"))?.ask(&NamedList::new(&request)?)
    })
}

/// Simulates one pattern from the process.
#[extendr]
fn rs_simulate(request: Robj) -> List {
    answer(|| {
        let request = NamedList::new(&request)?;
        in_dimension!(&request, simulate(&request))
    })
}

/// Decides which of the events that R supplies survive, given some that are known to have survived,
/// such as the observed points. Also gives the probability of survival at any locations asked for.
#[extendr]
fn rs_simulate_given(request: Robj) -> List {
    answer(|| {
        let request = NamedList::new(&request)?;
        in_dimension!(&request, simulate_given(&request))
    })
}

/// The values of an intensity's Gaussian process at some locations, given a chain's state. A finite
/// basis determines them, and for an exact process they are a conditional draw.
#[extendr]
fn rs_gp_values(request: Robj) -> List {
    answer(|| Ok(gp_values(&NamedList::new(&request)?)?.into()))
}

/// The volume of a window that lies in each pixel of a grid.
#[extendr]
fn rs_coverage(request: Robj) -> List {
    answer(|| {
        let request = NamedList::new(&request)?;
        Ok(in_dimension!(&request, coverage(&request))?.into())
    })
}

/// One summary of a pattern: its closest distance, its number of close pairs, or the area that
/// discs round its points leave uncovered.
#[extendr]
fn rs_measure(request: Robj) -> List {
    answer(|| {
        let request = NamedList::new(&request)?;
        Ok(in_dimension!(&request, measure(&request))?.into())
    })
}

/// Time rescaling of events on a line: for each interval between events, the model's probability of
/// a shorter one, given the past.
#[extendr]
fn rs_rescale(request: Robj) -> List {
    answer(|| Ok(rescale(&NamedList::new(&request)?)?.into()))
}

/// The names of the parameters of a family of kernels, and which of them sets its size.
#[extendr]
fn rs_kernel(spec: Robj) -> List {
    answer(|| kernel::describe(&NamedList::new(&spec)?))
}

/// R-hat, bulk ESS and tail ESS for each of the `columns` in turn, on so many `cores`. A column
/// holds one variable's draws, chain after chain, and each chain has this `length`.
#[extendr]
fn rs_diagnose(request: Robj) -> List {
    answer(|| {
        let request = NamedList::new(&request)?;
        let columns = request.list("columns")?;
        let columns = columns.iter().map(|x| x.as_real_slice().ok_or(read::malformed("columns")));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let (length, threads) = (request.count("length")? as usize, request.count("cores")?);
        let mut results = vec![[0.0; 3]; columns.len()];
        let mut workers = vec![(); (threads as usize).min(columns.len()).max(1)];
        distribute(&mut workers, columns.iter().zip(&mut results), |(), (draws, result)| {
            let diagnosis = diagnose(draws, length);
            *result = [diagnosis.rhat, diagnosis.ess_bulk, diagnosis.ess_tail];
        });
        Ok(results.concat().into())
    })
}

/// Caps the sizes at which samplers change their method, so that small patterns reach every branch.
/// The sizes count the discs that overlap one disc, the candidate events per point, and the points.
/// Only tests call this function.
#[extendr]
fn rs_thresholds(request: Robj) -> List {
    answer(|| {
        let request = NamedList::new(&request)?;
        OVERLAPS.set(request.number("overlaps")?);
        CANDIDATES.set(request.number("candidates")?);
        POINTS.set(request.number("points")?);
        Ok(().into())
    })
}

extendr_module! {
    mod matern3;
    fn rs_engine;
    fn rs_ask;
    fn rs_simulate;
    fn rs_simulate_given;
    fn rs_gp_values;
    fn rs_coverage;
    fn rs_measure;
    fn rs_rescale;
    fn rs_kernel;
    fn rs_diagnose;
    fn rs_thresholds;
}

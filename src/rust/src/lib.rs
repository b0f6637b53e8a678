//! The R binding, which converts plain R data, and does nothing more.
//!
//! Every function returns `list(value, error)`, and R raises the error: extendr would pass its
//! text to R as a format string. Lengths are in the scaled units that R has chosen.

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
use read::Fields;
use simulate::{simulate, simulate_given};
use space::in_dimension;

extern "C" {
    /// See `src/interrupt.c`.
    fn matern3_is_interrupted() -> c_int;
}

fn answer(work: impl FnOnce() -> Result<Robj>) -> List {
    // SAFETY: a watcher runs only on the thread that set it, which is R's, and no jump leaves it.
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

/// A sampler with its caches, behind a pointer that lasts for one call of the R function.
#[extendr]
fn rs_engine(job: Robj) -> List {
    answer(|| Ok(ExternalPtr::new(Handle::new(&Fields::new(&job)?)?).into()))
}

/// Calls a method of an engine.
#[extendr]
fn rs_ask(engine: Robj, request: Robj) -> List {
    answer(|| {
        let handle = ExternalPtr::<Handle>::try_from(engine);
        handle.map_err(|_| read::malformed("engine"))?.ask(&Fields::new(&request)?)
    })
}

#[extendr]
fn rs_simulate(request: Robj) -> List {
    answer(|| {
        let request = Fields::new(&request)?;
        in_dimension!(&request, simulate(&request))
    })
}

#[extendr]
fn rs_simulate_given(request: Robj) -> List {
    answer(|| {
        let request = Fields::new(&request)?;
        in_dimension!(&request, simulate_given(&request))
    })
}

#[extendr]
fn rs_gp_values(request: Robj) -> List {
    answer(|| Ok(gp_values(&Fields::new(&request)?)?.into()))
}

#[extendr]
fn rs_coverage(request: Robj) -> List {
    answer(|| {
        let request = Fields::new(&request)?;
        Ok(in_dimension!(&request, coverage(&request))?.into())
    })
}

#[extendr]
fn rs_measure(request: Robj) -> List {
    answer(|| {
        let request = Fields::new(&request)?;
        Ok(in_dimension!(&request, measure(&request))?.into())
    })
}

#[extendr]
fn rs_rescale(request: Robj) -> List {
    answer(|| Ok(rescale(&Fields::new(&request)?)?.into()))
}

#[extendr]
fn rs_kernel(spec: Robj) -> List {
    answer(|| kernel::describe(&Fields::new(&spec)?))
}

/// R-hat, bulk ESS and tail ESS of each of `columns`, which hold chains of `length` end to end.
#[extendr]
fn rs_diagnose(request: Robj) -> List {
    answer(|| {
        let request = Fields::new(&request)?;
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

/// Caps the sizes at which samplers change their method. Only tests call this function.
#[extendr]
fn rs_thresholds(request: Robj) -> List {
    answer(|| {
        let request = Fields::new(&request)?;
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

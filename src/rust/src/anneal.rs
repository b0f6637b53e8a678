//! Reads R's requests for runs of annealed importance sampling, and packs their outcomes.
//!
//! Each run estimates one pattern's likelihood at given parameters. A type's *baseline* is
//! `lambda`, and its *trend* holds the other parameters of its intensity.

use matern3_core::anneal::{Batch, Outcome, Request, TypeValues};
use matern3_core::base::error::Result;
use matern3_core::base::random::stream;

use crate::read::{malformed, Fields};

/// Reads a batch of runs. Each of the `patterns` has its `index`, the `steps` of each stage, and a
/// stream for each run. A pattern's `kernels` and, for each of its `types`, the baselines (sent as
/// `levels`) and the `trends` come run after run.
pub fn read(request: &Fields) -> Result<Batch> {
    let seed = request.count("seed")?;
    let patterns = request.each("patterns", |spec| runs(spec, seed))?;
    Ok(Batch::new(patterns.into_iter().flatten().collect()))
}

/// Packs a row for each run: the log weight of each stage, and then the number of steps of each
/// stage.
pub fn write(outcomes: &[Outcome]) -> Vec<f64> {
    let row =
        |outcome: &Outcome| [outcome.log_weights, outcome.steps.map(|count| count as f64)].concat();
    outcomes.iter().flat_map(row).collect()
}

fn runs(spec: &Fields, seed: u64) -> Result<Vec<Request>> {
    let (streams, kernels) = (spec.numbers("streams")?, spec.numbers("kernels")?);
    let (pattern, steps) = (spec.count("index")? as usize, spec.array::<2>("steps")?);
    let types =
        spec.each("types", |values| Ok((values.numbers("levels")?, values.numbers("trends")?)))?;
    if types.iter().any(|(baselines, ..)| baselines.len() != streams.len()) {
        return Err(malformed("levels"));
    }
    let request = |(run, &index): (usize, &f64)| {
        let row = |values: &[f64]| {
            let width = values.len() / streams.len();
            values[run * width..][..width].to_vec()
        };
        let types = types
            .iter()
            .map(|(baselines, trends)| TypeValues { baseline: baselines[run], trend: row(trends) });
        Request {
            pattern,
            kernel: row(&kernels).into(),
            types: types.collect(),
            steps: steps.map(|count| count as usize),
            rng: stream(seed, index as u64),
        }
    };
    Ok(streams.iter().enumerate().map(request).collect())
}

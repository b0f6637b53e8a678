//! Reads R's requests for runs of annealed importance sampling, and packs their outcomes.
//!
//! Each run estimates one pattern's likelihood at given parameters, in two stages. The first brings
//! in the probability that no observed point deletes another, and the second raises the intensity
//! from zero. The sum of the stages' log weights is the log of the estimate. R must supply the
//! product of the intensity over the observed points, apart from any factor that comes from a
//! Gaussian process's basis: a run integrates out the basis's coefficients, and includes that
//! factor. A type's *baseline* is `lambda`, the constant that multiplies its intensity, and its
//! *trend* holds the other parameters of that intensity, without those coefficients.

use matern3_core::anneal::{Batch, Outcome, Request, TypeValues};
use matern3_core::base::error::Result;
use matern3_core::base::random::stream;

use crate::read::{malformed, NamedList};

/// Reads a batch of runs from a `seed` and a list of `patterns`, each as [`runs`] takes it.
pub fn read(request: &NamedList) -> Result<Batch> {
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

/// Reads the runs of one pattern. `spec` has the pattern's `index` from zero, the number of `steps`
/// in each stage, and `streams`, the number of each run's random stream. `kernels` has the kernel's
/// parameters for one run after another. Each of the `types` has its baselines (sent as `levels`)
/// and its `trends`, in the same way.
fn runs(spec: &NamedList, seed: u64) -> Result<Vec<Request>> {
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

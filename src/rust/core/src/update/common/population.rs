//! The mean and the standard deviation of the patterns' log radii, given those radii.

use super::interface::Iteration;
use crate::base::error::Result;
use crate::mcmc::slice;
use crate::model::{KernelPrior, LogRadii, Recentring, Values};
use crate::state::PatternView;

/// A slice update of each, under hierarchical pooling.
pub fn update_population<const D: usize>(iteration: &mut Iteration<D>) -> Result<()> {
    let Iteration { model, patterns, log_radii: LogRadii { mean, sd }, .. } = iteration;
    let Some(prior) = &model.population else {
        return Ok(());
    };
    let logs: Vec<f64> = patterns.iter().map(|types| types[0].state.kernel.size().ln()).collect();
    let (count, rng) = (logs.len() as f64, &mut patterns[0][0].state.rng);
    let density = &mut |mean: f64, sd: f64| {
        let log_radii = LogRadii { mean, sd };
        prior.log_prior(log_radii) + log_radii.log_density(logs.iter().copied())
    };
    let width = 3.0 / count.sqrt();
    if prior.median.is_free() {
        *mean = slice::stepping(&mut |mean| density(mean, *sd), *mean, width * *sd, rng);
    }
    if prior.sdlog.is_free() {
        *sd = slice::on_log(&mut |sd| density(*mean, sd) - sd.ln(), *sd, width, rng);
    }
    for recentring in &model.kernel.table().recentrings {
        recentre(patterns, &model.prior, recentring, *sd);
    }
    Ok(())
}

/// The centred update of a table's coefficients: each pattern's factor makes up for their change,
/// so that no radius moves, and only the priors are left.
fn recentre<const D: usize>(
    patterns: &mut [PatternView<D>],
    prior: &KernelPrior,
    Recentring { values: shifted, effects }: &Recentring,
    sd: f64,
) {
    let (kernel, mut rng) = (patterns[0][0].state.kernel.clone(), patterns[0][0].state.rng.clone());
    let moved = |step: f64| {
        let mut values = Values::from_slice(kernel.values());
        for &k in shifted {
            values[k] = if kernel.is_radius(k) { values[k] * step.exp() } else { values[k] + step };
        }
        values
    };
    let density = &mut |step: f64| {
        let values = moved(step);
        let of_value = |&k: &usize| {
            prior.parameters[k].log_density(values[k])
                + if kernel.is_radius(k) { step } else { 0.0 }
        };
        let sizes = patterns.iter().map(|types| types[0].state.kernel.size());
        let logs = sizes.zip(effects).map(|(size, effect)| size.ln() - step * effect);
        shifted.iter().map(of_value).sum::<f64>() + prior.log_coupling(&kernel.with(&values))
            - 0.5 * logs.map(|log| (log / sd).powi(2)).sum::<f64>()
    };
    let step = slice::stepping(density, 0.0, 3.0 * sd / (effects.len() as f64).sqrt(), &mut rng);
    let mut values = moved(step);
    for (types, effect) in patterns.iter_mut().zip(effects) {
        values[0] = types[0].state.kernel.size() * (-step * effect).exp();
        types.iter_mut().for_each(|view| view.state.kernel = kernel.with(&values));
    }
    patterns[0][0].state.rng = rng;
}

//! The mean and the standard deviation of the patterns' log radii, given those radii.

use super::interface::Iteration;
use crate::base::error::Result;
use crate::mcmc::slice;
use crate::model::LogRadii;

/// A slice update of each, under hierarchical pooling.
pub fn update_population<const D: usize>(iteration: &mut Iteration<D>) -> Result<()> {
    let Iteration { model, views, log_radii: LogRadii { mean, sd }, .. } = iteration;
    let Some(prior) = &model.population else {
        return Ok(());
    };
    let logs: Vec<f64> = views.iter().map(|view| view.state.kernel.size().ln()).collect();
    let (count, rng) = (logs.len() as f64, &mut views[0].state.rng);
    let density = |mean: f64, sd: f64| {
        let squares: f64 = logs.iter().map(|log| (log - mean).powi(2)).sum();
        prior.log_prior(LogRadii { mean, sd }) - count * sd.ln() - 0.5 * squares / (sd * sd)
    };
    let width = 3.0 / count.sqrt();
    *mean = slice::stepping(|mean| density(mean, *sd), *mean, width * *sd, rng);
    if prior.sdlog.is_free() {
        *sd = slice::on_log(|sd| density(*mean, sd) - sd.ln(), *sd, width, rng);
    }
    Ok(())
}

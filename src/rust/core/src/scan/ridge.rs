//! Integrating the deletion probability out at one radius.
//!
//! The *ridge* is the conditional posterior of `prob`, a disc's probability of deletion, given its
//! radius. Its mass gives the radius's marginal density, and its centre and spread let a proposal
//! move `prob` with the radius.

use crate::base::numeric::{logistic, logit, LOGIT_RANGE};
use crate::model::Prior;

/// The number of nodes in the grid of logits.
const NODES: usize = 16;
/// The most times that the grid is narrowed round the mass.
const MAX_ZOOMS: usize = 12;
/// A node counts as part of the mass, round which the grid is narrowed, if its log integrand is
/// within this much of the highest node's.
const DEPTH: f64 = 9.0;

/// The conditional posterior of the logit of `prob`.
#[derive(Clone, Copy)]
pub struct Ridge {
    /// The log of the integral of the prior times the likelihood.
    pub log_mass: f64,
    /// The mean of the logit.
    pub centre: f64,
    /// The standard deviation of the logit.
    pub spread: f64,
}

impl Ridge {
    /// Integrates by the midpoint rule, on a grid that zooms in until the mass covers several
    /// nodes. `log_likelihood` takes `prob` itself, not its logit. If `prob` is fixed, the mass is
    /// its likelihood, and the centre and spread are placeholders.
    pub fn new(prior: &Prior, log_likelihood: impl Fn(f64) -> f64) -> Self {
        if let Some(prob) = prior.fixed() {
            return Self { log_mass: log_likelihood(prob), centre: 0.0, spread: 1.0 };
        }
        // The first grid spans the prior's range, but stops before `prob` would round to 1, and 25
        // below the lesser of its upper end and zero.
        let mut high = logit(prior.upper).min(LOGIT_RANGE[1]);
        let mut low = logit(prior.lower).max(high.min(0.0) - 25.0);
        let mut zooms = 0;
        loop {
            let step = (high - low) / NODES as f64;
            let nodes: [f64; NODES] = std::array::from_fn(|k| low + (k as f64 + 0.5) * step);
            let log_densities =
                nodes.map(logistic).map(|p| prior.on_logit_scale(p) + log_likelihood(p));
            let top = log_densities.iter().copied().fold(f64::MIN, f64::max);
            let is_significant = |log_density: &f64| *log_density >= top - DEPTH;
            let first = log_densities.iter().position(is_significant).unwrap_or(0);
            let last = log_densities.iter().rposition(is_significant).unwrap_or(NODES - 1);
            if last - first >= NODES / 3 || zooms == MAX_ZOOMS {
                let weights = log_densities
                    .map(|log_density| (log_density - top).exp().max(f64::MIN_POSITIVE));
                return Self::from_grid(&nodes, &weights, top, step);
            }
            (low, high) = (low.max(nodes[first] - step), high.min(nodes[last] + step));
            zooms += 1;
        }
    }

    /// The ridge from logits that are `step` apart, where the integrand is
    /// `weights * exp(log_scale)`. The spread is at least a quarter of a step.
    fn from_grid(nodes: &[f64], weights: &[f64], log_scale: f64, step: f64) -> Self {
        let total: f64 = weights.iter().sum();
        let mean = |of: &dyn Fn(f64) -> f64| {
            nodes.iter().zip(weights).map(|(&node, weight)| of(node) * weight).sum::<f64>() / total
        };
        let centre = mean(&|node| node);
        let spread = mean(&|node| (node - centre).powi(2)).sqrt().max(0.25 * step);
        Self { log_mass: log_scale + (total * step).ln(), centre, spread }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Family;
    use statrs::function::{beta::ln_beta, gamma::digamma};

    #[test]
    fn a_binomial_likelihood_gives_its_beta_posterior() {
        let prior = Prior::cut(Family::Uniform { min: 0.0, max: 1.0 }, 0.0, 1.0).unwrap();
        for (a, b) in [(3.0, 4.0), (20.0, 1e4), (1e5, 3e5)] {
            let ridge = Ridge::new(&prior, |p| (a - 1.0) * p.ln() + (b - 1.0) * (-p).ln_1p());
            assert!((ridge.log_mass - ln_beta(a, b)).abs() < 0.02);
            assert!((ridge.centre - (digamma(a) - digamma(b))).abs() < 0.05 * ridge.spread);
        }
    }
}

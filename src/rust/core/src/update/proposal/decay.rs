//! Proposals for a kernel that decays. The data say much about the kernel's probability of deletion
//! at a typical age, and little about the decay itself.
//!
//! A disc that decays deletes about as often as a plain disc whose probability is `prob` times
//! [`mean_decay_factor`]. So a random walk of `log(1 + decay)` keeps that product fixed. The
//! kernel's values are its radius, and then `prob` and any `decay` at the indices `PROB` and
//! `DECAY`.
//!
//! A kernel *decays* if its probability of deletion falls as `exp(-decay * age)`, where *age* is
//! the time since the older point's birth. A *baseline* is the factor `lambda` that scales one
//! type's intensity.

use super::moves::{zero_baseline_shifts, Move};
use crate::base::random::{normal, uniform};
use crate::model::{Disc, Kernel, KernelPrior, Values, DECAY, PROB};
use crate::scan::mean_decay_factor;
use crate::state::PatternView;

/// About the mean of `exp(-decay * age)` for a kernel with these values, or 1 if it has no decay.
fn mean_fading(values: &[f64]) -> f64 {
    values.get(DECAY).copied().map_or(1.0, mean_decay_factor)
}

/// The disc without decay that deletes about as often as `kernel` does. That kernel must give every
/// point the same disc, with no core, but may decay.
pub fn without_decay(kernel: &Kernel) -> Disc {
    Disc { radius: kernel.reach(), prob: kernel.prob() * mean_fading(kernel.values()) }
}

/// The inverse of [`without_decay`]: the kernel that has the decay of `kernel`, and deletes about
/// as often as the given disc.
pub fn with_decay_of(kernel: &Kernel, Disc { radius, prob }: Disc) -> Kernel {
    let mut values = Values::from_slice(kernel.values());
    values[0] = radius;
    // Rounding must not move a fixed probability.
    if prob != without_decay(kernel).prob {
        values[PROB] = prob / mean_fading(&values);
    }
    kernel.with(&values)
}

/// A random walk of `log(1 + decay)`, reflected at zero. A free `prob` makes up for the change, and
/// the baselines stay. None unless the decay is free.
pub fn walk_decay<const D: usize>(
    patterns: &mut [PatternView<D>],
    prior: &KernelPrior,
) -> Option<Move> {
    let (state, priors) = (&mut *patterns[0][0].state, &prior.parameters);
    let (old, rng) = (Values::from_slice(state.kernel.values()), &mut state.rng);
    // The step's standard deviation is random, from 0.03 to 0.6, and more often near the top.
    let step =
        prior.is_free(DECAY).then(|| 0.6 * 0.05_f64.powf(uniform(rng).powi(3)) * normal(rng))?;
    let mut new = old.clone();
    new[DECAY] = (old[DECAY].ln_1p() + step).abs().exp_m1();
    let stretch = if prior.is_free(PROB) { mean_fading(&old) / mean_fading(&new) } else { 1.0 };
    new[PROB] *= stretch;
    // The log prior density of `prob` and `log(1 + decay)`. The Jacobian of `prob` is `stretch`.
    let log_prior = |values: &Values| {
        priors[PROB].log_density(values[PROB])
            + priors[DECAY].log_density(values[DECAY])
            + values[DECAY].ln_1p()
    };
    // Each pattern keeps its own radius, which differs under hierarchical pooling.
    let faded = |types: &PatternView<D>| {
        let mut values = new.clone();
        values[0] = types[0].state.kernel.size();
        types[0].state.kernel.with(&values)
    };
    Some(Move {
        kernels: patterns.iter().map(faded).collect(),
        baseline_shifts: zero_baseline_shifts(patterns),
        log_ratio: log_prior(&new) - log_prior(&old) + stretch.ln(),
        // Only a radius drawn from a precomputed approximate posterior has this field.
        rise: None,
    })
}

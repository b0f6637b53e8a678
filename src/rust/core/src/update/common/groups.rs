//! Updates the random effects in a kernel's parameters, in the ways that all samplers share.
//!
//! Centred updates change no kernel, so they need only the priors. Centred updates suit levels
//! about which the data say much. Non-centred updates need the likelihood, and suit the other
//! levels. Together the two interweave the parametrisations (Yu and Meng, 2011).
//!
//! These moves change no kernel:
//!
//! - a standard deviation, or the mean of the patterns' sizes, given the deviations;
//! - coefficients whose terms are constant within levels, with deviations that cancel the change;
//! - deviations in two groups that cancel, as when a patient's rises and those of its images fall.
//!
//! These moves need the likelihood:
//!
//! - one level's deviation, which bears only on that level's patterns;
//! - a standard deviation, or the mean of the sizes, given the standardised deviations;
//! - a coefficient whose term varies mostly between levels, holding each level's mean predictor;
//! - a coefficient whose term is large mainly in levels with few points, holding the mean predictor
//!   of each level with many points.
//!
//! Of the moves that need the likelihood, this file makes only those that change many levels at
//! once, as slice updates. The Gibbs sweep and the sweep for spike trains use these. The exchange
//! update makes random walks along the same directions, and the collapsed sweep and the local
//! exchange update propose along them from an approximate likelihood.
//!
//! A *group* is a grouping factor, a *level* is one of its values, and a level's *deviation* is its
//! random effect. A pattern's *size* scales its radii under hierarchical pooling, where the log
//! sizes are normal, with the mean and the standard deviation in `log_radii`. A *direction* is a
//! vector in the space of the parameters, and a *recentring* is a direction along which the
//! deviations offset a change in other parameters. A recentring is *exact* if it changes no kernel
//! at all.

use super::interface::Iteration;
use crate::base::error::Result;
use crate::base::random::{uniform, Rng};
use crate::mcmc::{next_log_sd, slice};
use crate::model::{
    Group, GroupDirection, Kernel, LogRadii, Model, Position, Prior, Recentring, Values,
};
use crate::state::{PatternView, View};

/// How many times an iteration makes the centred updates, which are cheap, if it has recentrings.
const ROUNDS: usize = 10;
/// The largest value of [`random_width`].
const WIDEST: f64 = 4.0;
/// The smallest value of [`random_width`], as a fraction of the largest.
const NARROWEST: f64 = 0.05;

/// The present position in the space of the parameters: the values of each pattern's kernel, and
/// the distribution of the sizes. All the types of a pattern hold the same kernel.
pub fn position_of<const D: usize>(patterns: &[PatternView<D>], log_radii: LogRadii) -> Position {
    Position::new(patterns.iter().map(|types| &types[0].state.kernel), log_radii)
}

/// Makes a position the present state.
fn store<const D: usize>(to: &Position, patterns: &mut [PatternView<D>], log_radii: &mut LogRadii) {
    for (types, values) in patterns.iter_mut().zip(&to.values) {
        let kernel = types[0].state.kernel.with(values);
        types.iter_mut().for_each(|view| view.state.set_kernel(kernel.clone()));
    }
    *log_radii = to.log_radii;
}

/// The centred updates: of the sizes' mean and each standard deviation, unless they are fixed, and
/// along each exact recentring.
pub fn update_groups<const D: usize>(
    Iteration { model, patterns, log_radii, .. }: &mut Iteration<D>,
) -> Result<()> {
    if model.groups.is_empty() {
        return Ok(());
    }
    let position = &mut position_of(patterns, **log_radii);
    let rng = &mut patterns[0][0].state.rng;
    for _ in 0..if model.recentrings.is_empty() { 1 } else { ROUNDS } {
        // Under hierarchical pooling the sizes are the first group.
        if let Some(population) = model.population.filter(|prior| prior.median.is_free()) {
            update_mean(&model.groups[0], &population.median, position, rng);
        }
        for group in model.groups.iter().filter(|group| group.sd_prior.is_free()) {
            let log_prior = &|log_sd: f64| group.sd_prior.on_log_scale(log_sd).0;
            let current = group.sd(position).ln();
            let log_sd = next_log_sd(log_prior, &group.deviations(position), current, rng);
            group.set_sd(position, log_sd.exp());
        }
        for recentring in model.recentrings.iter().filter(|recentring| recentring.is_exact) {
            recentre(model, recentring, position, rng);
        }
    }
    store(position, patterns, log_radii);
    Ok(())
}

/// A slice update of the mean of the log sizes, given the `sizes`. `median` is the prior of the
/// median size, which is the exponential of that mean.
fn update_mean(sizes: &Group, median: &Prior, position: &mut Position, rng: &mut Rng) {
    let (deviations, LogRadii { mean, sd }) = (sizes.deviations(position), position.log_radii);
    let average = deviations.iter().sum::<f64>() / deviations.len() as f64;
    // The standard error of the average deviation.
    let error = sd / (deviations.len() as f64).sqrt();
    let density = &mut |step: f64| {
        median.on_log_scale(mean + step).0 - 0.5 * ((step - average) / error).powi(2)
    };
    position.log_radii.mean += slice::stepping_out(density, 0.0, 3.0 * error, rng);
}

/// A slice update along an exact recentring.
fn recentre<const D: usize>(
    model: &Model<D>,
    recentring: &Recentring,
    position: &mut Position,
    rng: &mut Rng,
) {
    // The log prior of the deviations is a quadratic in the step.
    let (mut slope, mut precision) = (0.0, 0.0);
    for (group, level, change) in recentring.levels_of(&model.groups) {
        let variance = group.sd(position).powi(2);
        slope -= change * group.deviation(level, position) / variance;
        precision += change * change / variance;
    }
    let Model { kernel, prior, .. } = model;
    // The log prior of the parameters that all patterns share, after a step. `log_coupling` adds
    // the terms of the prior that involve several parameters of one kernel.
    let log_prior_of_shared = |step: f64| {
        let mut values = Values::from_slice(&position.values[0]);
        let log_prior = recentring.shift_values((kernel, prior), &mut values, step);
        let kernels = kernel.table().kernels.iter();
        log_prior + kernels.map(|pair| pair.log_coupling(&values, prior.power)).sum::<f64>()
    };
    let density = &mut |step: f64| {
        let of_shared = if recentring.values.is_empty() { 0.0 } else { log_prior_of_shared(step) };
        of_shared + step * (slope - 0.5 * precision * step)
    };
    let step = slice::stepping_out(density, 0.0, 3.0 / precision.sqrt(), rng);
    model.recentre(recentring, position, step);
}

/// The position that a step along a direction leads to.
pub struct ShiftedPosition {
    pub position: Position,
    /// The kernel of each pattern.
    pub kernels: Vec<Kernel>,
    /// The log prior of the parameters that move, as a density in the length of the step.
    pub log_prior: f64,
}

impl ShiftedPosition {
    /// Takes a step along a direction. None if the prior rules the step out.
    pub fn new<const D: usize>(
        model: &Model<D>,
        from: &Position,
        direction: GroupDirection,
        step: f64,
    ) -> Option<Self> {
        let mut position = from.clone();
        let mut log_prior = model.shift_along(direction, &mut position, step);
        let kernels: Vec<_> =
            position.values.iter().map(|values| model.kernel.with(values)).collect();
        log_prior += model.prior.log_coupling(&kernels[0]);
        let is_allowed =
            |kernel: &Kernel| kernel.is_valid() && model.prior.log_coupling(kernel).is_finite();
        (log_prior.is_finite() && kernels.iter().all(is_allowed)).then_some(Self {
            position,
            kernels,
            log_prior,
        })
    }
}

/// A random scale for a slice update's interval, or for a random walk, that moves a whole group.
/// The scales range widely, since the posterior's own scale is unknown.
pub fn random_width(rng: &mut Rng) -> f64 {
    WIDEST * NARROWEST.powf(uniform(rng).powi(2))
}

/// A function that gives one pattern's log likelihood, from the pattern's index, its types and a
/// proposed kernel.
pub type LogLikelihood<'f, const D: usize> = &'f mut dyn FnMut(usize, &[View<D>], Kernel) -> f64;

/// Makes a slice update along each direction that changes the kernels by moving many levels at
/// once.
pub fn slice_whole_groups<const D: usize>(
    model: &Model<D>,
    (patterns, log_radii): (&mut [PatternView<D>], &mut LogRadii),
    log_likelihood: LogLikelihood<D>,
) {
    for direction in model.directions_of_whole_groups() {
        let (from, mut rng) = (position_of(patterns, *log_radii), patterns[0][0].state.rng.clone());
        let density = &mut |step: f64| {
            let Some(ShiftedPosition { kernels, log_prior, .. }) =
                ShiftedPosition::new(model, &from, direction, step)
            else {
                return f64::NEG_INFINITY;
            };
            let with_kernels = patterns.iter().zip(kernels).enumerate();
            with_kernels.fold(log_prior, |sum, (index, (types, kernel))| {
                sum + log_likelihood(index, types, kernel)
            })
        };
        let bracket = slice::bracket(0.0, random_width(&mut rng), &mut rng);
        let step = slice::within_support(density, bracket, &mut rng);
        patterns[0][0].state.rng = rng;
        if let Some(ShiftedPosition { position, .. }) =
            ShiftedPosition::new(model, &from, direction, step)
        {
            store(&position, patterns, log_radii);
        }
    }
}

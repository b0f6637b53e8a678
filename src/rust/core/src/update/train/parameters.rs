//! Slice updates of the kernel of some trains, along each axis and in random directions. A *train*
//! is a sequence of events on a line, which are born from left to right.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The *exposure* V is the
//! integral along the line of the probability that an event would survive, weighted by the relative
//! intensity. While the kernel moves, a [`HeldBaseline`] keeps `lambda (V + b)` fixed, where b is
//! the rate of the baseline's prior. Under a gamma prior that amounts to integrating the baseline
//! out. If the events have their own radii, each keeps its quantile below the gap to the next
//! event.
//!
//! An *estimated shape* is a spline for the fall of deletion with distance, whose parameters are
//! its radius, its probability and its *knots*. A *bracket* is the interval that a slice update
//! starts from.

use super::likelihood::measure;
use crate::area::{gap_after, Lags};
use crate::base::random::uniform;
use crate::mcmc::slice;
use crate::model::{Kernel, KernelPrior, LogRadii, Model, Quantile};
use crate::state::{count_points, PatternView, View};
use crate::update::common::groups::slice_whole_groups;
use crate::update::common::walk::Step;
use crate::update::intensity::HeldBaseline;

/// The widest bracket along a log or a logit. An estimated shape's radius takes this width too,
/// because the shape may end in a long tail.
const WIDEST: f64 = 6.0;
/// The widest bracket for an estimated shape's other parameters, which move on their natural
/// scales.
const WIDEST_FOR_KNOTS: f64 = 1.5;

/// What is held fixed in one type of a train, and the baseline and the radii that were last
/// evaluated.
struct HeldTrain<'a> {
    /// The index of the train among the patterns.
    pattern: usize,
    type_index: usize,
    /// Cached distances between the events, which speed up the likelihood.
    lags: &'a Lags,
    baseline: HeldBaseline,
    /// The quantiles and the radii are empty unless each event has its own radius.
    quantiles: Vec<Quantile>,
    radii: Vec<f64>,
    lambda: f64,
}

impl<'a> HeldTrain<'a> {
    fn new(types: &[View<1>], [pattern, type_index]: [usize; 2], lags: &'a Lags) -> Self {
        let view = &types[type_index];
        let (state, mut baseline) = (&*view.state, HeldBaseline::new(view));
        let (mut quantiles, mut radii) = (Vec::new(), Vec::new());
        if let Some(law) = state.kernel.radii() {
            radii.clone_from(&state.radii);
            let quantile =
                |point| Quantile::from_radius(law, radii[point], gap_after(view.pattern, point)).0;
            quantiles.extend((0..radii.len()).map(quantile));
        }
        baseline
            .hold(state.lambda, measure((types, type_index), lags, &state.kernel, &state.radii).1);
        Self { pattern, type_index, lags, baseline, quantiles, radii, lambda: state.lambda }
    }

    /// The log density of the held variables under a kernel, without the kernel's prior. Also keeps
    /// the baseline and the radii that go with that kernel.
    fn log_density_under(&mut self, types: &[View<1>], kernel: &Kernel) -> f64 {
        // With its Jacobian, a radius contributes the probability of being below the gap to the
        // next event.
        let mut log_masses = 0.0;
        if let Some(law) = kernel.radii() {
            for (radius, quantile) in self.radii.iter_mut().zip(&self.quantiles) {
                let mass;
                (*radius, mass) = quantile.under(law);
                log_masses += if mass < 1.0 { mass.ln() } else { 0.0 };
            }
        }
        let (log_survival, exposure) =
            measure((types, self.type_index), self.lags, kernel, &self.radii);
        let implied = self.baseline.weigh(exposure);
        self.lambda = implied.lambda;
        log_masses + log_survival + implied.log_density
    }

    /// Gives the train the baseline and the radii that go with its present kernel.
    fn release(mut self, patterns: &mut [PatternView<1>]) {
        let types = &mut patterns[self.pattern];
        self.log_density_under(types, &types[self.type_index].state.kernel);
        let state = &mut *types[self.type_index].state;
        state.lambda = self.lambda;
        if state.kernel.has_own_radii() {
            state.radii = self.radii;
        } else {
            state.radii.fill(state.kernel.reach());
        }
    }
}

/// Makes the slice updates that move many random effects at once, with their mean or their standard
/// deviation. The effects are the random intercepts of a grouping factor, or the trains' log radii
/// under hierarchical pooling, whose distribution is `log_radii`.
pub fn update_whole_groups(
    model: &Model<1>,
    (patterns, log_radii): (&mut [PatternView<1>], &mut LogRadii),
    lags: &[Vec<Lags>],
) {
    if model.directions_of_whole_groups().next().is_none() {
        return;
    }
    let hold = |(pattern, types): (usize, &PatternView<1>)| -> Vec<_> {
        let of_type = |(type_index, lags)| HeldTrain::new(types, [pattern, type_index], lags);
        lags[pattern].iter().enumerate().map(of_type).collect()
    };
    let mut held: Vec<_> = patterns.iter().enumerate().map(hold).collect();
    slice_whole_groups(model, (patterns, log_radii), &mut |pattern, types, kernel| {
        held[pattern].iter_mut().map(|train| train.log_density_under(types, &kernel)).sum()
    });
    held.into_iter().flatten().for_each(|train| train.release(patterns));
}

/// Makes some `rounds` of slice updates of the free parameters of a prior, which the trains share.
/// If each pair of types has its own kernel, those parameters must all belong to one kernel. `lags`
/// has an entry for each type of each train.
pub fn update_parameters(
    patterns: &mut [PatternView<1>],
    lags: &[&[Lags]],
    prior: &KernelPrior,
    rounds: usize,
) {
    let free: Vec<usize> = prior.free().collect();
    if free.is_empty() {
        return;
    }
    let table = patterns[0][0].state.kernel.table();
    let mut held = Vec::new();
    for (pattern, (types, lags)) in patterns.iter().zip(lags).enumerate() {
        let affected = (0..types.len()).filter(|&type_index| table.bears_on(free[0], type_index));
        held.extend(
            affected
                .map(|type_index| HeldTrain::new(types, [pattern, type_index], &lags[type_index])),
        );
    }
    let (events, mut rng) =
        (count_points(patterns.iter().flatten()), patterns[0][0].state.rng.clone());
    // The log density after a step along a direction. The shared prior counts once.
    let mut density = |patterns: &[PatternView<1>], direction: &[f64], step: f64| {
        let mut sum = 0.0;
        for (index, held) in held.iter_mut().enumerate() {
            let kernel =
                prior.shift(&patterns[held.pattern][held.type_index].state.kernel, direction, step);
            let log_prior = prior.log_density(&kernel);
            if !log_prior.is_finite() {
                return f64::NEG_INFINITY;
            }
            sum += held.log_density_under(&patterns[held.pattern], &kernel)
                + if index == 0 { log_prior } else { 0.0 };
        }
        sum
    };

    // A round goes along each of the `axes`, and then along a number of `oblique` directions that
    // are drawn from the learnt covariance. An estimated shape mixes slowest in its radius, so the
    // first free parameter, which is normally the radius, gets two more turns.
    let (axes, oblique) = match free.len() {
        1 => (free.clone(), 0),
        count if prior.in_knot_ratios().is_some() => {
            ([&free[..], &[free[0]; 2]].concat(), count / 3)
        }
        count => (free.clone(), count),
    };
    // The log density of the present state, which is carried from one slice update to the next.
    let mut present = density(patterns, &prior.axis(0), 0.0);
    for turn in (0..rounds).flat_map(|_| 0..axes.len() + oblique) {
        let (direction, width) = match axes.get(turn) {
            Some(&k) => {
                let widest =
                    if prior.is_of_shape(k) && k != free[0] { WIDEST_FOR_KNOTS } else { WIDEST };
                // The width is log-uniform, from about `widest / sqrt(events)` up to `widest`.
                (prior.axis(k), widest * ((events + 1) as f64).powf(-0.5 * uniform(&mut rng)))
            }
            // Only the kernel's part of a random-walk step is used, so the baseline's noise is 0.
            None => (Step::new(prior, &mut rng).shifts(patterns[0][0].state, 0.0).0, WIDEST),
        };
        let mut last = present;
        let along = &mut |step: f64| {
            last = if step == 0.0 { present } else { density(patterns, &direction, step) };
            last
        };
        let step = slice::within(along, 0.0, slice::bracket(0.0, width, &mut rng), &mut rng);
        // The last value that a slice tries is the one that it takes, unless it stays.
        if step != 0.0 {
            present = last;
        }
        for View { state, .. } in patterns.iter_mut().flatten() {
            state.kernel = prior.shift(&state.kernel, &direction, step);
        }
    }
    held.into_iter().for_each(|train| train.release(patterns));
    patterns[0][0].state.rng = rng;
}

//! Slice updates of the coefficients that patterns share, given each one's events and exposures.
//!
//! If each pattern's log level is a normal deviation, the updates interweave the two usual forms (Yu
//! and Meng, 2011). In the centred form each level moves so as to hold the expected count. In the
//! non-centred form the deviations are held, in units of their standard deviation.

use rand::seq::SliceRandom;

use super::hamiltonian::Hamiltonian;
use super::level::next_poisson_rate;
use crate::base::random::{fork, Rng};
use crate::mcmc::{next_log_sd, slice, Phase};
use crate::model::{Gridded, Prior};
use crate::state::{PatternView, TypeState, View};

/// The coordinates are about standard normal.
const WIDTH: f64 = 3.0;

/// How often the levels and their standard deviation move in turn, which costs little.
const ROUNDS_OF_SPREAD: usize = 4;

#[derive(Clone, Copy)]
enum Step {
    Coordinate(usize),
    /// The standard deviation of the log levels, with its prior, and whether the form is centred.
    Spread(Prior, bool),
    Levels,
}

/// One pattern's part of the regression.
struct Part<'a> {
    gridded: &'a Gridded,
    state: &'a mut TypeState,
    regression: &'a mut Hamiltonian,
}

/// `regressions` have counted the events of each view. Each type has coefficients of its own.
/// The steps come in a random order, so the whole update is reversible.
pub fn update_shared_trend<'a, const D: usize>(
    patterns: &mut [PatternView<D>],
    regressions: impl Iterator<Item = &'a mut Hamiltonian>,
    moves_levels: bool,
    phase: Phase,
) {
    if patterns.iter().flatten().all(|view| view.model.intensity.shared().is_none()) {
        return;
    }
    let mut by_type: Vec<Vec<Part>> = patterns[0].iter().map(|_| Vec::new()).collect();
    let each_type = patterns.iter_mut().flat_map(|types| types.iter_mut().enumerate());
    for ((kind, View { model, state, .. }), regression) in each_type.zip(regressions) {
        let part = model.intensity.shared().map(|gridded| Part { gridded, state, regression });
        by_type[kind].extend(part);
    }
    for parts in by_type.iter_mut().filter(|parts| !parts.is_empty()) {
        let (trend, rng) = (&parts[0].gridded.trend, &mut fork(&mut parts[0].state.rng));
        let is_centred = trend.deviation().is_some() && phase.iteration % 3 > 0;
        let spread = trend.deviation().filter(Prior::is_free);
        let mut steps: Vec<Step> = (0..trend.shared()).map(Step::Coordinate).collect();
        for _ in 0..if moves_levels { ROUNDS_OF_SPREAD } else { 1 } {
            steps.extend(
                spread
                    .into_iter()
                    .flat_map(|prior| [true, false].map(|form| Step::Spread(prior, form))),
            );
            steps.extend(spread.filter(|_| moves_levels).map(|_| Step::Levels));
        }
        steps.shuffle(rng);
        for step in steps {
            match step {
                Step::Coordinate(index) => update_coordinate(parts, index, is_centred, rng),
                Step::Spread(prior, is_centred) => {
                    update_spread(parts, &prior, trend.shared(), is_centred, rng)
                }
                Step::Levels => parts.iter_mut().for_each(|Part { gridded, state, regression }| {
                    let (prior, total) = (
                        gridded.trend.level_prior(&state.field),
                        regression.total(gridded, &state.field),
                    );
                    state.lambda =
                        next_poisson_rate(&prior, state.lambda, regression.events, total, rng);
                }),
            }
        }
    }
    patterns.iter_mut().flatten().for_each(View::refresh_weights);
}

fn update_coordinate(parts: &mut [Part], index: usize, is_centred: bool, rng: &mut Rng) {
    let expected = |Part { gridded, state, regression }: &mut Part| {
        state.lambda * regression.total(gridded, &state.field)
    };
    let counts: Vec<f64> = parts.iter_mut().map(expected).collect();
    let current = parts[0].state.field[index];
    let mut move_to = |value: f64| {
        let of_part = |(Part { gridded, state, regression }, count): (&mut Part, &f64)| {
            state.field[index] = value;
            if is_centred {
                state.lambda = count / regression.total(gridded, &state.field);
            }
            regression.log_density(gridded, &state.field, state.lambda)
        };
        let sum: f64 = parts.iter_mut().zip(&counts).map(of_part).sum();
        if sum.is_nan() {
            f64::NEG_INFINITY
        } else {
            sum
        }
    };
    let value = slice::stepping(&mut move_to, current, WIDTH, rng);
    move_to(value);
}

/// The standard deviation of the log levels, whose log is the coordinate `index`: given the levels,
/// or with the levels in proportion.
fn update_spread(parts: &mut [Part], prior: &Prior, index: usize, is_centred: bool, rng: &mut Rng) {
    let logs: Vec<f64> = parts.iter().map(|part| part.state.lambda.ln()).collect();
    let from = parts[0].state.field[index];
    if is_centred {
        let to = next_log_sd(&|x| prior.on_log_scale(x).0, &logs, from, rng);
        return parts.iter_mut().for_each(|part| part.state.field[index] = to);
    }

    let poisson = |Part { gridded, state, regression }: &mut Part| {
        (regression.events, regression.total(gridded, &state.field))
    };
    let data: Vec<(f64, f64)> = parts.iter_mut().map(poisson).collect();
    let non_centred = &mut |x: f64| {
        let levels = logs.iter().map(|log| log * (x - from).exp()).zip(&data);
        let terms = levels.map(|(log, (events, total))| events * log - total * log.exp());
        prior.on_log_scale(x).0 + terms.sum::<f64>()
    };
    let to = slice::stepping(non_centred, from, 1.0, rng);
    for (Part { state, .. }, log) in parts.iter_mut().zip(&logs) {
        (state.field[index], state.lambda) = (to, (log * (to - from).exp()).exp());
    }
}

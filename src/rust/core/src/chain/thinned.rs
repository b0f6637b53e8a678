//! The thinned events of a saved state, given that there are `n_thinned` of them. The events are
//! then independent, and their distribution is the same at any baseline of the intensity.
//!
//! The *thinned events* are the latent points in the window that were deleted. A state keeps only
//! their number, so they are drawn here when a user asks for them. The *baseline* is `lambda`, the
//! factor that scales the intensity.

use rand::seq::SliceRandom;

use crate::base::error::{ensure, Result};
use crate::base::random::{poisson, uniform};
use crate::geometry::{resize, AnyPoint, Window};
use crate::model::{AnyModel, Model};
use crate::state::{Configuration, PatternCache, PatternState, View, DAMAGED};
use crate::update::open::WideViews;
use crate::update::thinned::{check_candidates, PrimaryUpdate};
use crate::update::train::{birth_time, train_of};

/// The most realisations to pool. A state that needs more to yield its thinned events could not
/// have given its saved count, and is reported as damaged.
const MAX_ROUNDS: usize = 500;

/// A deleted event: its location, padded with zeros to the largest dimension, and its birth time
/// between 0 and 1.
pub struct ThinnedEvent {
    pub location: AnyPoint,
    pub time: f64,
}

/// The thinned events of one type in the window, given the `indices` of its pattern and its type.
pub fn thinned_events(
    model: &AnyModel,
    indices: [usize; 2],
    state: PatternState,
) -> Result<Vec<ThinnedEvent>> {
    match model {
        AnyModel::Line(model) if model.in_order => {
            pool_realisations(model, indices, state, draw_in_train)
        }
        AnyModel::Line(model) => pool_realisations(model, indices, state, draw),
        AnyModel::Plane(model) => pool_realisations(model, indices, state, draw),
        AnyModel::Space(model) => pool_realisations(model, indices, state, draw),
        AnyModel::Higher(model) => pool_realisations(model, indices, state, draw),
    }
}

/// A function that draws one Poisson realisation of the thinned events in the window, from the data
/// and state of every type and the index of the type that is wanted.
type DrawEvents<const D: usize> = fn(&mut [View<D>], usize) -> Result<Vec<ThinnedEvent>>;

/// Pools realisations from `draw` until there are at least `n_thinned` events, and returns a random
/// subset of that size. The baseline grows while the realisations are small.
fn pool_realisations<const D: usize>(
    model: &Model<D>,
    [pattern, type_index]: [usize; 2],
    mut state: PatternState,
    draw: DrawEvents<D>,
) -> Result<Vec<ThinnedEvent>> {
    ensure(pattern < model.patterns.len() && type_index < model.kernel.types(), DAMAGED)?;
    let model = &model.patterns[pattern];
    // If the data have errors, the state's true points take the place of the recorded ones.
    let true_model = state.take_true_pattern(model)?;
    let model = true_model.as_ref().unwrap_or(model);
    check_candidates(state.types[type_index].n_thinned)?;
    let (count, mut cache, mut events) =
        (state.types[type_index].n_thinned as usize, PatternCache::default(), Vec::new());
    // The factor by which the baseline grows, and its limit. Both are small for an exact Gaussian
    // process, whose cost is cubic in the baseline.
    let (growth, max_baseline) = if model.types[type_index].knows_whole_intensity() {
        (2.0, f64::MAX)
    } else {
        (1.01, 3.0 * state.types[type_index].lambda)
    };
    for round in 0.. {
        state.check(model)?;
        if events.len() >= count {
            break;
        }
        ensure(round < MAX_ROUNDS, DAMAGED)?;
        let more = draw(&mut cache.views(model, &mut state.types), type_index)?;
        if more.len() <= count / 4 {
            state.types[type_index].lambda =
                max_baseline.min(growth * state.types[type_index].lambda);
        }
        events.extend(more);
    }
    events.shuffle(&mut state.types[type_index].rng);
    events.truncate(count);
    Ok(events)
}

/// A [`DrawEvents`] for any pattern but a train. With an open edge, the events are drawn on the
/// window and its margin (`band`) together, and those in the window are kept.
fn draw<const D: usize>(types: &mut [View<D>], type_index: usize) -> Result<Vec<ThinnedEvent>> {
    let (mut primary, window) = (PrimaryUpdate::default(), &types[type_index].pattern.window);
    let mut draw_in = |types: &mut [View<D>]| {
        let survivors = Configuration::from_state(types);
        primary.draw_thinned(&mut types[type_index], &survivors.survival(type_index))
    };
    if types[type_index].model.band.is_none() {
        draw_in(types)?;
    } else {
        WideViews::default().with(&mut [types], |mut wide| draw_in(&mut wide[0]))?;
    }
    let inside = primary.thinned.events.iter().filter(|event| window.contains(&event.location));
    Ok(inside
        .map(|event| ThinnedEvent { location: resize(&event.location), time: event.time })
        .collect())
}

/// A [`DrawEvents`] for a train, whose events are born from left to right on a line. Candidates
/// come from a Poisson process at the peak intensity. Each is kept with its probability of
/// deletion, times the intensity there as a fraction of the peak.
fn draw_in_train(types: &mut [View<1>], type_index: usize) -> Result<Vec<ThinnedEvent>> {
    let (view, train) = (&types[type_index], train_of(types, type_index));
    check_candidates(view.candidates())?;
    let (mut rng, mut events) = (view.state.rng.clone(), Vec::new());
    for _ in 0..poisson(view.candidates(), &mut rng) as usize {
        let location = view.pattern.window.draw(&mut rng);
        let deletion = 1.0 - train.escape(location[0]);
        if uniform(&mut rng) < deletion * view.fraction_of_peak(&location) {
            events.push(ThinnedEvent {
                location: resize(&location),
                time: birth_time(view.pattern, location),
            });
        }
    }
    drop(train);
    types[type_index].state.rng = rng;
    Ok(events)
}

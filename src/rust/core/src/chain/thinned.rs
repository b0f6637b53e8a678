//! The thinned events of a saved state, given that there are `n_thinned` of them. They are then
//! independent, and their distribution is the same at any level of the intensity.

use rand::seq::SliceRandom;

use crate::base::error::{ensure, Result};
use crate::base::random::{poisson, uniform};
use crate::geometry::{resize, AnyPoint, Window};
use crate::model::{AnyModel, Model};
use crate::state::{true_patterns, Caches, Configuration, PatternState, View, DAMAGED};
use crate::update::open::WideViews;
use crate::update::thinned::{check_candidates, Primary};
use crate::update::train::{birth_time, train_of};

/// Past this many, the state could not have given its own count.
const MAX_ROUNDS: usize = 500;

pub struct ThinnedEvent {
    pub place: AnyPoint,
    pub time: f64,
}

/// Those in the window of one pattern of a model. `states` has one for each type of that pattern.
pub fn thinned_events(
    model: &AnyModel,
    pattern: usize,
    states: Vec<PatternState>,
) -> Result<Vec<ThinnedEvent>> {
    match model {
        AnyModel::Line(model) if model.in_order => collect(model, pattern, states, draw_in_train),
        AnyModel::Line(model) => collect(model, pattern, states, draw),
        AnyModel::Plane(model) => collect(model, pattern, states, draw),
        AnyModel::Space(model) => collect(model, pattern, states, draw),
        AnyModel::Higher(model) => collect(model, pattern, states, draw),
    }
}

/// One realisation of all the thinned events of one type in the window.
type Draw<const D: usize> = fn(&mut [View<D>], usize) -> Result<Vec<ThinnedEvent>>;

fn collect<const D: usize>(
    model: &Model<D>,
    pattern: usize,
    mut states: Vec<PatternState>,
    draw: Draw<D>,
) -> Result<Vec<ThinnedEvent>> {
    let (types, kind) = (model.kernel.types(), pattern % model.kernel.types());
    ensure(pattern < model.patterns.len() && states.len() == types, DAMAGED)?;
    let mut models = &model.patterns[pattern - kind..][..types];
    states.iter().zip(models).try_for_each(|(state, model)| state.check(model))?;
    let truths: Vec<_> = states.iter_mut().filter_map(|state| state.truth.take()).collect();
    let exact = true_patterns(models, truths.iter(), types)?;
    if !exact.is_empty() {
        models = &exact;
    }
    check_candidates(states[kind].n_thinned)?;
    let (count, mut caches, mut events) =
        (states[kind].n_thinned as usize, Caches::default(), Vec::new());
    // The cost of an exact process is cubic in the level.
    let (growth, top) = if models[kind].knows_whole_shape() {
        (2.0, f64::MAX)
    } else {
        (1.01, 3.0 * states[kind].lambda)
    };
    for round in 0.. {
        states.iter().zip(models).try_for_each(|(state, model)| state.check(model))?;
        if events.len() >= count {
            break;
        }
        ensure(round < MAX_ROUNDS, DAMAGED)?;
        let more = draw(&mut caches.views(models, &mut states), kind)?;
        if more.len() <= count / 4 {
            states[kind].lambda = top.min(growth * states[kind].lambda);
        }
        events.extend(more);
    }
    events.shuffle(&mut states[kind].rng);
    events.truncate(count);
    Ok(events)
}

fn draw<const D: usize>(types: &mut [View<D>], kind: usize) -> Result<Vec<ThinnedEvent>> {
    let (mut primary, window) = (Primary::default(), &types[kind].pattern.window);
    let mut draw_in = |types: &mut [View<D>]| {
        let survivors = Configuration::of(types);
        primary.draw_thinned(&mut types[kind], &survivors.survival(kind))
    };
    if types[kind].model.band.is_none() {
        draw_in(types)?;
    } else {
        WideViews::default().with(types, types.len(), |mut wide| draw_in(&mut wide))?;
    }
    let inside = primary.thinned.events.iter().filter(|event| window.contains(&event.place));
    Ok(inside.map(|event| ThinnedEvent { place: resize(&event.place), time: event.time }).collect())
}

fn draw_in_train(types: &mut [View<1>], kind: usize) -> Result<Vec<ThinnedEvent>> {
    let (view, train) = (&types[kind], train_of(types, kind));
    check_candidates(view.candidates())?;
    let (mut rng, mut events) = (view.state.rng.clone(), Vec::new());
    for _ in 0..poisson(view.candidates(), &mut rng) as usize {
        let place = view.pattern.window.draw(&mut rng);
        let deletion = 1.0 - train.escape(place[0]);
        if uniform(&mut rng) < deletion * view.relative_shape(&place) {
            events.push(ThinnedEvent {
                place: resize(&place),
                time: birth_time(view.pattern, place),
            });
        }
    }
    drop(train);
    types[kind].state.rng = rng;
    Ok(events)
}

//! The thinned events of a saved state, given that there are `n_thinned` of them. They are then
//! independent, and their distribution is the same at any level of the intensity.

use rand::seq::SliceRandom;

use crate::base::error::{ensure, Error, Result};
use crate::base::random::{poisson, uniform};
use crate::geometry::{resize, Point, Window};
use crate::model::{AnyModel, Model};
use crate::state::{Cache, PatternState, View, DAMAGED};
use crate::update::open::{narrow, widen};
use crate::update::thinned::{check_candidates, Primary};
use crate::update::train::{birth_time, train_of};

/// Past this many, the state could not have given its own count.
const MAX_ROUNDS: usize = 500;

/// Axes that the window lacks are zero.
pub struct ThinnedEvent {
    pub place: Point<8>,
    pub time: f64,
}

/// Those in the window of one pattern of a model.
pub fn thinned_events(
    model: &AnyModel,
    pattern: usize,
    state: PatternState,
) -> Result<Vec<ThinnedEvent>> {
    match model {
        AnyModel::Line(model) if model.in_order => collect(model, pattern, state, draw_in_train),
        AnyModel::Line(model) => collect(model, pattern, state, draw),
        AnyModel::Plane(model) => collect(model, pattern, state, draw),
        AnyModel::Space(model) => collect(model, pattern, state, draw),
        AnyModel::Higher(model) => collect(model, pattern, state, draw),
    }
}

/// `draw` gives one realisation of all the thinned events in the window.
fn collect<const D: usize>(
    model: &Model<D>,
    pattern: usize,
    mut state: PatternState,
    draw: fn(&mut View<D>) -> Result<Vec<ThinnedEvent>>,
) -> Result<Vec<ThinnedEvent>> {
    let model = model.patterns.get(pattern).ok_or(Error::Invalid(DAMAGED.to_owned()))?;
    state.check(model)?;
    check_candidates(state.n_thinned)?;
    let (count, mut cache, mut events) = (state.n_thinned as usize, Cache::default(), Vec::new());
    // The cost of an exact process is cubic in the level.
    let (growth, top) =
        if model.knows_whole_shape() { (2.0, f64::MAX) } else { (1.01, 3.0 * state.lambda) };
    let mut rounds = 0..MAX_ROUNDS;
    while events.len() < count {
        ensure(rounds.next().is_some(), DAMAGED)?;
        state.check(model)?;
        let more = draw(&mut View::new(model, &mut state, &mut cache))?;
        if more.len() <= count / 4 {
            state.lambda = top.min(growth * state.lambda);
        }
        events.extend(more);
    }
    events.shuffle(&mut state.rng);
    events.truncate(count);
    Ok(events)
}

fn draw<const D: usize>(view: &mut View<D>) -> Result<Vec<ThinnedEvent>> {
    let mut primary = Primary::default();
    if let Some(widened) = widen(view.model, view.state) {
        primary.draw_thinned(&mut View::new(&widened?, view.state, &mut Cache::default()))?;
        narrow(view.model, view.state);
    } else {
        primary.draw_thinned(view)?;
    }
    let inside =
        primary.thinned.events.iter().filter(|event| view.pattern.window.contains(&event.place));
    Ok(inside.map(|event| ThinnedEvent { place: resize(&event.place), time: event.time }).collect())
}

fn draw_in_train(view: &mut View<1>) -> Result<Vec<ThinnedEvent>> {
    check_candidates(view.candidates())?;
    let (mut rng, mut events) = (view.state.rng.clone(), Vec::new());
    for _ in 0..poisson(view.candidates(), &mut rng) as usize {
        let place = view.pattern.window.draw(&mut rng);
        let deletion = 1.0 - train_of(view).escape(place[0]);
        if uniform(&mut rng) < deletion * view.relative_shape(&place) {
            events.push(ThinnedEvent {
                place: resize(&place),
                time: birth_time(view.pattern, place),
            });
        }
    }
    view.state.rng = rng;
    Ok(events)
}

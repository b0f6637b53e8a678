//! Redraws the primary events in one patch of the band at a time, from their prior.
//!
//! The fates near the patch follow. What is left in the acceptance ratio is how the survivors that
//! come and go change the likelihood of the window.

use super::event::{BandKernel, Event, Thinning};
use super::events::{store_unseen, BandEvents};
use crate::base::numeric::sort_by_number;
use crate::base::random::{accept, between, fork, poisson, uniform, Rng};
use crate::geometry::{Cuboid, Point, Window};
use crate::mcmc::auxiliary_points::{log_ratio_at, rate_at, TOTAL_WEIGHT};
use crate::state::{Configuration, View};

/// Attempts in an iteration, for each cube of the points' spacing in the band.
const DENSITY: f64 = 0.7;
const MAX_ATTEMPTS: f64 = 1e5;
/// How far from a patch, in reaches of the kernel, a fate may change. Beyond, the move is refused,
/// as its reverse would be.
const SPREAD: f64 = 2.0;

/// The survivors round a patch, and the events that may replace those there.
#[derive(Default)]
struct Revision<const D: usize> {
    /// Before and after.
    survivors: [Vec<Event<D>>; 2],
    /// Those that are in one of these lists only.
    changed: Vec<Event<D>>,
    /// The events that were there, by index, and the fresh ones, with their new fates.
    events: Vec<(Option<usize>, Event<D>)>,
    fresh: Vec<Event<D>>,
    /// The indices of the events in the patch, in order.
    dropped: Vec<usize>,
}

/// Follows [`BandEvents::draw`]. It leaves the survivors in the state, and the events out of order.
/// `effort` multiplies the attempts.
pub fn redraw_patches<const D: usize>(types: &mut [View<D>], all: &mut BandEvents<D>, effort: f64) {
    let Some(band) = &types[0].model.band else { return };
    all.events.retain(Event::has_chance);
    let (observed, mut rng) = (Configuration::of(types), fork(&mut types[0].state.rng));
    let (kernel, mut revision) =
        (BandKernel::new(types, &observed.kernel, Thinning::ByOlder), Revision::default());
    let (pattern, reach) = (observed.observed, kernel.reach());
    let attempts = effort * DENSITY * band.region.volume() / pattern.spacing.powi(D as i32);
    for _ in 0..(attempts.min(MAX_ATTEMPTS) + 4.0) as usize {
        let centre = band.region.draw(&mut rng);
        if pattern.window.contains(&centre) {
            continue;
        }
        let patch =
            band.region.frame().near(&centre, pattern.spacing * between(0.3, 0.7, &mut rng));
        revision.fresh.clear();
        for (kind, view) in types.iter().enumerate() {
            let whole_period = (view.state.lambda, 0.0);
            all.give_birth((view, kind), &patch, whole_period, &mut revision.fresh, &mut rng);
        }
        revision.fresh.retain_mut(|event| event.test_against_observed(&kernel, &observed));
        if revision.follow(&kernel, reach, &all.events, &patch) {
            let weigh = |of_type| revision.weigh(of_type, &kernel, &observed, &mut rng);
            if accept(types.iter().enumerate().map(weigh).sum(), &mut rng) {
                revision.adopt(&mut all.events);
            }
        }
    }
    store_unseen(types, &all.events, &kernel);
}

impl<const D: usize> Revision<D> {
    fn adopt(&self, events: &mut Vec<Event<D>>) {
        for &(index, event) in &self.events {
            match index {
                Some(index) => events[index] = event,
                None => events.push(event),
            }
        }
        for &index in self.dropped.iter().rev() {
            events.swap_remove(index);
        }
    }

    /// The log ratio of one type's likelihood in the window, by auxiliary points.
    fn weigh(
        &self,
        (kind, view): (usize, &View<D>),
        kernel: &BandKernel,
        observed: &Configuration<D>,
        rng: &mut Rng,
    ) -> f64 {
        let (pattern, observed) = (view.pattern, observed.survival(kind));
        let frame = pattern.window.frame();
        let escapes = |place: &Point<D>, time: f64| {
            let through = |list: &Vec<Event<D>>| {
                list.iter().map(|event| event.spares(kernel, kind, place, time)).product::<f64>()
            };
            [through(&self.survivors[0]), through(&self.survivors[1])]
        };
        let mut log_ratio = 0.0;
        for (rank, event) in self.changed.iter().enumerate().filter(|(_, e)| e.reaches(&frame)) {
            // Each place and time belongs to the first of the changed survivors that can delete
            // there.
            let is_own = |place: &Point<D>, time: f64| {
                let reaches = |other: &Event<D>| other.spares(kernel, kind, place, time) < 1.0;
                reaches(event) && !self.changed[..rank].iter().any(reaches)
            };
            pattern.grid.near(&event.place, event.radius, |point, _| {
                let (place, time) = (&pattern.points[point], view.state.times[point]);
                if is_own(place, time) {
                    let [before, after] = escapes(place, time);
                    log_ratio += (after / before).ln();
                }
            });
            if !log_ratio.is_finite() {
                break;
            }

            let cube = frame.near(&event.place, event.radius);
            let rate = TOTAL_WEIGHT * view.state.lambda * view.peak();
            for _ in 0..poisson(rate * cube.volume() * (1.0 - event.time), rng) as usize {
                let (place, time) = (cube.draw(rng), between(event.time, 1.0, rng));
                if is_own(&place, time) && pattern.window.contains(&place) {
                    let threshold = uniform(rng) / view.relative_shape(&place);
                    let rates = escapes(&place, time);
                    let share = rate_at(rates) / TOTAL_WEIGHT;
                    if threshold < share
                        && threshold < share * observed.at(&place, time, threshold / share)
                    {
                        log_ratio += log_ratio_at(rates, 0.0);
                    }
                }
            }
        }
        log_ratio
    }

    /// Finds the new fates, and says whether the changes stay near the patch.
    fn follow(
        &mut self,
        kernel: &BandKernel,
        reach: f64,
        all: &[Event<D>],
        patch: &Cuboid<D>,
    ) -> bool {
        let [free, touched, seen] =
            [0.0, 1.0, 2.0].map(|more| patch.grown((SPREAD + more) * reach));
        let Self { survivors: [before, after], changed, events, fresh, dropped } = self;
        for list in [&mut *before, after, changed] {
            list.clear();
        }
        events.clear();
        dropped.clear();
        for (index, event) in
            all.iter().enumerate().filter(|(_, event)| seen.contains(&event.place))
        {
            before.extend(event.survives().then_some(*event));
            if patch.contains(&event.place) {
                dropped.push(index);
                changed.extend(event.survives().then_some(*event));
            } else if touched.contains(&event.place) {
                events.push((Some(index), *event));
            } else {
                after.extend(event.survives().then_some(*event));
            }
        }
        events.extend(fresh.iter().map(|event| (None, *event)));
        sort_by_number(events, |(_, event)| event.time);

        for (index, event) in events {
            let disturbs =
                |other: &Event<D>| other.spares(kernel, event.kind, &event.place, event.time) < 1.0;
            if index.is_none() || changed.iter().any(disturbs) {
                let mut escape = event.survival;
                let survives = after.iter().all(|older| event.passes(kernel, older, &mut escape));
                if survives != event.survives() {
                    if !free.contains(&event.place) {
                        return false;
                    }
                    let old = *event;
                    event.set_survival(kernel, survives);
                    changed.push(if survives { *event } else { old });
                }
            }
            after.extend(event.survives().then_some(*event));
        }
        true
    }
}

//! Updates the unseen survivors by Metropolis-Hastings: redraws all the events in one small box of
//! the band at a time, from their prior.
//!
//! The fates of the other events are then worked out again, in order of birth. The prior cancels,
//! so the acceptance ratio is the change in the likelihood of the observed points that is due to
//! the survivors that are gained and lost.
//!
//! Changes of fate are followed however far they spread, but only near events are visited, so the
//! cost of one attempt does not grow with the size of the band.
//!
//! The *band* is the margin that is simulated round a window that was cut from a larger pattern.
//! Its survivors are *unseen*, but can delete in the window. An event's *fate* is whether it
//! survives, and a *patch* is the box that is redrawn. A survivor *spares* a point if it does not
//! delete it, and the point then *escapes* it. Birth times lie between 0 and 1.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::event::{BandKernel, Event, Thinning};
use super::events::{index_survivors, store_unseen, BandEvents};
use crate::base::categorical::Categorical;
use crate::base::random::{accept, between, fork, poisson, uniform, Rng};
use crate::geometry::{Cuboid, Point, Window};
use crate::mcmc::auxiliary_points::{log_ratio_at, rate_at, TOTAL_WEIGHT};
use crate::model::{Reach, ShadowIndex, TypedBuckets};
use crate::state::{Configuration, View};

/// The number of patches that one call draws, for each volume of the window and the band that would
/// hold one observed point on average. A patch whose centre falls in the window is skipped.
const ATTEMPTS_PER_POINT: f64 = 0.7;
const MAX_ATTEMPTS: f64 = 1e5;

/// Redraws random patches of one pattern's band. `types` has the model and the state of each type.
/// Call this after [`BandEvents::draw`]. Afterwards the states hold the new unseen survivors, and
/// `band_events` holds, in no order, only the events that the observed points do not delete.
/// `effort` multiplies the number of attempts.
pub fn redraw_patches<const D: usize>(
    types: &mut [View<D>],
    band_events: &mut BandEvents<D>,
    effort: f64,
) {
    let Some(band) = &types[0].model.band else { return };
    let (observed, mut rng) = (Configuration::from_state(types), fork(&mut types[0].state.rng));
    let kernel = BandKernel::new(types, &observed.kernel, Thinning::ByOlder);
    let mut revision = Revision::new(std::mem::take(&mut band_events.events), &kernel, &observed);
    // Each type's maximum intensity over the window and the band, and then over the window alone.
    let band_peak =
        |(type_index, view): (usize, &View<D>)| view.state.lambda * band_events.peak(type_index);
    let band_peaks = Categorical::new(types.iter().enumerate().map(band_peak));
    let peaks = Categorical::new(types.iter().map(|view| view.state.lambda * view.peak()));
    let (pattern, mut fresh) = (observed.observed, Vec::new());
    let attempts =
        effort * ATTEMPTS_PER_POINT * band.region.volume() / pattern.spacing.powi(D as i32);
    for _ in 0..(attempts.min(MAX_ATTEMPTS) + 4.0) as usize {
        let centre = band.region.draw(&mut rng);
        if pattern.window.contains(&centre) {
            continue;
        }
        let half_side = pattern.spacing * between(0.3, 0.7, &mut rng);
        let patch = band.region.frame().near(&centre, half_side);
        for _ in 0..poisson(band_peaks.total() * patch.volume(), &mut rng) as usize {
            let type_index = band_peaks.draw(&mut rng).unwrap_or(0);
            fresh.extend(band_events.offer_birth(
                (&types[type_index], type_index),
                &patch,
                0.0,
                &mut rng,
            ));
        }
        fresh.retain_mut(|event| event.test_against_observed(&kernel, &observed));
        revision.propose((&centre, half_side), &patch, &mut fresh);
        let log_ratio = revision.log_ratio(types, &observed, &peaks, &mut rng);
        if accept(log_ratio, &mut rng) {
            revision.adopt();
        } else {
            revision.undo();
        }
    }
    band_events.events = revision.events;
    band_events.events.retain(Event::can_survive);
    store_unseen(types, &band_events.events, &kernel);
}

/// An event that survives only before a proposal, or only after it.
#[derive(Clone, Copy)]
struct Change<const D: usize> {
    /// The event's index among the revision's `events`.
    id: usize,
    /// The event as it is when it survives.
    survivor: Event<D>,
    /// Bounds on how far the survivor can delete: its own type (`like`), and others (`unlike`).
    reach: Reach,
    /// Whether the event survives after the proposal, as opposed to before it.
    is_gained: bool,
}

/// The events of a band, and a proposal for one patch. While the proposal is under way, only the
/// events that survive both before and after it count as survivors.
struct Revision<'a, const D: usize> {
    kernel: &'a BandKernel<'a>,
    /// The events that the observed points do not delete. An event that a patch has replaced stays
    /// here, with its `survival` (its probability of escaping the observed points) set to zero so
    /// that it can never survive again.
    events: Vec<Event<D>>,
    /// A spatial index of all the events but the proposal's fresh ones, which come last in
    /// `events`.
    index: TypedBuckets<D>,
    /// A spatial index of the events that survive now or did so earlier. Nothing is ever removed,
    /// since an event that no longer survives spares every point.
    survivors: ShadowIndex<D>,
    /// For each event but the fresh ones, whether it is among the `survivors`.
    has_survived: Vec<bool>,
    /// The events that the proposal replaces.
    dropped: Vec<usize>,
    changes: Vec<Change<D>>,
    /// The events whose fates may have changed, oldest first. Each entry has the bits of the
    /// event's birth time, which sort as the time does, and the event's index.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<'a, const D: usize> Revision<'a, D> {
    fn new(
        mut events: Vec<Event<D>>,
        kernel: &'a BandKernel<'a>,
        observed: &Configuration<D>,
    ) -> Self {
        events.retain(Event::can_survive);
        let locations = &mut events.iter().map(|event| (event.type_index, event.location));
        let mut index = TypedBuckets::new(locations, observed.kernel.table(), &observed.reaches());
        let mut survivors = index_survivors(&events, observed);
        for (id, event) in events.iter().enumerate() {
            index.insert(id, event.type_index, &event.location);
            if event.survives() {
                survivors.insert(id, event.type_index, &event.location, kernel.reach_of(event));
            }
        }
        let has_survived = events.iter().map(Event::survives).collect();
        let (dropped, changes, queue) = Default::default();
        Self { kernel, events, index, survivors, has_survived, dropped, changes, queue }
    }

    /// Replaces the events of a patch by `fresh` ones, and finds the fates that change. The patch
    /// lies within a cube that is given by its centre and half its side.
    fn propose(
        &mut self,
        (centre, half_side): (&Point<D>, f64),
        patch: &Cuboid<D>,
        fresh: &mut Vec<Event<D>>,
    ) {
        let Self { events, dropped, .. } = self;
        self.index.search((0, centre), Reach { like: half_side, unlike: half_side }, |id| {
            dropped.extend(
                (events[id].can_survive() && patch.contains(&events[id].location)).then_some(id),
            );
            true
        });
        for rank in 0..self.dropped.len() {
            if self.events[self.dropped[rank]].survives() {
                self.change_fate(self.dropped[rank]);
            }
        }
        for event in fresh.drain(..) {
            self.queue.push(Reverse((event.time.to_bits(), self.events.len())));
            self.events.push(event);
        }
        // An event may be queued several times, and its entries then come out in a row.
        let mut previous = None;
        while let Some(Reverse((_, id))) = self.queue.pop() {
            let event = self.events[id];
            let is_dropped = id < self.has_survived.len() && patch.contains(&event.location);
            if previous.replace(id) != Some(id) && !is_dropped {
                let [_, escape] = self.escapes(event.type_index, &event.location, event.time);
                if event.survives_at(event.survival * escape) != event.survives() {
                    self.change_fate(id);
                }
            }
        }
    }

    /// Reverses an event's fate in the proposal, and queues the younger events that it could
    /// delete.
    fn change_fate(&mut self, id: usize) {
        let Self { kernel, events, queue, .. } = self;
        let (mut survivor, is_gained) = (events[id], !events[id].survives());
        if is_gained {
            survivor.set_survival(kernel, true);
        } else {
            events[id].set_survival(kernel, false);
        }
        let reach = kernel.reach_of(&survivor);
        self.changes.push(Change { id, survivor, reach, is_gained });
        self.index.search((survivor.type_index, &survivor.location), reach, |id| {
            let event = &events[id];
            if event.can_survive()
                && survivor.spares(kernel, event.type_index, &event.location, event.time) < 1.0
            {
                queue.push(Reverse((event.time.to_bits(), id)));
            }
            true
        });
    }

    /// The probability that a point of some type escapes the band's survivors, before the proposal
    /// and after it.
    fn escapes(&self, type_index: usize, location: &Point<D>, time: f64) -> [f64; 2] {
        let mut escape = 1.0;
        self.survivors.search(type_index, location, |id| {
            escape *= self.events[id].spares(self.kernel, type_index, location, time);
            escape > 0.0
        });
        let mut escapes = [escape; 2];
        for Change { survivor, is_gained, .. } in &self.changes {
            escapes[usize::from(*is_gained)] *=
                survivor.spares(self.kernel, type_index, location, time);
        }
        escapes
    }

    /// Accepts the proposal.
    fn adopt(&mut self) {
        for id in self.has_survived.len()..self.events.len() {
            self.index.insert(id, self.events[id].type_index, &self.events[id].location);
            self.has_survived.push(false);
        }
        self.dropped.drain(..).for_each(|id| self.events[id].survival = 0.0);
        for Change { id, survivor, reach, .. } in self.changes.drain(..).filter(|c| c.is_gained) {
            self.events[id] = survivor;
            if !std::mem::replace(&mut self.has_survived[id], true) {
                self.survivors.insert(id, survivor.type_index, &survivor.location, reach);
            }
        }
    }

    /// Rejects the proposal, and restores the events as they were.
    fn undo(&mut self) {
        self.events.truncate(self.has_survived.len());
        self.dropped.clear();
        for Change { id, survivor, .. } in self.changes.drain(..).filter(|c| !c.is_gained) {
            self.events[id] = survivor;
        }
    }

    /// The log acceptance ratio of the proposal. `peaks` has each type's maximum intensity in the
    /// window.
    ///
    /// The likelihood has two factors that change: the probability that the observed points escape
    /// the band's survivors, and `exp(-integral of g)`, where g is the rate at which survivors
    /// arrive in the window. The integral is intractable, so the exchange algorithm cancels it with
    /// a Poisson process of auxiliary points, whose rate [`rate_at`] is a weighted sum of the old g
    /// and the new. The weights add up to `TOTAL_WEIGHT`.
    fn log_ratio(
        &self,
        types: &[View<D>],
        observed: &Configuration<D>,
        peaks: &Categorical,
        rng: &mut Rng,
    ) -> f64 {
        let (window, mut log_ratio) = (&observed.observed.window, 0.0);
        let changes = self.changes.iter().enumerate();
        // Each changed survivor is taken twice: for points of its own type (`is_like`), and for
        // points of the other types.
        let shadows = changes.flat_map(|change| [(change, true), (change, false)]);
        for ((rank, Change { survivor, reach, .. }), is_like) in shadows {
            let radius = if is_like { reach.like } else { reach.unlike };
            if radius == 0.0 || !window.frame().grown(radius).contains(&survivor.location) {
                continue;
            }
            // Each location and time belongs to the first of the changed survivors that can delete
            // there.
            let is_counted = |type_index: usize, location: &Point<D>, time: f64| {
                let deletes =
                    |other: &Event<D>| other.spares(self.kernel, type_index, location, time) < 1.0;
                (type_index == survivor.type_index) == is_like
                    && deletes(survivor)
                    && !self.changes[..rank].iter().any(|change| deletes(&change.survivor))
            };
            let view = &types[survivor.type_index];
            // `pattern` has the observed points to search, and `first` is the index of its first
            // point among those of all types.
            let (pattern, first, peak) = if is_like {
                (
                    view.pattern,
                    observed.points_of(survivor.type_index).start,
                    view.state.lambda * view.peak(),
                )
            } else {
                (observed.observed, 0, peaks.total())
            };
            pattern.grid.near(&survivor.location, radius, |index, _| {
                let (type_index, time) =
                    (observed.type_of(first + index), observed.times[first + index]);
                if is_counted(type_index, &pattern.points[index], time) {
                    let [before, after] = self.escapes(type_index, &pattern.points[index], time);
                    log_ratio += (after / before).ln();
                }
            });
            if !log_ratio.is_finite() {
                break;
            }

            // The auxiliary points are thinned from uniform candidates round the survivor. No extra
            // rate of them is added to lower the variance, hence the zero passed to `log_ratio_at`.
            let cube = window.frame().near(&survivor.location, radius);
            let expected = TOTAL_WEIGHT * peak * cube.volume() * (1.0 - survivor.time);
            for _ in 0..poisson(expected, rng) as usize {
                let type_index =
                    if is_like { survivor.type_index } else { peaks.draw(rng).unwrap_or(0) };
                let (location, time) = (cube.draw(rng), between(survivor.time, 1.0, rng));
                if is_counted(type_index, &location, time) && window.contains(&location) {
                    let threshold = uniform(rng) / types[type_index].fraction_of_peak(&location);
                    let rates = self.escapes(type_index, &location, time);
                    let (fraction, survival) =
                        (rate_at(rates) / TOTAL_WEIGHT, observed.survival(type_index));
                    if threshold < fraction
                        && threshold < fraction * survival.at(&location, time, threshold / fraction)
                    {
                        log_ratio += log_ratio_at(rates, 0.0);
                    }
                }
            }
        }
        log_ratio
    }
}

//! All the events in the band of one pattern, whether or not they survive the thinning. The *band*
//! is the margin that is simulated round a window that was cut from a larger pattern.
//!
//! The survivors among these events are called *unseen*, and an event's *fate* is whether it
//! survives. An [`Event`] survives if its `uniform` is below its probability of *escaping*, or not
//! being deleted by, the older survivors. Its `survival` is the factor of that probability that is
//! due to the observed points, and its `radius`, within which it may delete, is zero unless it
//! survives.
//!
//! Birth times lie between 0 and 1. A type's intensity is its *baseline* `lambda` times a relative
//! intensity. Throughout, `types` has the model and the state of each type of the pattern, and
//! `observed` has the kernel and the observed points with their birth times.

use super::event::{BandKernel, Event, Thinning};
use crate::base::error::Result;
use crate::base::random::{between, fork, poisson, uniform, Rng};
use crate::geometry::{Cuboid, Weights, Window};
use crate::model::{Band, Intensity, ShadowIndex};
use crate::state::{Configuration, View};
use crate::update::thinned::check_candidates;

#[derive(Default)]
pub struct BandEvents<const D: usize> {
    /// The events of all types, in order of birth after [`Self::draw`]. There are none if the model
    /// has no band.
    pub events: Vec<Event<D>>,
    /// For each type, the relative intensity on the window and the band, if it is on a grid.
    weights: Vec<Option<Weights>>,
}

fn sort_by_birth<const D: usize>(events: &mut [Event<D>]) {
    // The bits of non-negative numbers are in the same order as the numbers.
    events.sort_by_key(|event| event.time.to_bits());
}

/// An empty spatial index, into which the survivors among some events can be inserted.
pub(super) fn index_survivors<const D: usize>(
    events: &[Event<D>],
    observed: &Configuration<D>,
) -> ShadowIndex<D> {
    let (mut reaches, kernel) = (observed.reaches(), &observed.kernel);
    // If each survivor has a random radius, an unseen one may exceed every observed one.
    if kernel.has_own_radii() {
        reaches[0].like = kernel.reach();
    }
    ShadowIndex::new(
        &mut events.iter().map(|event| (event.type_index, event.location)),
        kernel.table(),
        &reaches,
    )
}

/// The probability that an event escapes both the observed points and the `older` survivors of the
/// band. The event must have been tested against the observed points. The product stops once it
/// falls to the event's uniform, so for a deleted event the result is only an upper bound.
#[inline]
fn escape<const D: usize>(
    event: &Event<D>,
    (older, events): (&ShadowIndex<D>, &[Event<D>]),
    kernel: &BandKernel,
) -> f64 {
    let mut escape = event.survival;
    if event.can_survive() {
        older.search(event.type_index, &event.location, |id| {
            escape *= events[id].spares(kernel, event.type_index, &event.location, event.time);
            event.survives_at(escape)
        });
    }
    escape
}

/// Goes through events in order of birth, and finds the fate of each that is not already a
/// survivor.
pub fn decide_fates<const D: usize>(
    events: &mut [Event<D>],
    kernel: &BandKernel,
    observed: &Configuration<D>,
) {
    sort_by_birth(events);
    let mut older = index_survivors(events, observed);
    for id in 0..events.len() {
        let mut event = events[id];
        if !event.survives() && event.test_against_observed(kernel, observed) {
            event.set_survival(kernel, event.survives_at(escape(&event, (&older, events), kernel)));
        }
        if event.survives() {
            older.insert(id, event.type_index, &event.location, kernel.reach_of(&event));
        }
        events[id] = event;
    }
}

impl<const D: usize> BandEvents<D> {
    /// One type's relative intensity on the pixels, or None if it is constant.
    pub fn weights(&self, type_index: usize) -> Option<&Weights> {
        self.weights.get(type_index)?.as_ref()
    }

    /// The maximum of one type's relative intensity over the window and the band.
    pub(super) fn peak(&self, type_index: usize) -> f64 {
        self.weights(type_index).map_or(1.0, |weights| weights.largest)
    }

    /// The mean number of candidates from which one type's events are thinned. The candidates fall
    /// on both the window and the band, at the type's maximum intensity.
    pub fn candidates(&self, view: &View<D>, type_index: usize) -> f64 {
        let volume = view.model.band.as_ref().map_or(0.0, |band| band.region.volume());
        view.state.lambda * self.peak(type_index) * volume
    }

    /// Simulates the events of one type that are born in `part` of the band between the times
    /// `from` and 1, at the baseline `lambda`, and appends them to `events`.
    fn give_birth(
        &self,
        (view, type_index): (&View<D>, usize),
        part: &impl Window<D>,
        (lambda, from): (f64, f64),
        events: &mut Vec<Event<D>>,
        rng: &mut Rng,
    ) {
        let expected = lambda * self.peak(type_index) * (1.0 - from) * part.volume();
        for _ in 0..poisson(expected, rng) as usize {
            events.extend(self.offer_birth((view, type_index), part, from, rng));
        }
    }

    /// One step of rejection sampling: draws a uniform location in `part`, and keeps it in
    /// proportion to the type's intensity if it lies in the band. Returns an event there, born
    /// between the times `from` and 1, whose fate remains to be decided.
    #[inline]
    pub(super) fn offer_birth(
        &self,
        (view, type_index): (&View<D>, usize),
        part: &impl Window<D>,
        from: f64,
        rng: &mut Rng,
    ) -> Option<Event<D>> {
        let (band, location) = (view.model.band.as_ref()?, part.draw(rng));
        let is_kept = !view.pattern.window.contains(&location)
            && band.region.contains(&location)
            && self
                .weights(type_index)
                .map_or(true, |w| w.largest * uniform(rng) < w.at(&location));
        is_kept.then(|| {
            let (time, survival_uniform) = (between(from, 1.0, rng), uniform(rng));
            // The mark uniform is the quantile of the event's random radius, or else picks its
            // mark. A kernel that ignores which of two points is older depends on neither.
            let mark_uniform = if view.state.kernel.ignores_order() { 1.0 } else { uniform(rng) };
            Event {
                location,
                time,
                type_index,
                radius: 0.0,
                mark_uniform,
                uniform: survival_uniform,
                survival: 0.0,
            }
        })
    }

    /// Draws the events of one type in a part of the band afresh. Their fates remain to be decided.
    pub fn redraw_part(
        &self,
        (view, type_index): (&View<D>, usize),
        (part, baseline): (&Cuboid<D>, f64),
        events: &mut Vec<Event<D>>,
        rng: &mut Rng,
    ) {
        events.retain(|event| event.type_index != type_index || !part.contains(&event.location));
        self.give_birth((view, type_index), part, (baseline, 0.0), events, rng);
    }

    /// Recomputes each type's relative intensity on the pixels from its present parameters.
    pub fn refresh_relative_intensities(&mut self, types: &mut [View<D>]) {
        self.weights.resize_with(types.len(), || None);
        for (view, weights) in types.iter_mut().zip(&mut self.weights) {
            if let Some(Band { intensity: Intensity::Gridded(gridded), .. }) = &view.model.band {
                view.relative_intensity.pixels.weigh(
                    gridded,
                    &view.state.trend_parameters,
                    weights,
                );
            }
        }
    }

    /// Lists the state's unseen survivors together with newly simulated events that are born after
    /// the time `from`, in order of birth. Fails if there would be too many events.
    fn survivors_and_new_events(
        &mut self,
        types: &mut [View<D>],
        kernel: &BandKernel,
        from: f64,
        rng: &mut Rng,
    ) -> Result<Vec<Event<D>>> {
        let mut events = Vec::new();
        self.refresh_relative_intensities(types);
        for (type_index, view) in types.iter().enumerate() {
            let Some(band) = &view.model.band else { continue };
            check_candidates(self.candidates(view, type_index))?;
            events
                .extend(view.state.unseen.iter().map(|unseen| kernel.as_event(type_index, unseen)));
            self.give_birth(
                (view, type_index),
                &band.region,
                (view.state.lambda, from),
                &mut events,
                rng,
            );
        }
        sort_by_birth(&mut events);
        Ok(events)
    }

    /// Simulates the band forwards to the end of a longer period of births, as annealed importance
    /// sampling does when it raises the intensity, and adds the new survivors to the states. The
    /// period so far becomes the times from 0 to `fraction`, and the states must already have the
    /// baselines of the longer period. The unseen survivors' times are rescaled in the states, but
    /// the observed points' times only in a copy.
    pub fn extend_period(&mut self, types: &mut [View<D>], fraction: f64) -> Result<()> {
        let (mut observed, mut rng) =
            (Configuration::from_state(types), fork(&mut types[0].state.rng));
        observed.times.iter_mut().for_each(|time| *time *= fraction);
        let unseen = types.iter_mut().flat_map(|view| &mut view.state.unseen);
        unseen.for_each(|survivor| survivor.time *= fraction);
        let kernel = BandKernel::new(types, &observed.kernel, Thinning::ByOlder);
        let mut events = self.survivors_and_new_events(types, &kernel, fraction, &mut rng)?;
        decide_fates(&mut events, &kernel, &observed);
        for event in events.iter().filter(|event| event.survives() && event.time > fraction) {
            types[event.type_index].state.unseen.push(kernel.as_unseen(event));
        }
        Ok(())
    }

    /// A Gibbs draw of all the events given the survivors. Each unseen survivor gets a `uniform`
    /// that lets it survive. The deleted events are a Poisson process, which is drawn by simulating
    /// new events and keeping those that would be deleted. `thinning` says whether an event that
    /// would delete a younger observed point counts as deleted too.
    pub fn draw(
        &mut self,
        types: &mut [View<D>],
        observed: &Configuration<D>,
        thinning: Thinning,
    ) -> Result<()> {
        if types[0].model.band.is_none() {
            return Ok(());
        }
        let mut rng = fork(&mut types[0].state.rng);
        let kernel = BandKernel::new(types, &observed.kernel, thinning);
        let events = self.survivors_and_new_events(types, &kernel, 0.0, &mut rng)?;

        let mut older = index_survivors(&events, observed);
        self.events.clear();
        for (id, mut event) in events.iter().copied().enumerate() {
            event.test_against_observed(&kernel, observed);
            let escape = escape(&event, (&older, &events), &kernel);
            if event.survives() {
                event.uniform = escape * uniform(&mut rng);
                older.insert(id, event.type_index, &event.location, kernel.reach_of(&event));
            }
            if event.survives() || event.uniform >= escape {
                self.events.push(event);
            }
        }
        Ok(())
    }

    /// Returns what `events` become when the intensities change, under a non-centred
    /// parametrisation: each event keeps the product of its birth time and its type's intensity at
    /// its location. So a higher intensity brings the births forward and adds new events at the
    /// end, and a lower one drops the events that it pushes past the time 1. The fates remain to be
    /// decided.
    ///
    /// `baselines` has each type's old baseline, and then each type's new one. `old_weights` has
    /// the old relative intensities, and is empty unless they have changed. `self` must hold the
    /// new ones.
    pub fn carry(
        &self,
        types: &[View<D>],
        events: &[Event<D>],
        (baselines, old_weights): ([&[f64]; 2], &[Option<&Weights>]),
        rng: &mut Rng,
    ) -> Vec<Event<D>> {
        let Some(band) = &types[0].model.band else { return Vec::new() };
        let old_and_new =
            |type_index: usize| old_weights.get(type_index)?.zip(self.weights(type_index));
        // The old intensity over the new one, at an event's location.
        let time_factor = |&Event { type_index, ref location, .. }: &Event<D>| {
            let relative_ratio = old_and_new(type_index)
                .map_or(1.0, |(old, new)| old.at(location) / new.at(location));
            relative_ratio * baselines[0][type_index] / baselines[1][type_index]
        };
        let moved = |event: &Event<D>| Event {
            time: time_factor(event) * event.time,
            radius: 0.0,
            ..*event
        };
        let mut carried = Vec::with_capacity(events.len() + events.len() / 4);
        carried.extend(events.iter().map(moved).filter(|event| event.time <= 1.0));
        for (type_index, view) in types.iter().enumerate() {
            // The old period now ends at the time `time_factor`, and new events fill the rest.
            // Where that factor varies in space, they are drawn from the time 0 and then filtered.
            let from = if old_and_new(type_index).is_some() {
                0.0
            } else {
                baselines[0][type_index] / baselines[1][type_index]
            };
            if from < 1.0 {
                let mut late = Vec::new();
                self.give_birth(
                    (view, type_index),
                    &band.region,
                    (baselines[1][type_index], from),
                    &mut late,
                    rng,
                );
                carried.extend(late.into_iter().filter(|event| event.time >= time_factor(event)));
            }
        }
        carried
    }
}

/// Makes the survivors among some events the unseen survivors of a pattern's state.
pub fn store_unseen<const D: usize>(
    types: &mut [View<D>],
    events: &[Event<D>],
    kernel: &BandKernel,
) {
    types.iter_mut().for_each(|view| view.state.unseen.clear());
    for event in events.iter().filter(|event| event.survives()) {
        types[event.type_index].state.unseen.push(kernel.as_unseen(event));
    }
}

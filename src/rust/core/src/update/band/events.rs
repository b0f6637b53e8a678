//! All the primary events of one pattern's band, which is the margin round a window with an open
//! edge.
//!
//! The survivors among these events are called unseen. An [`Event`] survives if its `uniform` is
//! below its probability of escaping the older survivors. Its `survival` is the factor of that
//! probability that is due to the observed points, and its `radius` is zero unless it survives.

use super::event::{BandKernel, Event, Thinning};
use crate::base::error::Result;
use crate::base::random::{between, fork, poisson, uniform, Rng};
use crate::geometry::{Cuboid, Weights, Window};
use crate::model::{Band, Intensity, ShadowIndex};
use crate::state::{Configuration, View};
use crate::update::thinned::check_candidates;

#[derive(Default)]
pub struct BandEvents<const D: usize> {
    /// The events of all types, in order of birth. There are none if the edge is free.
    pub events: Vec<Event<D>>,
    /// For each type, the relative intensity on the window and the band, if it is on a grid.
    weights: Vec<Option<Weights>>,
}

fn sort_by_birth<const D: usize>(events: &mut [Event<D>]) {
    events.sort_by_key(|event| event.time.to_bits());
}

/// An empty spatial index, into which the survivors among some events can be inserted.
pub(super) fn index_survivors<const D: usize>(
    events: &[Event<D>],
    observed: &Configuration<D>,
) -> ShadowIndex<D> {
    let (mut reaches, kernel) = (observed.reaches(), &observed.kernel);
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
    pub fn weights(&self, type_index: usize) -> Option<&Weights> {
        self.weights.get(type_index)?.as_ref()
    }

    pub(super) fn peak(&self, type_index: usize) -> f64 {
        self.weights(type_index).map_or(1.0, |weights| weights.largest)
    }

    /// The mean number of candidates for the events of one type.
    pub fn candidates(&self, view: &View<D>, type_index: usize) -> f64 {
        let volume = view.model.band.as_ref().map_or(0.0, |band| band.region.volume());
        view.state.lambda * self.peak(type_index) * volume
    }

    /// Adds the events of one type, at the baseline `lambda`, that fall in a part of the band from
    /// some time on.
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

    /// Draws a candidate for an event of one type at the peak of the intensity, and keeps it in
    /// proportion to the intensity at its location.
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
            // The mark uniform is the quantile of the event's own radius, or else picks its mark. A
            // kernel that ignores which of two points is older needs neither.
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

    /// Brings the relative intensities on the bands up to date with the state.
    pub fn follow_trends(&mut self, types: &mut [View<D>]) {
        self.weights.resize_with(types.len(), || None);
        for (view, weights) in types.iter_mut().zip(&mut self.weights) {
            if let Some(Band { intensity: Intensity::Gridded(gridded), .. }) = &view.model.band {
                view.relative_intensity.pixels.weigh(gridded, &view.state.field, weights);
            }
        }
    }

    /// The unseen survivors, and new events from some time on, in order of birth.
    fn with_survivors(
        &mut self,
        types: &mut [View<D>],
        kernel: &BandKernel,
        from: f64,
        rng: &mut Rng,
    ) -> Result<Vec<Event<D>>> {
        let mut events = Vec::new();
        self.follow_trends(types);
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

    /// Simulates the band forwards to the end of a longer period, as annealing does when it raises
    /// the intensity. The period so far becomes the times from 0 to `fraction`, and the states must
    /// already have the baselines `lambda` of the longer period. The unseen survivors' times are
    /// rescaled in the states, but the observed points' times only in a copy.
    pub fn extend_period(&mut self, types: &mut [View<D>], fraction: f64) -> Result<()> {
        let (mut observed, mut rng) =
            (Configuration::from_state(types), fork(&mut types[0].state.rng));
        observed.times.iter_mut().for_each(|time| *time *= fraction);
        let unseen = types.iter_mut().flat_map(|view| &mut view.state.unseen);
        unseen.for_each(|survivor| survivor.time *= fraction);
        let kernel = BandKernel::new(types, &observed.kernel, Thinning::ByOlder);
        let mut events = self.with_survivors(types, &kernel, fraction, &mut rng)?;
        decide_fates(&mut events, &kernel, &observed);
        for event in events.iter().filter(|event| event.survives() && event.time > fraction) {
            types[event.type_index].state.unseen.push(kernel.as_unseen(event));
        }
        Ok(())
    }

    /// A Gibbs draw of all the events given the survivors: the unseen survivors' uniforms, and a
    /// Poisson process of the events that are deleted. `observed` gives the kernel and the observed
    /// points' shadows. `thinning` says whether an event must also spare the younger observed
    /// points.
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
        let events = self.with_survivors(types, &kernel, 0.0, &mut rng)?;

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

    /// Some events at other intensities, in the non-centred form: each event keeps its time
    /// multiplied by its type's intensity at its location. So a higher intensity adds late events,
    /// and a lower one drops them. Their fates remain to be decided.
    ///
    /// `baselines` has the old baselines and the new. `old_weights` has the old relative
    /// intensities, and is empty unless they have changed.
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
        let time_factor = |&Event { type_index, ref location, .. }: &Event<D>| {
            let of_trend = old_and_new(type_index)
                .map_or(1.0, |(old, new)| old.at(location) / new.at(location));
            of_trend * baselines[0][type_index] / baselines[1][type_index]
        };
        let moved = |event: &Event<D>| Event {
            time: time_factor(event) * event.time,
            radius: 0.0,
            ..*event
        };
        let mut carried = Vec::with_capacity(events.len() + events.len() / 4);
        carried.extend(events.iter().map(moved).filter(|event| event.time <= 1.0));
        for (type_index, view) in types.iter().enumerate() {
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

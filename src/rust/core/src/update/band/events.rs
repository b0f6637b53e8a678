//! All the primary events of one pattern's band.

use super::event::{BandKernel, Event};
use crate::base::error::Result;
use crate::base::random::{between, poisson, uniform, Rng};
use crate::geometry::{Buckets, Weights, Window};
use crate::model::Intensity;
use crate::state::{Configuration, View};
use crate::update::thinned::check_candidates;

#[derive(Default)]
pub struct BandEvents<const D: usize> {
    /// Of all types, in order of birth. There are none if the edge is free.
    pub events: Vec<Event<D>>,
    /// For each type, the shape of a gridded intensity on the window and the band.
    weights: Vec<Option<Weights>>,
}

pub fn sort_by_birth<const D: usize>(events: &mut [Event<D>]) {
    events.sort_by_key(|event| event.time.to_bits());
}

/// The survivors so far, in a pass through events in order of birth.
struct OlderSurvivors<const D: usize> {
    buckets: Buckets<D>,
    largest: f64,
}

impl<const D: usize> OlderSurvivors<D> {
    /// `reach` is a typical radius.
    fn new(events: &[Event<D>], reach: f64) -> Self {
        let places: Vec<_> = events.iter().map(|event| event.place).collect();
        Self { buckets: Buckets::new(&places, reach), largest: 0.0 }
    }

    fn insert(&mut self, id: usize, event: &Event<D>) {
        self.buckets.insert(id, &event.place);
        self.largest = self.largest.max(event.radius);
    }

    /// The probability that an event escapes every older survivor, if that is above its uniform.
    #[inline]
    fn escape(&self, kernel: &BandKernel, events: &[Event<D>], event: &Event<D>) -> f64 {
        let mut escape = event.survival;
        if event.has_chance() {
            let spared = |id: usize| event.passes(kernel, &events[id], &mut escape);
            self.buckets.search(&event.place, self.largest, spared);
        }
        escape
    }
}

/// Goes through events in order of birth, and finds the fate of each that is not already a survivor.
fn decide_fates<const D: usize>(
    events: &mut [Event<D>],
    kernel: &BandKernel,
    observed: &Configuration<D>,
) {
    let mut older = OlderSurvivors::new(events, observed.reach());
    for id in 0..events.len() {
        let mut event = events[id];
        if !event.survives() && event.test_against_observed(observed) {
            event.set_survival(kernel, event.survives_at(older.escape(kernel, events, &event)));
        }
        if event.survives() {
            older.insert(id, &event);
        }
        events[id] = event;
    }
}

impl<const D: usize> BandEvents<D> {
    pub fn weights(&self, kind: usize) -> Option<&Weights> {
        self.weights.get(kind)?.as_ref()
    }

    fn peak(&self, kind: usize) -> f64 {
        self.weights(kind).map_or(1.0, |weights| weights.largest)
    }

    /// The mean number of candidates for the events of one type.
    pub fn candidates(&self, view: &View<D>, kind: usize) -> f64 {
        let volume = view.model.band.as_ref().map_or(0.0, |band| band.region.volume());
        view.state.lambda * self.peak(kind) * volume
    }

    /// Adds the events of one type, at the level `lambda`, that fall in a part of the band from
    /// some time on.
    pub(super) fn give_birth(
        &self,
        (view, kind): (&View<D>, usize),
        part: &impl Window<D>,
        (lambda, from): (f64, f64),
        events: &mut Vec<Event<D>>,
        rng: &mut Rng,
    ) {
        let (Some(band), kernel) = (&view.model.band, &view.state.kernel) else { return };
        let has_marks = kernel.has_own_radii() || kernel.table().is_some();
        let expected = lambda * self.peak(kind) * (1.0 - from) * part.volume();
        for _ in 0..poisson(expected, rng) as usize {
            let place = part.draw(rng);
            if !view.pattern.window.contains(&place)
                && band.region.contains(&place)
                && self.weights(kind).map_or(true, |w| w.largest * uniform(rng) < w.at(&place))
            {
                let (time, own) = (between(from, 1.0, rng), uniform(rng));
                let share = if has_marks { uniform(rng) } else { 1.0 };
                let (radius, survival) = (0.0, 0.0);
                events.push(Event { place, time, kind, radius, share, uniform: own, survival });
            }
        }
    }

    /// For a pattern of one type, the events that fall in a part of the band between two times, in
    /// order. Here each time is multiplied by the level.
    pub fn draw_between(
        &self,
        view: &mut View<D>,
        part: &impl Window<D>,
        [from, to]: [f64; 2],
    ) -> Vec<Event<D>> {
        let (mut events, mut rng) = (Vec::new(), view.state.rng.clone());
        self.give_birth((view, 0), part, (to, from / to), &mut events, &mut rng);
        view.state.rng = rng;
        events.iter_mut().for_each(|event| event.time *= to);
        sort_by_birth(&mut events);
        events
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
        self.weights.resize_with(types.len(), || None);
        for (kind, view) in types.iter_mut().enumerate() {
            let Some(band) = &view.model.band else { continue };
            if let Intensity::Gridded(gridded) = &band.intensity {
                view.shape.pixels.weigh(gridded, &view.state.field, &mut self.weights[kind]);
            }
            check_candidates(self.candidates(view, kind))?;
            events.extend(view.state.unseen.iter().map(|unseen| kernel.as_event(kind, unseen)));
            self.give_birth(
                (view, kind),
                &band.region,
                (view.state.lambda, from),
                &mut events,
                rng,
            );
        }
        sort_by_birth(&mut events);
        Ok(events)
    }

    /// Takes the period so far as a `share` of a longer one, in which the states have their levels,
    /// and runs the band on to the end of that. The observed points keep their times.
    pub fn run_on(&mut self, types: &mut [View<D>], share: f64) -> Result<()> {
        let (mut observed, mut rng) = (Configuration::of(types), types[0].state.rng.clone());
        observed.times.iter_mut().for_each(|time| *time *= share);
        let unseen = types.iter_mut().flat_map(|view| &mut view.state.unseen);
        unseen.for_each(|survivor| survivor.time *= share);
        let kernel = BandKernel::new(types, &observed.kernel);
        let mut events = self.with_survivors(types, &kernel, share, &mut rng)?;
        decide_fates(&mut events, &kernel, &observed);
        for event in events.iter().filter(|event| event.survives() && event.time > share) {
            types[event.kind].state.unseen.push(kernel.as_unseen(event));
        }
        types[0].state.rng = rng;
        Ok(())
    }

    /// Draws all the events given the survivors: those survivors' uniforms, and a Poisson process
    /// of the events that are deleted. The observed points delete as they do in a configuration.
    pub fn draw(&mut self, types: &mut [View<D>], observed: &Configuration<D>) -> Result<()> {
        let mut rng = types[0].state.rng.clone();
        let kernel = BandKernel::new(types, &observed.kernel);
        let events = self.with_survivors(types, &kernel, 0.0, &mut rng)?;

        let mut older = OlderSurvivors::new(&events, observed.reach());
        self.events.clear();
        for (id, mut event) in events.iter().copied().enumerate() {
            event.test_against_observed(observed);
            let escape = older.escape(&kernel, &events, &event);
            if event.survives() {
                event.uniform = escape * uniform(&mut rng);
                older.insert(id, &event);
            }
            if event.survives() || event.uniform >= escape {
                self.events.push(event);
            }
        }
        types[0].state.rng = rng;
        Ok(())
    }

    /// The events at other levels, with their fates under other observed points. Each keeps its
    /// time multiplied by its type's level, so a higher level adds late events and a lower drops
    /// them.
    pub fn carry(
        &self,
        types: &[View<D>],
        observed: &Configuration<D>,
        levels: &[f64],
        rng: &mut Rng,
    ) -> Vec<Event<D>> {
        let Some(band) = &types[0].model.band else {
            return Vec::new();
        };
        let pace = |kind: usize| types[kind].state.lambda / levels[kind];
        let moved =
            |event: &Event<D>| Event { time: pace(event.kind) * event.time, radius: 0.0, ..*event };
        let mut events: Vec<_> = self.events.iter().map(moved).filter(|e| e.time <= 1.0).collect();
        for (kind, view) in types.iter().enumerate().filter(|&(kind, _)| pace(kind) < 1.0) {
            self.give_birth(
                (view, kind),
                &band.region,
                (levels[kind], pace(kind)),
                &mut events,
                rng,
            );
        }
        sort_by_birth(&mut events);

        decide_fates(&mut events, &BandKernel::new(types, &observed.kernel), observed);
        events
    }
}

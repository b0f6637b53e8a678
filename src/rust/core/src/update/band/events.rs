//! All the primary events of one pattern's band.

use super::event::Event;
use crate::base::error::Result;
use crate::base::random::{between, poisson, uniform, Rng};
use crate::geometry::{resize, Buckets, Weights, Window};
use crate::model::{Band, Intensity, Kernel};
use crate::state::{Survival, Unseen, View};
use crate::update::thinned::check_candidates;

#[derive(Default)]
pub struct BandEvents<const D: usize> {
    /// In order of birth. There are none if the edge is free.
    pub events: Vec<Event<D>>,
    /// The shape of a gridded intensity on the window and the band.
    weights: Option<Weights>,
}

fn sort_by_birth<const D: usize>(events: &mut [Event<D>]) {
    events.sort_by_key(|event| event.time.to_bits());
}

/// The survivors so far, in a pass through events in order of birth.
struct Elders<const D: usize>(Buckets<D>);

impl<const D: usize> Elders<D> {
    fn new(events: &[Event<D>], reach: f64) -> Self {
        Self(Buckets::new(&events.iter().map(|event| event.place).collect::<Vec<_>>(), reach))
    }

    /// The probability that an event escapes every older survivor, if that is above its uniform.
    #[inline]
    fn escape(&self, kernel: &Kernel, events: &[Event<D>], event: &Event<D>) -> f64 {
        let mut escape = event.survival;
        if event.has_chance() {
            let spared = |older: usize| event.passes(kernel, &events[older], &mut escape);
            self.0.search(&event.place, kernel.reach(), spared);
        }
        escape
    }
}

impl<const D: usize> BandEvents<D> {
    fn peak(&self) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights.largest)
    }

    /// The mean number of candidates for the events.
    pub fn candidates(&self, view: &View<D>) -> f64 {
        let volume = view.model.band.as_ref().map_or(0.0, |band| band.region.volume());
        view.state.lambda * self.peak() * volume
    }

    /// Adds the events at the level `lambda` that fall in a part of the band, between two times.
    pub(super) fn give_birth(
        &self,
        view: &View<D>,
        (band, part): (&Band<D>, &impl Window<D>),
        (lambda, [from, to]): (f64, [f64; 2]),
        events: &mut Vec<Event<D>>,
        rng: &mut Rng,
    ) {
        let expected = lambda * self.peak() * (to - from) * part.volume();
        for _ in 0..poisson(expected, rng) as usize {
            let place = part.draw(rng);
            if !view.pattern.window.contains(&place)
                && band.region.contains(&place)
                && self.weights.as_ref().map_or(true, |w| w.largest * uniform(rng) < w.at(&place))
            {
                let (time, own) = (between(from, to, rng), uniform(rng));
                let share = if view.state.kernel.has_own_radii() { uniform(rng) } else { 1.0 };
                events.push(Event { place, time, radius: 0.0, share, uniform: own, survival: 0.0 });
            }
        }
    }

    /// Draws all the events given the survivors: those survivors' uniforms, and a Poisson process of
    /// the events that are deleted.
    pub fn draw(&mut self, view: &mut View<D>, band: &Band<D>) -> Result<()> {
        if let Intensity::Gridded(gridded) = &band.intensity {
            let weights = self.weights.get_or_insert_with(|| Weights::new(gridded.raster));
            weights.set(view.shape.pixels.at(gridded, &view.state.field), &gridded.coverage);
        }
        check_candidates(self.candidates(view))?;
        let (kernel, mut rng) = (&view.state.kernel, view.state.rng.clone());
        let survivor = |&Unseen { place, time, radius }: &Unseen| {
            let share = kernel.radii().map_or(1.0, |law| law.cdf(radius));
            Event { place: resize(&place), time, radius, share, uniform: 0.0, survival: 0.0 }
        };
        let mut events: Vec<_> = view.state.unseen.iter().map(survivor).collect();
        let whole_period = (view.state.lambda, [0.0, 1.0]);
        self.give_birth(view, (band, &band.region), whole_period, &mut events, &mut rng);
        sort_by_birth(&mut events);

        let (observed, mut elders) = (Survival::of(view), Elders::new(&events, kernel.reach()));
        self.events.clear();
        for (id, mut event) in events.iter().copied().enumerate() {
            event.test_against_observed(&observed);
            let escape = elders.escape(kernel, &events, &event);
            if event.survives() {
                event.uniform = escape * uniform(&mut rng);
                elders.0.insert(id, &event.place);
            }
            if event.survives() || event.uniform >= escape {
                self.events.push(event);
            }
        }
        view.state.rng = rng;
        Ok(())
    }

    /// The events at another level, with their fates under other observed points. Each keeps its
    /// time multiplied by the level, so a higher level adds late events and a lower drops them.
    pub fn carry(
        &self,
        view: &View<D>,
        observed: &Survival<D>,
        lambda: f64,
        rng: &mut Rng,
    ) -> Vec<Event<D>> {
        let Some(band) = &view.model.band else {
            return Vec::new();
        };
        let (kernel, pace) = (observed.kernel, view.state.lambda / lambda);
        let moved = self.events.iter().map(|event| Event { time: pace * event.time, ..*event });
        let mut events: Vec<_> = moved.take_while(|event| event.time <= 1.0).collect();
        if pace < 1.0 {
            let held = events.len();
            self.give_birth(view, (band, &band.region), (lambda, [pace, 1.0]), &mut events, rng);
            sort_by_birth(&mut events[held..]);
        }

        let mut elders = Elders::new(&events, kernel.reach());
        for id in 0..events.len() {
            let mut event = events[id];
            event.test_against_observed(observed);
            event.set_survival(kernel, event.uniform < elders.escape(kernel, &events, &event));
            if event.survives() {
                elders.0.insert(id, &event.place);
            }
            events[id] = event;
        }
        events
    }
}

//! The primary events of the band, and their fates.

use super::Band;
use crate::error::Result;
use crate::geometry::{distance_squared, resize, Buckets, Cuboid, Point, Weights, Window};
use crate::model::{Intensity, Kernel};
use crate::random::{between, poisson, uniform, Rng};
use crate::sampler::general::Shade;
use crate::sampler::gibbs::check_candidates;
use crate::sampler::member::{Member, Work};

#[derive(Clone, Copy)]
pub struct Primary<const D: usize> {
    pub place: Point<D>,
    pub time: f64,
    /// Zero unless it survives.
    pub radius: f64,
    /// The quantile of the radius that it would have.
    share: f64,
    /// It survives if this uniform is below its probability of escaping the older survivors.
    luck: f64,
    /// Its probability of escaping the observed points, if that is above its luck.
    pub(super) exposed: f64,
}

impl<const D: usize> Primary<D> {
    #[inline]
    pub fn survives(&self) -> bool {
        self.radius > 0.0
    }

    /// Whether it could delete anything in a box.
    #[inline]
    pub fn reaches(&self, frame: &Cuboid<D>) -> bool {
        self.survives() && frame.grown(self.radius).contains(&self.place)
    }

    /// The probability that it spares something born at a place and a time.
    #[inline]
    pub(super) fn spares(&self, kernel: &impl Kernel, place: &Point<D>, time: f64) -> f64 {
        let square = distance_squared(&self.place, place);
        if square < self.radius * self.radius && self.time < time {
            1.0 - kernel.deletes(square.sqrt(), time - self.time)
        } else {
            1.0
        }
    }

    /// Finds whether the observed points alone leave it a chance.
    #[inline]
    pub(super) fn face<K: Kernel>(&mut self, observed: &Shade<K, D>) -> bool {
        self.exposed = observed.escape(&self.place, self.time, self.luck);
        self.has_chance()
    }

    #[inline]
    pub(super) fn has_chance(&self) -> bool {
        self.luck < self.exposed
    }

    /// Multiplies `escape` by what one more survivor lets through, and says if that is enough.
    #[inline]
    pub(super) fn passes(&self, kernel: &impl Kernel, older: &Self, escape: &mut f64) -> bool {
        *escape *= older.spares(kernel, &self.place, self.time);
        self.luck < *escape
    }

    #[inline]
    pub(super) fn meet_fate(&mut self, kernel: &impl Kernel, survives: bool) {
        self.radius = if survives { kernel.radius_quantile(self.share) } else { 0.0 };
    }
}

#[derive(Default)]
pub struct Outside<const D: usize> {
    /// In order of birth. None if the edge is free.
    pub events: Vec<Primary<D>>,
    /// The shape of a gridded intensity on the window and the band.
    weights: Option<Weights>,
    /// The buffers of the updates on both together.
    pub(super) wide: Option<Box<Work<D>>>,
}

pub(super) fn sort_by_birth<const D: usize>(events: &mut [Primary<D>]) {
    events.sort_by_key(|event| event.time.to_bits());
}

/// The survivors so far, in a pass through events in order of birth.
struct Elders<const D: usize>(Buckets<D>);

impl<const D: usize> Elders<D> {
    fn new(events: &[Primary<D>], reach: f64) -> Self {
        Self(Buckets::new(&events.iter().map(|event| event.place).collect::<Vec<_>>(), reach))
    }

    /// The probability that an event escapes every older survivor, if that is above its luck.
    #[inline]
    fn escape(&self, kernel: &impl Kernel, events: &[Primary<D>], event: &Primary<D>) -> f64 {
        let mut escape = event.exposed;
        if event.has_chance() {
            let spared = |older: usize| event.passes(kernel, &events[older], &mut escape);
            self.0.search(&event.place, kernel.reach(), spared);
        }
        escape
    }
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    fn peak_outside(&self) -> f64 {
        self.work.outside.weights.as_ref().map_or(1.0, |weights| weights.largest)
    }

    /// The mean number of candidates for the band's events.
    pub fn candidates_outside(&self) -> f64 {
        let volume = self.site.band.as_ref().map_or(0.0, |band| band.region.volume());
        self.state.lambda * self.peak_outside() * volume
    }

    /// Adds the events at the level `lambda` that fall in a part of the band, between two times.
    pub(super) fn give_birth(
        &self,
        (band, part): (&Band<D>, &impl Window<D>),
        lambda: f64,
        [from, to]: [f64; 2],
        events: &mut Vec<Primary<D>>,
        rng: &mut Rng,
    ) {
        let weights = self.work.outside.weights.as_ref();
        let expected = lambda * self.peak_outside() * (to - from) * part.volume();
        for _ in 0..poisson(expected, rng) as usize {
            let place = part.draw(rng);
            if !self.site.pattern.window.contains(&place)
                && band.region.contains(&place)
                && weights.map_or(true, |w| w.largest * uniform(rng) < w.at(&place))
            {
                let (time, luck) = (between(from, to, rng), uniform(rng));
                let share = if K::OWN_RADII { uniform(rng) } else { 1.0 };
                events.push(Primary { place, time, radius: 0.0, share, luck, exposed: 0.0 });
            }
        }
    }

    /// Draws all the band's events given its survivors: their luck, and a Poisson process of those
    /// that are deleted.
    pub fn draw_outside(&mut self) -> Result<()> {
        let Some(band) = &self.site.band else {
            return Ok(());
        };
        if let Intensity::Gridded(gridded) = &band.intensity {
            let Work { outside, hamiltonian, .. } = self.work;
            let weights = outside.weights.get_or_insert_with(|| Weights::new(gridded.raster));
            weights.set(hamiltonian.shape(gridded, &self.state.field), &gridded.coverage);
        }
        check_candidates(self.candidates_outside())?;
        let (kernel, mut rng) = (&self.state.kernel, self.state.rng.clone());
        let survivor = |row: &[f64]| {
            let (time, radius) = (row[D], row[D + 1]);
            let share = kernel.radius_cdf(radius);
            Primary { place: resize(row), time, radius, share, luck: 0.0, exposed: 0.0 }
        };
        let mut events: Vec<_> = self.state.unseen.chunks_exact(D + 2).map(survivor).collect();
        self.give_birth((band, &band.region), self.state.lambda, [0.0, 1.0], &mut events, &mut rng);
        sort_by_birth(&mut events);

        let (observed, mut elders) = (Shade::of(self), Elders::new(&events, kernel.reach()));
        let mut kept = Vec::with_capacity(events.len());
        for (id, mut event) in events.iter().copied().enumerate() {
            event.face(&observed);
            let escape = elders.escape(kernel, &events, &event);
            if event.survives() {
                event.luck = escape * uniform(&mut rng);
                elders.0.insert(id, &event.place);
            }
            if event.survives() || event.luck >= escape {
                kept.push(event);
            }
        }
        (self.work.outside.events, self.state.rng) = (kept, rng);
        Ok(())
    }

    /// The band's events at another level, with their fates under other observed points. Each keeps
    /// its time multiplied by the level, so a higher level adds late events and a lower drops them.
    pub fn carry_outside(
        &self,
        observed: &Shade<K, D>,
        lambda: f64,
        rng: &mut Rng,
    ) -> Vec<Primary<D>> {
        let Some(band) = &self.site.band else {
            return Vec::new();
        };
        let (kernel, pace) = (observed.kernel(), self.state.lambda / lambda);
        let moved = self.work.outside.events.iter().map(|e| Primary { time: pace * e.time, ..*e });
        let mut events: Vec<_> = moved.take_while(|event| event.time <= 1.0).collect();
        if pace < 1.0 {
            let held = events.len();
            self.give_birth((band, &band.region), lambda, [pace, 1.0], &mut events, rng);
            sort_by_birth(&mut events[held..]);
        }

        let mut elders = Elders::new(&events, kernel.reach());
        for id in 0..events.len() {
            let mut event = events[id];
            event.face(observed);
            event.meet_fate(kernel, event.luck < elders.escape(kernel, &events, &event));
            if event.survives() {
                elders.0.insert(id, &event.place);
            }
            events[id] = event;
        }
        events
    }
}

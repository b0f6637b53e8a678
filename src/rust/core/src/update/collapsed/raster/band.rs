//! The band beyond an open edge, as a run has it.
//!
//! Two points spare each other with the same probability whichever is older. So the band's events may
//! be thinned as if all the observed points were older than they. No unseen survivor then conflicts
//! with an observed point, and no fate depends on the observed points' times. In return the free
//! area is that of the window and the band together, less that which the band has under this rule.

use crate::area::{RasterArea, Stamps};
use crate::base::error::Result;
use crate::base::random::{between, stream, Rng};
use crate::geometry::{distance_squared, resize, Buckets, Cuboid, Point, Window};
use crate::model::{Kernel, PatternModel, Shadow};
use crate::state::{Configuration, Unseen, View};
use crate::update::band::{sort_by_birth, BandEvents, Event};

/// By what factor the time is lengthened for which the events have been drawn.
const GROWTH: f64 = 1.1;
/// The range of half the side of a part that is redrawn, in the points' spacing.
const PART: [f64; 2] = [1.0, 3.0];

/// The primary events so far, in order of birth. Later ones are drawn when needed.
#[derive(Clone, Default)]
pub struct HeldEvents<const D: usize> {
    events: Vec<Event<D>>,
    /// The time up to which they have been drawn.
    until: f64,
}

impl<const D: usize> HeldEvents<D> {
    /// Those after the level play no part, so they can be forgotten.
    pub fn end_at(&mut self, level: f64) {
        self.events.truncate(self.events.partition_point(|event| event.time <= level));
        self.until = level;
    }
}

pub struct HeldBand<const D: usize> {
    pub source: BandEvents<D>,
    /// Of the band alone, with the observed points stamped first.
    area: RasterArea,
    /// The survivors so far in a run, and how many events it has been through.
    survivors: Vec<Point<D>>,
    buckets: Buckets<D>,
    next: usize,
}

impl<const D: usize> HeldBand<D> {
    /// `area` is that of the window and the band together.
    pub fn new(model: &PatternModel<D>, area: &RasterArea) -> Self {
        let (region, spacing) = (model.region(), model.pattern.spacing);
        // The buckets are laid out for some such places, which bear only on their speed.
        let (count, mut rng) = ((region.volume() / spacing.powi(D as i32)).min(1e6), stream(0, 0));
        let places: Vec<Point<D>> = (0..count as usize).map(|_| region.draw(&mut rng)).collect();
        Self {
            source: BandEvents::default(),
            area: area.on_band(model),
            survivors: Vec::new(),
            buckets: Buckets::new(&places, spacing),
            next: 0,
        }
    }

    /// Draws the events given the present state.
    pub fn draw(&mut self, view: &mut View<D>) -> Result<HeldEvents<D>> {
        let (mut observed, until) = (Configuration::of_one(view), view.state.lambda);
        observed.times.fill(0.0);
        self.source.draw(std::slice::from_mut(view), &observed)?;
        self.area.weigh(self.source.weights(0));
        let mut events = self.source.events.clone();
        events.iter_mut().for_each(|event| event.time *= until);
        Ok(HeldEvents { events, until })
    }

    /// The events in a random box afresh, from their prior.
    pub fn redraw_part(&self, view: &mut View<D>, held: &mut HeldEvents<D>) {
        let (part, HeldEvents { events, until }) = (Self::part(view), held);
        events.retain(|event| !part.contains(&event.place));
        events.extend(self.source.draw_between(view, &part, [0.0, *until]));
        sort_by_birth(events);
    }

    fn part(View { model, pattern, state, .. }: &mut View<D>) -> Cuboid<D> {
        let (region, rng): (_, &mut Rng) = (model.region(), &mut state.rng);
        let places = std::iter::repeat_with(|| region.draw(rng)).take(1000);
        let centre = { places }.find(|place| !pattern.window.contains(place));
        let half = pattern.spacing * between(PART[0], PART[1], rng);
        region.frame().near(&centre.unwrap_or(region.frame().low), half)
    }

    /// Starts a run, and returns the band's free area. Only the pixels `within` a box are stamped.
    pub fn start(
        &mut self,
        view: &View<D>,
        (stamps, shadow): (&Stamps, &Shadow),
        within: &Cuboid<D>,
    ) -> f64 {
        self.area.stamps.clone_from(stamps);
        let (window, mut free) = (&view.pattern.window, self.area.clear());
        let is_box = window.volume() >= window.frame().volume();
        let inner = window.frame().grown(-self.area.reach_at_any_place(shadow.radius));
        for place in view.pattern.points.iter().filter(|place| !(is_box && inner.contains(place))) {
            free -= self.area.stamp(shadow, place, within);
        }
        self.survivors.clear();
        self.buckets.clear();
        self.next = 0;
        free
    }

    /// Returns the area of the band that an unseen survivor closes.
    pub fn stamp(&mut self, shadow: &Shadow, unseen: &Unseen, within: &Cuboid<D>) -> f64 {
        self.area.stamp(shadow, &resize(&unseen.place), within)
    }

    /// Goes on through the events, until one survives or the time is at an `end`.
    #[inline]
    pub fn next_survivor(
        &mut self,
        view: &mut View<D>,
        kernel: &Kernel,
        HeldEvents { events, until }: &mut HeldEvents<D>,
        end: f64,
    ) -> Option<Unseen> {
        let (model, radius) = (view.model, kernel.reach());
        let near_window = view.pattern.window.frame().grown(radius);
        loop {
            while self.next == events.len() && *until < end {
                let span = [*until, GROWTH * *until];
                events.extend(self.source.draw_between(view, model.region(), span));
                *until = span[1];
            }
            let (event, mut escape) = (events.get(self.next).filter(|e| e.time < end)?, 1.0);
            self.next += 1;
            let spares = |square: f64| match kernel.is_flat() {
                true => 1.0 - kernel.prob(),
                false => 1.0 - kernel.deletes(square.sqrt(), 0.0),
            };
            self.buckets.search(&event.place, radius, |older| {
                let square = distance_squared(&self.survivors[older], &event.place);
                if square < radius * radius {
                    escape *= spares(square);
                }
                event.survives_at(escape)
            });
            if event.survives_at(escape) && near_window.contains(&event.place) {
                view.pattern.grid.near(&event.place, radius, |_, square| escape *= spares(square));
            }
            if event.survives_at(escape) {
                self.buckets.insert(self.survivors.len(), &event.place);
                self.survivors.push(event.place);
                return Some(Unseen {
                    place: resize(&event.place),
                    time: event.time,
                    radius,
                    share: 1.0,
                });
            }
        }
    }
}

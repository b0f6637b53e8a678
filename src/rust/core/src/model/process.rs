//! The generative process: Poisson points are born in turn, and older survivors delete them.
//!
//! The stationary process is simulated in the window and a margin. A point that something beyond
//! the margin could delete has an unknown fate, and so may those that it could delete in turn. The
//! margin doubles, keeping the points already drawn, until every fate in the window is known.
//!
//! The *primary events* are all the Poisson points, which are born at times from 0 to 1, except in
//! a train. A *survivor* is one that was not deleted, or *thinned*, and its *shadow* is the region
//! in which it may delete younger points. A *reach* is a bound on the radii of shadows. Here a
//! *mark* is a type together with *terms*, which are a row of the model matrix of a kernel that
//! varies with covariates. A *train* is a process on a line whose events are born from left to
//! right, with their locations as their times.

use super::kernel::{Kernel, Reach, Survivor};
use super::nearby::ShadowIndex;
use super::terms::Terms;
use crate::base::categorical::Categorical;
use crate::base::error::{ensure, Error, Result};
use crate::base::interrupt::{poll, sort_polling};
use crate::base::random::{poisson, uniform, Rng};
use crate::geometry::{distance_squared, Cuboid, Point, Window};

/// The largest expected number of primary events that one simulation may draw at once.
const MAX_PRIMARY: f64 = 2e7;

/// A primary event.
#[derive(Clone, Copy, Debug)]
pub struct Event<const D: usize> {
    pub location: Point<D>,
    pub time: f64,
    /// The radius of the event's shadow on its own type. If each point draws its own radius, this
    /// is that draw.
    pub radius: f64,
    /// The event's index among the [`Marks`].
    pub mark: usize,
    /// The event survives if this uniform number is below its probability of escaping the older
    /// survivors.
    pub(super) uniform: f64,
}

/// The primary events in the window, in order of birth.
#[derive(Default)]
pub struct Realisation<const D: usize> {
    pub survivors: Vec<Event<D>>,
    pub thinned: Vec<Event<D>>,
}

/// A function that removes some of a batch of locations, which is how a Poisson process is thinned
/// to a varying intensity.
pub type Selector<'a, const D: usize> = dyn FnMut(&mut Vec<Point<D>>, &mut Rng) -> Result<()> + 'a;

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Survives,
    Thinned,
    /// The fate depends on events beyond the region that has been simulated so far.
    Unknown,
}

/// The marks that events can have. Mark k has the k-th type and the k-th row of terms. If there are
/// no marks, every event has type 0 and no terms.
#[derive(Default)]
pub struct Marks {
    type_indices: Vec<usize>,
    terms: Terms,
    /// The distribution from which each event's mark is drawn. If it has no weights, the event at
    /// the k-th location has mark k.
    weights: Categorical,
}

impl Marks {
    pub fn new(type_indices: Vec<usize>, terms: Terms, weights: &[f64]) -> Self {
        Self { type_indices, terms, weights: Categorical::new(weights.iter().copied()) }
    }

    /// What a kernel needs to know of a survivor with some mark. `radius` matters only if each
    /// point draws its own.
    fn survivor(&self, mark: usize, radius: f64) -> Survivor<'_> {
        Survivor {
            type_index: *self.type_indices.get(mark).unwrap_or(&0),
            radius,
            terms: self.terms.row(mark),
        }
    }
}

pub struct Process {
    /// The expected number of primary events in a unit of volume, over all marks and birth times.
    pub lambda: f64,
    pub kernel: Kernel,
    /// Whether each event is born at the time that is its first coordinate, as in a spike train.
    pub in_order: bool,
    pub marks: Marks,
}

impl Process {
    /// A process with uniform birth times and no marks.
    pub fn new(lambda: f64, kernel: Kernel) -> Self {
        Self { lambda, kernel, in_order: false, marks: Marks::default() }
    }

    #[inline]
    pub(super) fn survivor_of<const D: usize>(&self, event: &Event<D>) -> Survivor<'_> {
        self.marks.survivor(event.mark, event.radius)
    }

    /// For each type, bounds on the radii of the shadows that an event can cast on it.
    pub(super) fn reaches(&self) -> Vec<Reach> {
        let marks = 0..self.marks.type_indices.len().max(1);
        let survivors = &mut marks.map(|mark| self.marks.survivor(mark, self.kernel.reach()));
        self.kernel.reaches_on_types(survivors)
    }

    /// Simulates the process in a window. If `stationary` is true, points outside the window delete
    /// too. Otherwise there are no points outside.
    pub fn simulate<const D: usize>(
        &self,
        window: &impl Window<D>,
        stationary: bool,
        rng: &mut Rng,
    ) -> Result<Realisation<D>> {
        self.simulate_with(window, stationary, &mut |_, _| Ok(()), rng)
    }

    /// Gives birth to a primary event at each location, and finds which events survive. `lambda`
    /// plays no part.
    pub fn thin<const D: usize>(
        &self,
        locations: &[Point<D>],
        rng: &mut Rng,
    ) -> Result<Realisation<D>> {
        ensure(self.kernel.is_valid(), "The model has an impossible value.")?;
        let mut events = Vec::new();
        self.give_birth(&mut events, locations, rng);
        if events.is_empty() {
            return Ok(Realisation::default());
        }
        Ok(split_by_fate(&events, &self.fates(&events, None), |_| true))
    }

    /// As [`Self::simulate`], but `select` first drops some of each batch of locations, which gives
    /// any intensity up to `lambda`.
    pub fn simulate_with<const D: usize>(
        &self,
        window: &impl Window<D>,
        stationary: bool,
        select: &mut Selector<D>,
        rng: &mut Rng,
    ) -> Result<Realisation<D>> {
        ensure(self.lambda >= 0.0 && self.kernel.is_valid(), "The model has an impossible value.")?;
        ensure(!(stationary && self.in_order), "A train starts with its window.")?;
        let reach = self.reaches().into_iter().map(Reach::largest).fold(0.0, f64::max);
        if !stationary || reach == 0.0 {
            let mut locations = self.draw_locations(window, None, rng)?;
            select(&mut locations, rng)?;
            return self.thin(&locations, rng);
        }
        let (mut events, mut margin, mut filled) = (Vec::new(), 2.0 * reach, None);
        loop {
            let region = window.frame().grown(margin);
            let mut locations = self.draw_locations(&region, filled, rng)?;
            select(&mut locations, rng)?;
            self.give_birth(&mut events, &locations, rng);
            let fates = self.fates(&events, Some(region.grown(-reach)));
            let wanted = |event: &Event<D>| window.contains(&event.location);
            if !events
                .iter()
                .zip(&fates)
                .any(|(event, &fate)| fate == Fate::Unknown && wanted(event))
            {
                return Ok(split_by_fate(&events, &fates, wanted));
            }
            (margin, filled) = (2.0 * margin, Some(region));
        }
    }

    /// A Poisson process on a region, leaving out any part that is already `filled`.
    fn draw_locations<const D: usize>(
        &self,
        region: &impl Window<D>,
        filled: Option<Cuboid<D>>,
        rng: &mut Rng,
    ) -> Result<Vec<Point<D>>> {
        let expected = self.lambda * region.volume();
        if expected > MAX_PRIMARY {
            return Err(Error::TooManyPrimary { expected, limit: MAX_PRIMARY });
        }
        let locations = (0..poisson(expected, rng) as usize).map(|_| region.draw(rng));
        Ok(locations
            .filter(|location| !filled.is_some_and(|filled| filled.contains(location)))
            .collect())
    }

    /// Adds an event at each location, with a random mark, birth time and any radius of its own.
    /// Then sorts all the events by birth time.
    fn give_birth<const D: usize>(
        &self,
        events: &mut Vec<Event<D>>,
        locations: &[Point<D>],
        rng: &mut Rng,
    ) {
        events.extend(locations.iter().enumerate().map(|(index, &location)| {
            poll(8);
            let drawn_radius = self.kernel.radii().map_or(0.0, |law| law.quantile(uniform(rng)));
            let mark = self.marks.weights.draw(rng).unwrap_or(index);
            let survivor = self.marks.survivor(mark, drawn_radius);
            let radius = self.kernel.shadow(&survivor, survivor.type_index).radius;
            let time = if self.in_order { location[0] } else { uniform(rng) };
            Event { location, time, radius, mark, uniform: uniform(rng) }
        }));
        sort_polling(events, |event| event.time);
    }

    /// The fate of each of the `events`, which must be in order of birth. `inner_box` is the part
    /// of the simulated region that no event beyond the region can reach, or None if nothing exists
    /// beyond. An event that escapes the known survivors has an unknown fate if it lies outside
    /// that box, or if the events of unknown fate would delete it by surviving.
    fn fates<const D: usize>(
        &self,
        events: &[Event<D>],
        inner_box: Option<Cuboid<D>>,
    ) -> Vec<Fate> {
        let reaches = self.reaches();
        let mut survivors = Survivors::new(self, events, &reaches);
        let mut unknown =
            Survivors::new(self, if inner_box.is_some() { events } else { &[] }, &reaches);
        let decide = |(id, event): (usize, &Event<D>)| {
            let escape = survivors.escape(events, event, 1.0, event.uniform);
            if event.uniform >= escape {
                Fate::Thinned
            } else if inner_box.is_some_and(|inner| {
                !inner.contains(&event.location)
                    || event.uniform >= unknown.escape(events, event, escape, event.uniform)
            }) {
                unknown.insert(id, event);
                Fate::Unknown
            } else {
                survivors.insert(id, event);
                Fate::Survives
            }
        };
        events.iter().enumerate().map(decide).collect()
    }
}

/// The survivors so far, among some events that are taken in order of birth. `fates` keeps the
/// events of unknown fate in a second such set, as if they had survived.
pub(super) struct Survivors<'a, const D: usize> {
    process: &'a Process,
    /// For each type, bounds on the radii of the shadows on that type.
    reaches: &'a [Reach],
    /// The grid in which to search for the survivors, which holds their indices among the events.
    shadow_index: ShadowIndex<D>,
    /// The index of each type's latest survivor. In a train that is a renewal process, a shadow
    /// ends at the next survivor of its type, so only the latest can delete.
    latest: Vec<usize>,
}

impl<'a, const D: usize> Survivors<'a, D> {
    /// An empty set. The `events` serve only to lay out the search grid.
    pub(super) fn new(process: &'a Process, events: &[Event<D>], reaches: &'a [Reach]) -> Self {
        let typed = |event: &Event<D>| (process.survivor_of(event).type_index, event.location);
        let shadow_index =
            ShadowIndex::new(&mut events.iter().map(typed), process.kernel.table(), reaches);
        Self { process, reaches, shadow_index, latest: vec![0; process.kernel.types()] }
    }

    pub(super) fn shadow_index(&self) -> &ShadowIndex<D> {
        &self.shadow_index
    }

    /// Adds a survivor, whose index among the events is `id`.
    #[inline]
    pub(super) fn insert(&mut self, id: usize, event: &Event<D>) {
        let survivor = self.process.survivor_of(event);
        let reach = self.process.kernel.reaches_from(&survivor);
        self.shadow_index.insert(id, survivor.type_index, &event.location, reach);
        self.latest[survivor.type_index] = id;
    }

    /// Returns `escape` times the probability that none of the survivors deletes `event`. The
    /// search stops once the product has fallen to `floor`, so a result at or below `floor` is only
    /// an upper bound.
    #[inline]
    pub(super) fn escape(
        &self,
        events: &[Event<D>],
        event: &Event<D>,
        mut escape: f64,
        floor: f64,
    ) -> f64 {
        let (kernel, type_index) =
            (&self.process.kernel, self.process.survivor_of(event).type_index);
        let square_of_reach = self.reaches[type_index].largest().powi(2);
        self.shadow_index.search(type_index, &event.location, |other| {
            let square = distance_squared(&events[other].location, &event.location);
            if square < square_of_reach {
                let survivor = self.process.survivor_of(&events[other]);
                let shadow = kernel.shadow(&survivor, type_index);
                let age = (event.time - events[other].time).max(f64::MIN_POSITIVE);
                if !shadow.is_renewal || other == self.latest[survivor.type_index] {
                    escape *= kernel.spares(&shadow, square.sqrt(), age);
                }
            }
            floor < escape
        });
        escape
    }
}

/// Divides the `wanted` events into the survivors and the thinned events.
fn split_by_fate<const D: usize>(
    events: &[Event<D>],
    fates: &[Fate],
    wanted: impl Fn(&Event<D>) -> bool,
) -> Realisation<D> {
    let mut realisation = Realisation::default();
    for (event, fate) in events.iter().zip(fates).filter(|(event, _)| wanted(event)) {
        match fate {
            Fate::Survives => realisation.survivors.push(*event),
            _ => realisation.thinned.push(*event),
        }
    }
    realisation
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::stream;
    use crate::model::{DISC, SOFTCORE};
    use crate::testing::{kernel_at, mean_and_error};

    /// With a hard core of radius 1 on a line, the number of survivors per unit length is the
    /// coverage of random sequential adsorption by unit rods, which is known exactly. The window is
    /// one radius long, so any fault at the margin shows in full.
    #[test]
    fn stationary_coverage_on_a_line_is_that_of_random_sequential_adsorption() {
        let mut rng = stream(1, 0);
        let window = Cuboid { low: [0.0], high: [1.0] };
        let exact =
            [(0.5, 0.325656), (1.0, 0.471425), (2.0, 0.593460), (5.0, 0.684570), (10.0, 0.716074)];
        for (lambda, coverage) in exact {
            let process = Process::new(lambda, kernel_at(&DISC, &[1.0, 1.0]));
            let counts: Vec<f64> = (0..40_000)
                .map(|_| process.simulate(&window, true, &mut rng).unwrap().survivors.len() as f64)
                .collect();
            let (mean, error) = mean_and_error(&counts);
            assert!((mean - coverage).abs() < 4.0 * error, "{mean} is not {coverage}");
        }
    }

    /// A fate that is called known must stay as it is when more of the outside is seen.
    #[test]
    fn known_fates_do_not_change_with_the_margin() {
        fn check(process: Process) {
            let (mut rng, mut events) = (stream(2, 0), Vec::new());
            let inner = Cuboid { low: [0.0; 2], high: [9.0; 2] };
            let locations = process.draw_locations(&inner.grown(6.0), None, &mut rng).unwrap();
            process.give_birth(&mut events, &locations, &mut rng);
            let full_fates = process.fates(&events, None);
            let (seen, full_fates): (Vec<Event<2>>, Vec<Fate>) = events
                .into_iter()
                .zip(full_fates)
                .filter(|(event, _)| inner.contains(&event.location))
                .unzip();
            let fates = process.fates(&seen, Some(inner.grown(-process.kernel.reach())));
            assert!(fates.contains(&Fate::Survives) && fates.contains(&Fate::Unknown));
            assert!(fates.iter().zip(&full_fates).all(|(a, b)| a == b || *a == Fate::Unknown));
        }
        check(Process::new(20.0, kernel_at(&DISC, &[0.7, 1.0])));
        check(Process::new(8.0, kernel_at(&DISC, &[0.7, 0.6])));
        check(Process::new(20.0, kernel_at(&SOFTCORE, &[0.1, 0.9])));
    }

    #[test]
    fn too_many_events_are_refused() {
        let process = Process::new(1e15, kernel_at(&DISC, &[0.1, 1.0]));
        let window = Cuboid { low: [0.0; 3], high: [1.0; 3] };
        let result = process.simulate(&window, false, &mut stream(1, 0));
        assert!(matches!(result, Err(Error::TooManyPrimary { .. })));
    }
}

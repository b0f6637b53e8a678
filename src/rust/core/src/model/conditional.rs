//! Conditional simulation: the generative process, run with given survivors.
//!
//! In the process, events are born at times from 0 to 1. A *survivor* is an event that was not
//! deleted, and its *shadow* is the region in which it may delete younger events. An event
//! *escapes* if no older survivor deletes it, and it *spares* a point if it does not delete that
//! point. Each event has a uniform random number, its *survival uniform*, and survives if that is
//! below its probability of escape. The *census* is the time when the data were recorded, and later
//! events continue the process.
//!
//! Here the observed points are forced to survive. Any other event survives only if it escapes the
//! older survivors and spares the younger observed points. The sampler proposes the points outside
//! the window from the same process, which docs/samplers.md calls the *reference process*.
//!
//! A posterior draw may have *unseen* survivors, which are latent ones in a margin round the
//! window, the *band*. The fit assumed that nothing exists beyond the band, so these survivors
//! cannot just be kept. A first pass draws their survival uniforms and the band's deleted events,
//! given the unseen survivors. In a second pass the events beyond the band and after the census
//! join in, and the survival of every event that was not observed is decided anew.

use super::kernel::{Reach, Shadow, Survivor};
use super::nearby::{ShadowIndex, TypedBuckets};
use super::process::{Event, Process, Survivors};
use crate::base::error::{ensure, Result};
use crate::base::interrupt::{poll, sort_polling};
use crate::base::random::{between, uniform, Rng};
use crate::geometry::{distance_squared, Point};

/// A survival uniform that no probability of escape exceeds, so that its event cannot survive.
const DOOMED: f64 = 1.0;

/// What an entry of a conditional simulation stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// A survivor in the window.
    Observed,
    /// A survivor in the band, from a posterior draw.
    Unseen,
    /// A new event of the Poisson process in the window. It is dropped unless it is born after the
    /// census, since the data give the survivors until then.
    InWindow,
    /// A new event of the Poisson process in the band. If it is born before the census and would
    /// survive the first pass, it is dropped, since the posterior draw gives the survivors until
    /// then.
    InBand,
    /// A new event of the Poisson process beyond the band.
    Beyond,
    /// A location at which the probability of survival is wanted. A probe deletes nothing.
    Probe,
}

/// An input to a conditional simulation. `time` and `radius` are read only for an observed or an
/// unseen survivor. The simulation draws them for the other events. `time` is the birth time, and
/// `radius` is that of the event's shadow, which is random if each point has a radius of its own.
pub struct Entry<const D: usize> {
    pub role: Role,
    pub location: Point<D>,
    pub time: f64,
    pub radius: f64,
}

/// The result of a conditional simulation.
pub struct Continuation<const D: usize> {
    /// The survivors that were not observed, in order of birth. Each one's `mark` is the index of
    /// its entry.
    pub survivors: Vec<Event<D>>,
    /// For each probe, the probability that an event there escapes the older survivors and spares
    /// the younger observed points, averaged over birth times from 0 to 1.
    pub survival_probabilities: Vec<f64>,
}

impl Process {
    /// Runs the process given the survivors at the time `census`, which is at most 1. The caller
    /// has drawn the locations of the new events. If the process has `marks`, which give types and
    /// covariates, mark k belongs to entry k.
    pub fn run_given<const D: usize>(
        &self,
        entries: &[Entry<D>],
        census: f64,
        rng: &mut Rng,
    ) -> Result<Continuation<D>> {
        ensure(self.kernel.is_valid(), "The model has an impossible value.")?;
        let role = |event: &Event<D>| entries[event.mark].role;
        let (probes, mut events): (Vec<_>, Vec<_>) =
            self.events_of(entries, rng).partition(|event| role(event) == Role::Probe);
        events.retain(|event| role(event) != Role::InWindow || event.time > census);
        if events.is_empty() {
            return Ok(Continuation {
                survivors: events,
                survival_probabilities: vec![1.0; probes.len()],
            });
        }
        sort_polling(&mut events, |event| event.time);
        let reaches = self.reaches();
        let observed: Vec<_> =
            events.iter().filter(|event| role(event) == Role::Observed).copied().collect();
        let observed = Observed::new(self, observed, &reaches);

        // The first pass draws the band's events given its survivors. Each uniform is divided by
        // the probability of sparing the observed points, so the second pass can leave that out.
        let mut older = Survivors::new(self, &events, &reaches);
        for id in 0..events.len() {
            // Counts 8 small steps of work towards the next check for an interrupt.
            poll(8);
            let event = events[id];
            match role(&event) {
                Role::Observed => older.insert(id, &event),
                Role::Unseen => {
                    // The event is known to have survived, so its uniform lies below its
                    // probability of escape. `escape` multiplies that probability by its third
                    // argument, and stops early if the product falls to its fourth.
                    events[id].uniform *= older.escape(&events, &event, 1.0, 0.0);
                    older.insert(id, &event);
                }
                role => {
                    let threshold = (event.uniform / observed.spared_by(&event)).min(DOOMED);
                    let is_extra_survivor = role == Role::InBand
                        && event.time <= census
                        && threshold < older.escape(&events, &event, 1.0, threshold);
                    events[id].uniform = if is_extra_survivor { DOOMED } else { threshold };
                }
            }
        }

        // The second pass decides which events survive, now that all of them can delete.
        let (mut older, mut survivors) = (Survivors::new(self, &events, &reaches), Vec::new());
        for (id, event) in events.iter().enumerate().filter(|(_, event)| event.uniform < DOOMED) {
            poll(8);
            if role(event) == Role::Observed {
                older.insert(id, event);
            } else if event.uniform < older.escape(&events, event, 1.0, event.uniform) {
                older.insert(id, event);
                survivors.push(*event);
            }
        }
        let mut pairs = ProbePairs::default();
        let survival_probability = |probe: &Event<D>| {
            poll(8);
            pairs.find(probe, (older.shadow_index(), &events), &observed);
            pairs.mean_survival(self, rng)
        };
        Ok(Continuation {
            survivors,
            survival_probabilities: probes.iter().map(survival_probability).collect(),
        })
    }

    /// The event of each entry, whose `mark` is the entry's index. All probes have one radius,
    /// which keeps a map of their probabilities smooth.
    fn events_of<'a, const D: usize>(
        &'a self,
        entries: &'a [Entry<D>],
        rng: &'a mut Rng,
    ) -> impl Iterator<Item = Event<D>> + 'a {
        // `radius_at` is the quantile function of the radii.
        let radius_of_probes = self.kernel.radius_at(uniform(rng));
        entries.iter().enumerate().map(move |(mark, &Entry { role, location, time, radius })| {
            poll(8);
            let (time, radius) = match role {
                Role::Observed | Role::Unseen => (time, radius),
                Role::Probe => (0.0, radius_of_probes),
                _ => (uniform(rng), self.kernel.radius_at(uniform(rng))),
            };
            // In a train of events on a line, an event's position is its birth time.
            let time = if self.in_order { location[0] } else { time };
            Event { location, time, radius, mark, uniform: uniform(rng) }
        })
    }
}

/// The observed points, which every older event must spare.
struct Observed<'a, const D: usize> {
    process: &'a Process,
    points: Vec<Event<D>>,
    /// The grid in which to search for the points. None if there are no points.
    index: Option<TypedBuckets<D>>,
}

impl<'a, const D: usize> Observed<'a, D> {
    /// `reaches` bounds the radii of the shadows on each type, and affects only the speed.
    fn new(process: &'a Process, points: Vec<Event<D>>, reaches: &[Reach]) -> Self {
        let typed = |point: &Event<D>| (process.survivor_of(point).type_index, point.location);
        let index = (!points.is_empty()).then(|| {
            let table = process.kernel.table();
            let mut index = TypedBuckets::new(&mut points.iter().map(typed), table, reaches);
            for (id, (type_index, location)) in points.iter().map(typed).enumerate() {
                index.insert(id, type_index, &location);
            }
            index
        });
        Self { process, points, index }
    }

    /// Visits the observed points within the shadows that an event would cast.
    fn under_shadows(&self, event: &Event<D>, mut visit: impl FnMut(ShadedPair)) {
        let (Some(index), process) = (&self.index, self.process) else { return };
        let survivor = process.survivor_of(event);
        let reach = process.kernel.reaches_from(&survivor);
        index.search((survivor.type_index, &event.location), reach, |id| {
            let point = &self.points[id];
            let square = distance_squared(&point.location, &event.location);
            if square < reach.largest().powi(2) {
                let type_index = process.survivor_of(point).type_index;
                let pair = ShadedPair::new(process, (&survivor, type_index), square, point.time);
                pair.into_iter().for_each(&mut visit);
            }
            true
        });
    }

    /// The probability that an event spares every younger observed point.
    fn spared_by(&self, event: &Event<D>) -> f64 {
        let mut spared = 1.0;
        self.under_shadows(event, |point| {
            spared *= point.spares(self.process, point.time - event.time);
        });
        spared
    }
}

/// A survivor and another event, one of which lies within the shadow that the other would cast.
struct ShadedPair {
    shadow: Shadow,
    distance: f64,
    /// The survivor's birth time.
    time: f64,
}

impl ShadedPair {
    /// The pair in which `older` casts its shadow on a point whose type has the index `younger`, at
    /// the squared distance `square`. `time` is the birth time of whichever of the two is the known
    /// survivor. None if the point is outside the shadow.
    fn new(
        process: &Process,
        (older, younger): (&Survivor, usize),
        square: f64,
        time: f64,
    ) -> Option<Self> {
        let shadow = process.kernel.shadow(older, younger);
        let is_met = square < shadow.radius.powi(2);
        is_met.then(|| Self { shadow, distance: square.sqrt(), time })
    }

    /// The probability that the shadow spares the point under it, if that point is born `age`
    /// later. The probability is 1 if `age` is negative.
    fn spares(&self, process: &Process, age: f64) -> f64 {
        process.kernel.spares(&self.shadow, self.distance, age)
    }
}

/// All that bears on the survival of an event at one probe, whenever that event is born.
#[derive(Default)]
struct ProbePairs {
    /// The survivors that can delete the event.
    threats: Vec<ShadedPair>,
    /// The observed points that the event can delete.
    victims: Vec<ShadedPair>,
    /// The birth times of both, which cut the period into intervals.
    cuts: Vec<f64>,
}

impl ProbePairs {
    /// Fills the lists of threats and victims for a probe. `survivors` is a search grid of indices
    /// into `events`.
    fn find<const D: usize>(
        &mut self,
        probe: &Event<D>,
        (survivors, events): (&ShadowIndex<D>, &[Event<D>]),
        observed: &Observed<D>,
    ) {
        let process = observed.process;
        let type_index = process.survivor_of(probe).type_index;
        self.threats.clear();
        survivors.search(type_index, &probe.location, |id| {
            let (survivor, time) = (process.survivor_of(&events[id]), events[id].time);
            let square = distance_squared(&events[id].location, &probe.location);
            self.threats.extend(ShadedPair::new(process, (&survivor, type_index), square, time));
            true
        });
        self.victims.clear();
        observed.under_shadows(probe, |point| self.victims.push(point));
    }

    /// The probability that an event at the probe survives, integrated over its birth time from 0
    /// to 1. The integral takes one random time between each two consecutive `cuts`, and so is
    /// exact unless deletion fades with the difference in age.
    fn mean_survival(&mut self, process: &Process, rng: &mut Rng) -> f64 {
        let Self { threats, victims, cuts } = self;
        cuts.clear();
        cuts.extend(threats.iter().chain(&*victims).map(|point| point.time).chain([0.0, 1.0]));
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup();
        let over_interval = |ends: &[f64]| {
            let time = between(ends[0], ends[1], rng);
            let escapes = threats.iter().map(|older| older.spares(process, time - older.time));
            let spares = victims.iter().map(|younger| younger.spares(process, younger.time - time));
            (ends[1] - ends[0]) * escapes.chain(spares).product::<f64>()
        };
        cuts.windows(2).map(over_interval).sum()
    }
}

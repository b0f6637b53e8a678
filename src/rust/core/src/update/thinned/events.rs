//! Draws the *thinned events*, the latent events that older survivors deleted. They are a Poisson
//! process, whose intensity is that of all events times the probability of deletion.
//!
//! The events are kept at random from a larger Poisson process of *candidates*. The candidates fill
//! either the whole window or a cube round each survivor, whichever takes fewer, but always the
//! window if the types are many. A survivor's *shadow* is the disc in which it may delete younger
//! events. A `Survival` has the survivors, their birth times and their shadows on one type. Times
//! run from 0 to 1.

use crate::base::error::{Error, Result};
use crate::base::random::{between, exponential, poisson, uniform, Rng};
use crate::geometry::{distance_squared, Point, Window};
use crate::model::{union_probability, Disc};
use crate::state::{Survival, View};

/// The largest expected number of candidates that may be simulated.
const MAX_CANDIDATES: f64 = 5e6;
/// The most links that the events of one type may have. So many take 320 MB, with the copy that an
/// update sorts by point.
pub(super) const MAX_LINKS: usize = 10_000_000;

/// A thinned event.
#[derive(Clone, Copy)]
pub struct Event<const D: usize> {
    pub location: Point<D>,
    pub time: f64,
    /// The number of older survivors whose shadows hold the event.
    pub(super) shadows: usize,
}

/// The indices of an event and of an observed point, of any type, whose shadow holds the event's
/// location, whichever is older. If points have their own radii, the largest possible radius
/// counts.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub point: u32,
    pub event: u32,
    pub distance: f64,
}

/// The thinned events of one type of one pattern.
#[derive(Default)]
pub struct ThinnedEvents<const D: usize> {
    pub events: Vec<Event<D>>,
    /// The links, in the order of their events.
    pub(super) links: Vec<Link>,
}

/// The birth times or radii at which the likelihood jumps, as a thinned event enters or leaves a
/// shadow. Each comes with the index of that event.
pub(super) type Breakpoints = Vec<(f64, u32)>;

/// Sorts in increasing order. No breakpoint is negative, so their bits sort as their values do.
pub(super) fn sort_breakpoints(steps: &mut Breakpoints) {
    steps.sort_unstable_by_key(|&(breakpoint, event)| (breakpoint.to_bits(), event));
}

impl<const D: usize> ThinnedEvents<D> {
    /// Draws the thinned events of one type afresh, and stores their number in the state. They are
    /// drawn at the intensity's peak, and each is kept in proportion to any trend on pixels. If the
    /// intensity is a Gaussian process without pixels, the caller must do that last thinning.
    pub fn draw(&mut self, view: &mut View<D>, survival: &Survival<D>) -> Result<()> {
        let peak = view.peak();
        self.draw_at(survival, view.state.lambda * peak, &mut view.state.rng)?;
        if let Some(weights) = &view.relative_intensity.weights {
            self.retain(|_, event| {
                peak * uniform(&mut view.state.rng) < weights.at(&event.location)
            });
        }
        view.state.n_thinned = self.events.len() as f64;
        Ok(())
    }

    /// Draws the thinned events as if all events, deleted or not, had the constant intensity
    /// `rate`.
    fn draw_at(&mut self, survival: &Survival<D>, rate: f64, rng: &mut Rng) -> Result<()> {
        self.events.clear();
        self.links.clear();
        let (window, count) = (&survival.pattern.window, survival.pattern.len());
        let (in_window, axes) = (rate * window.volume(), window.frame().axes());
        // The expected number of candidates in the cubes. These need a pass through the survivors
        // of all types for each type, which costs too much if the types are many.
        let in_cubes = if survival.kernel.table().has_many_types() {
            f64::INFINITY
        } else {
            rate * (0..count).map(|k| cube_mass(survival, k, axes)).sum::<f64>()
        };
        check_candidates(in_window.min(in_cubes))?;
        if in_window >= in_cubes {
            return self.draw_in_cubes(survival, rate, rng);
        }
        for _ in 0..poisson(in_window, rng) as usize {
            self.offer(survival, (window.draw(rng), uniform(rng)), |_| 1.0, rng)?;
        }
        Ok(())
    }

    /// Keeps only the events that are `wanted`, given their index, and renumbers the links to
    /// match.
    pub(super) fn retain(&mut self, mut wanted: impl FnMut(usize, &Event<D>) -> bool) {
        let (mut events, mut links, mut next) = (0, 0, 0);
        for index in 0..self.events.len() {
            let keep = wanted(index, &self.events[index]);
            while let Some(&link) = self.links.get(next).filter(|link| link.event == index as u32) {
                self.links[links] = Link { event: events as u32, ..link };
                (links, next) = (links + usize::from(keep), next + 1);
            }
            self.events[events] = self.events[index];
            events += usize::from(keep);
        }
        self.events.truncate(events);
        self.links.truncate(links);
    }

    /// Draws candidates in a cube round each survivor, from its birth on, and offers those that are
    /// in its shadow and in the window. Their intensity is `rate` times the shadow's largest
    /// probability of deletion. One stream of exponential waits gives the Poisson counts of all the
    /// cubes.
    fn draw_in_cubes(&mut self, survival: &Survival<D>, rate: f64, rng: &mut Rng) -> Result<()> {
        let (pattern, mut wait) = (survival.pattern, exponential(rng));
        let axes = pattern.window.frame().axes();
        for (point, centre) in pattern.points.iter().enumerate() {
            wait -= rate * cube_mass(survival, point, axes);
            while wait < 0.0 {
                wait += exponential(rng);
                let (radius, mut location) = (survival.shadows[point].radius, *centre);
                for x in &mut location[..axes] {
                    *x = between(*x - radius, *x + radius, rng);
                }
                if distance_squared(&location, centre) < radius * radius
                    && pattern.window.contains(&location)
                {
                    let time = between(survival.times[point], 1.0, rng);
                    self.offer(survival, (location, time), |sum_of_peaks| sum_of_peaks, rng)?;
                }
            }
        }
        Ok(())
    }

    /// Keeps a candidate, with its links, by rejection sampling: it is kept with its probability of
    /// deletion, divided by the relative rate at which it was proposed. `rate` gives that rate,
    /// from the sum of the largest probabilities of the older shadows over the candidate.
    #[inline]
    fn offer(
        &mut self,
        survival: &Survival<D>,
        (location, time): (Point<D>, f64),
        rate: impl Fn(f64) -> f64,
        rng: &mut Rng,
    ) -> Result<()> {
        let (first_link, event) = (self.links.len(), self.events.len() as u32);
        let (mut shadows, mut wanted, mut sum_of_peaks) = (0, 0.0, 0.0);
        let Survival { pattern, kernel, times, shadows: cast, .. } = *survival;
        // A quicker way, if all discs delete with one probability, at any distance within them and
        // at any age. Points that have their own radii take this branch, since they delete for
        // certain.
        if kernel.is_uniform() && kernel.is_flat() {
            pattern.grid.near(&location, kernel.reach(), |point, square| {
                let distance = square.sqrt();
                shadows += usize::from((distance < cast[point].radius) & (time > times[point]));
                self.links.push(Link { point: point as u32, event, distance });
            });
            (wanted, sum_of_peaks) =
                (Disc::from_kernel(kernel).deletion(shadows), kernel.prob() * shadows as f64);
        } else {
            survival.near(&location, |point, square| {
                let (shadow, distance, age) =
                    (cast.cast_by(point), square.sqrt(), time - times[point]);
                if distance < shadow.radius {
                    self.links.push(Link { point: point as u32, event, distance });
                    if age > 0.0 {
                        wanted =
                            union_probability(wanted, kernel.deletes_under(&shadow, distance, age));
                        (shadows, sum_of_peaks) = (shadows + 1, sum_of_peaks + shadow.peak());
                    }
                }
            });
        }
        let proposed = rate(sum_of_peaks);
        if shadows > 0 && (wanted >= proposed || proposed * uniform(rng) < wanted) {
            self.events.push(Event { location, time, shadows });
        } else {
            self.links.truncate(first_link);
        }
        if self.links.len() > MAX_LINKS {
            return Err(Error::TooManyPairs { limit: MAX_LINKS });
        }
        Ok(())
    }
}

/// Fails if an `expected` number of events is too many to simulate.
pub fn check_candidates(expected: f64) -> Result<()> {
    if expected <= MAX_CANDIDATES {
        Ok(())
    } else {
        Err(Error::TooManyThinned { expected, limit: MAX_CANDIDATES })
    }
}

/// The mean number of candidates in the cube round a point's disc, per unit of intensity. The
/// window has `axes` dimensions, and any further coordinates of a `Point<D>` are padding.
#[inline]
fn cube_mass<const D: usize>(survival: &Survival<D>, point: usize, axes: usize) -> f64 {
    let shadow = &survival.shadows[point];
    shadow.peak() * ((2.0 * shadow.radius).powi(axes as i32) * (1.0 - survival.times[point]))
}

//! Draws the *thinned events*, the latent events that older survivors deleted. They are a Poisson
//! process whose intensity is `lambda` times the probability of deletion, drawn by thinning
//! whichever of two larger processes has fewer events.
//!
//! *Candidates* are the events of that larger process. A survivor's *shadow* is the region in which
//! it may delete younger events.

use crate::base::error::{Error, Result};
use crate::base::random::{between, exponential, poisson, uniform, Rng};
use crate::geometry::{distance_squared, Point, Window};
use crate::model::{union_probability, Disc};
use crate::state::{Survival, View};

const MAX_CANDIDATES: f64 = 5e6;
/// The most links of one type, which take 560 MB with their copy by point.
pub(super) const MAX_LINKS: usize = 10_000_000;

#[derive(Clone, Copy)]
pub struct Event<const D: usize> {
    pub location: Point<D>,
    pub time: f64,
    /// The number of older discs over the event.
    pub(super) shadows: usize,
}

/// An event within the shadow of an observed point of any type, whichever is older. A point that
/// has its own radius counts at the kernel's reach.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub point: u32,
    pub event: u32,
    pub distance: f64,
}

#[derive(Default)]
pub struct ThinnedEvents<const D: usize> {
    pub events: Vec<Event<D>>,
    /// The links, in the order of their events.
    pub(super) links: Vec<Link>,
}

/// The birth times or radii at which the likelihood jumps, as a thinned event enters or leaves a
/// shadow. Each comes with the index of that event.
pub(super) type Breakpoints = Vec<(f64, u32)>;

pub(super) fn sort_breakpoints(steps: &mut Breakpoints) {
    steps.sort_unstable_by_key(|&(breakpoint, event)| (breakpoint.to_bits(), event));
}

impl<const D: usize> ThinnedEvents<D> {
    /// Draws the events at the highest intensity, and keeps each in proportion to any gridded
    /// intensity at its location. Under an exact Gaussian process the events are only candidates.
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

    /// Draws the events at the constant primary intensity `rate`.
    fn draw_at(&mut self, survival: &Survival<D>, rate: f64, rng: &mut Rng) -> Result<()> {
        self.events.clear();
        self.links.clear();
        let (window, count) = (&survival.pattern.window, survival.pattern.len());
        let (in_window, axes) = (rate * window.volume(), window.frame().axes());
        // The cubes need a pass through the survivors of all types.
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

    /// Asks about each event in turn, with its index, and drops those that are not wanted.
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

    /// Draws the events in a cube round each disc. Each point proposes at rate `lambda * prob` in
    /// its own disc, from its birth on.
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
                    self.offer(survival, (location, time), |probs| probs, rng)?;
                }
            }
        }
        Ok(())
    }

    /// Keeps or drops a candidate that was proposed at `lambda` times a `rate`, which is a function
    /// of the sum of the probabilities of the shadows over it.
    #[inline]
    fn offer(
        &mut self,
        survival: &Survival<D>,
        (location, time): (Point<D>, f64),
        rate: impl Fn(f64) -> f64,
        rng: &mut Rng,
    ) -> Result<()> {
        let (first_link, event) = (self.links.len(), self.events.len() as u32);
        let (mut shadows, mut wanted, mut probs) = (0, 0.0, 0.0);
        let Survival { pattern, kernel, times, shadows: cast, .. } = *survival;
        // Points that have their own radii take this branch, since they delete for certain.
        if kernel.is_uniform() && kernel.is_flat() {
            pattern.grid.near(&location, kernel.reach(), |point, square| {
                let distance = square.sqrt();
                shadows += usize::from((distance < cast[point].radius) & (time > times[point]));
                self.links.push(Link { point: point as u32, event, distance });
            });
            (wanted, probs) =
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
                        (shadows, probs) = (shadows + 1, probs + shadow.peak());
                    }
                }
            });
        }
        let proposed = rate(probs);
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

pub fn check_candidates(expected: f64) -> Result<()> {
    if expected <= MAX_CANDIDATES {
        Ok(())
    } else {
        Err(Error::TooManyThinned { expected, limit: MAX_CANDIDATES })
    }
}

/// The mean number of candidates in the cube round a point's disc, per unit of intensity.
#[inline]
fn cube_mass<const D: usize>(survival: &Survival<D>, point: usize, axes: usize) -> f64 {
    let shadow = &survival.shadows[point];
    shadow.peak() * ((2.0 * shadow.radius).powi(axes as i32) * (1.0 - survival.times[point]))
}

//! Each birth time and each radius given the thinned events, by Metropolis-Hastings.
//!
//! An event that escapes with probability S has likelihood 1 - S, and an observed point S.

use super::clock::Clock;
use crate::error::Result;
use crate::model::Kernel;
use crate::random::{accept, normal, uniform};
use crate::sampler::member::{Member, Work};
use crate::sampler::{admissible, State};

/// A product of probabilities of escape, from which any one can be taken out again.
#[derive(Clone, Copy)]
struct Escape {
    /// Of the factors that are not zero.
    product: f64,
    zeros: u32,
}

impl Escape {
    #[inline]
    fn replace(self, old: f64, new: f64) -> Self {
        let nonzero = |factor: f64| if factor > 0.0 { factor } else { 1.0 };
        let zeros = self.zeros + u32::from(new <= 0.0) - u32::from(old <= 0.0);
        Self { product: self.product * nonzero(new) / nonzero(old), zeros }
    }

    #[inline]
    fn deletion(self) -> f64 {
        if self.zeros > 0 {
            1.0
        } else {
            (1.0 - self.product).max(0.0)
        }
    }
}

#[derive(Default)]
pub struct Shadows {
    /// For each thinned event.
    escapes: Vec<Escape>,
    /// What a proposal would make of some of them.
    changes: Vec<(u32, Escape)>,
}

/// The birth time and the radius of a point.
#[derive(Clone, Copy)]
struct Life {
    born: f64,
    radius: f64,
}

impl Life {
    #[inline]
    fn of<K>(state: &State<K>, point: usize) -> Self {
        Self { born: state.times[point], radius: state.radii[point] }
    }

    /// The probability that it spares something born at a distance and a time.
    #[inline]
    fn spares(self, kernel: &impl Kernel, distance: f64, time: f64) -> f64 {
        if time > self.born && distance < self.radius {
            1.0 - kernel.deletes(distance, time - self.born)
        } else {
            1.0
        }
    }
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    /// Follows [`Self::draw_thinned`].
    pub fn update_latent(&mut self) -> Result<()> {
        let reach = self.state.kernel.reach();
        self.work.neighbours.find_points(&self.site.pattern, reach)?;
        self.find_escapes();
        let clock = Clock::new(self, self.state.lambda);
        for point in 0..self.state.times.len() {
            if let Some((born, log_ratio)) = self.propose_birth(point, &clock) {
                self.try_birth(point, born, log_ratio);
            }
            if K::OWN_RADII {
                self.try_birth(point, self.state.times[point], 0.0);
            }
        }
        Ok(())
    }

    fn find_escapes(&mut self) {
        let Self { state, work: Work { gibbs, shadows, .. }, .. } = self;
        shadows.escapes.clear();
        shadows.escapes.resize(gibbs.thinned.events.len(), Escape { product: 1.0, zeros: 0 });
        for point in 0..state.times.len() {
            let life = Life::of(state, point);
            for (event, distance, time) in gibbs.events_near(point) {
                let escape = &mut shadows.escapes[event as usize];
                *escape = escape.replace(1.0, life.spares(&state.kernel, distance, time));
            }
        }
    }

    /// A time, and the log of the reverse over the forward density. An observed time moves only
    /// within its tie.
    fn propose_birth(&mut self, point: usize, clock: &Clock) -> Option<(f64, f64)> {
        let (from, rng) = (self.state.times[point], &mut self.state.rng);
        if let Some(births) = self.site.births.as_ref().filter(|_| point < self.site.observed) {
            return births.is_tied(point).then(|| (births.draw(point, rng), 0.0));
        }
        let reading =
            if uniform(rng) < 0.6 { uniform(rng) } else { clock.read(from) + 0.15 * normal(rng) };
        let to = clock.time(reading);
        (0.0 < reading && reading < 1.0).then(|| (to, (clock.pace(to) / clock.pace(from)).ln()))
    }

    /// A point's own radius is drawn afresh, to suit the points that would then be younger.
    fn try_birth(&mut self, point: usize, born: f64, log_ratio: f64) {
        let (state, neighbours) = (&mut *self.state, &self.work.neighbours);
        let old = Life::of(state, point);
        if !K::OWN_RADII {
            return self.try_life(point, Life { born, ..old }, log_ratio);
        }
        let before = admissible::room(state, neighbours, point).1;
        state.times[point] = born;
        let (after, radius) = (
            admissible::room(state, neighbours, point).1,
            admissible::draw_radius(state, neighbours, point),
        );
        state.times[point] = old.born;
        if let Some(radius) = radius {
            self.try_life(point, Life { born, radius }, log_ratio + (after / before).ln());
        }
    }

    fn try_life(&mut self, point: usize, new: Life, mut log_ratio: f64) {
        let Self { state, work: Work { gibbs, shadows, neighbours, .. }, .. } = self;
        let (old, kernel) = (Life::of(state, point), &state.kernel);
        let mut ratio = 1.0;
        // Takes a logarithm only when the product nears the ends of its range.
        let mut multiply = |factor: f64| {
            ratio *= factor;
            if !(1e-100..1e100).contains(&ratio) {
                log_ratio += f64::ln(std::mem::replace(&mut ratio, 1.0));
            }
        };
        for near in neighbours.points(point, kernel.reach()) {
            let other = Life::of(state, near.id as usize);
            let [before, after] = [old, new].map(|life| {
                life.spares(kernel, near.distance, other.born)
                    * other.spares(kernel, near.distance, life.born)
            });
            multiply(after / before);
        }
        shadows.changes.clear();
        for (event, distance, time) in gibbs.events_near(point) {
            let [before, after] = [old, new].map(|life| life.spares(kernel, distance, time));
            if before != after {
                let escape = shadows.escapes[event as usize];
                let changed = escape.replace(before, after);
                multiply(changed.deletion() / escape.deletion());
                shadows.changes.push((event, changed));
            }
        }
        if accept(log_ratio + ratio.ln(), &mut state.rng) {
            (state.times[point], state.radii[point]) = (new.born, new.radius);
            shadows.changes.iter().for_each(|&(event, to)| shadows.escapes[event as usize] = to);
        }
    }
}

//! Each birth time and each radius given the thinned events, by Metropolis-Hastings.
//!
//! An event that escapes with probability S has likelihood 1 - S, and an observed point S.

use super::events::Thinned;
use crate::base::error::Result;
use crate::base::random::{accept, normal, uniform};
use crate::model::draw_below;
use crate::state::{constraints, PatternState, TimeWarp, View};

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
pub struct Latent {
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
    fn of(state: &PatternState, point: usize) -> Self {
        Self { born: state.times[point], radius: state.radii[point] }
    }

    /// The probability that it spares something born at a distance and a time. `deletes` is the
    /// kernel's function of a distance and an age.
    #[inline]
    fn spares(self, deletes: impl Fn(f64, f64) -> f64, distance: f64, time: f64) -> f64 {
        if time > self.born && distance < self.radius {
            1.0 - deletes(distance, time - self.born)
        } else {
            1.0
        }
    }
}

impl Latent {
    pub fn update_times_and_radii<const D: usize>(
        &mut self,
        view: &mut View<D>,
        thinned: &Thinned<D>,
    ) -> Result<()> {
        view.neighbours.find_points(view.pattern, view.state.kernel.reach())?;
        self.find_escapes(view.state, thinned);
        let warp = TimeWarp::new(view, view.state.lambda);
        for point in 0..view.state.times.len() {
            if let Some((born, log_ratio)) = propose_birth(view, point, &warp) {
                self.try_birth(view, thinned, point, born, log_ratio);
            }
            if view.state.kernel.has_own_radii() {
                self.try_birth(view, thinned, point, view.state.times[point], 0.0);
            }
        }
        Ok(())
    }

    fn find_escapes<const D: usize>(&mut self, state: &PatternState, thinned: &Thinned<D>) {
        let deletes = |distance, age| state.kernel.deletes(distance, age);
        self.escapes.clear();
        self.escapes.resize(thinned.events.len(), Escape { product: 1.0, zeros: 0 });
        for point in 0..state.times.len() {
            let life = Life::of(state, point);
            for (event, distance, time) in thinned.near(point) {
                let escape = &mut self.escapes[event as usize];
                *escape = escape.replace(1.0, life.spares(deletes, distance, time));
            }
        }
    }

    /// A point's own radius is drawn afresh, to suit the points that would then be younger.
    fn try_birth<const D: usize>(
        &mut self,
        view: &mut View<D>,
        thinned: &Thinned<D>,
        point: usize,
        born: f64,
        log_ratio: f64,
    ) {
        let old = Life::of(view.state, point);
        let PatternState { kernel, times, rng, .. } = &mut *view.state;
        let Some(law) = kernel.radii() else {
            return self.try_life(view, thinned, point, Life { born, ..old }, log_ratio);
        };
        let [after, before] = [born, old.born].map(|time| {
            times[point] = time;
            constraints::largest_radius(times, view.neighbours, point, kernel.reach())
        });
        if let Some(radius) = draw_below(law, after, rng) {
            let log_ratio = log_ratio + (law.cdf(after) / law.cdf(before)).ln();
            self.try_life(view, thinned, point, Life { born, radius }, log_ratio);
        }
    }

    fn try_life<const D: usize>(
        &mut self,
        view: &mut View<D>,
        thinned: &Thinned<D>,
        point: usize,
        new: Life,
        log_ratio: f64,
    ) {
        let (kernel, prob) = (&view.state.kernel, view.state.kernel.prob());
        // The choice of kernel stays outside the loops.
        let log_ratio = if kernel.is_flat() {
            self.weigh(view, thinned, (point, new), log_ratio, |_, _| prob)
        } else {
            self.weigh(view, thinned, (point, new), log_ratio, |at, age| kernel.deletes(at, age))
        };
        if accept(log_ratio, &mut view.state.rng) {
            (view.state.times[point], view.state.radii[point]) = (new.born, new.radius);
            self.changes.iter().for_each(|&(event, to)| self.escapes[event as usize] = to);
        }
    }

    /// Adds the likelihood of a point's new life to a log ratio, and lists the changes.
    #[inline]
    fn weigh<const D: usize>(
        &mut self,
        View { state, neighbours, .. }: &View<D>,
        thinned: &Thinned<D>,
        (point, new): (usize, Life),
        mut log_ratio: f64,
        deletes: impl Fn(f64, f64) -> f64 + Copy,
    ) -> f64 {
        let old = Life::of(state, point);
        let mut ratio = 1.0;
        // Takes a logarithm only when the product nears the ends of its range.
        let mut multiply = |factor: f64| {
            ratio *= factor;
            if !(1e-100..1e100).contains(&ratio) {
                log_ratio += f64::ln(std::mem::replace(&mut ratio, 1.0));
            }
        };
        for near in neighbours.points(point, state.kernel.reach()) {
            let other = Life::of(state, near.id as usize);
            let both_spared = |life: Life| {
                life.spares(deletes, near.distance, other.born)
                    * other.spares(deletes, near.distance, life.born)
            };
            multiply(both_spared(new) / both_spared(old));
        }
        self.changes.clear();
        for (event, distance, time) in thinned.near(point) {
            let (before, after) =
                (old.spares(deletes, distance, time), new.spares(deletes, distance, time));
            if before != after {
                let escape = self.escapes[event as usize];
                let changed = escape.replace(before, after);
                multiply(changed.deletion() / escape.deletion());
                self.changes.push((event, changed));
            }
        }
        log_ratio + ratio.ln()
    }
}

/// A time, and the log of the reverse over the forward density. An observed time moves only within
/// its tie.
fn propose_birth<const D: usize>(
    View { model, state, .. }: &mut View<D>,
    point: usize,
    warp: &TimeWarp,
) -> Option<(f64, f64)> {
    let (from, rng) = (state.times[point], &mut state.rng);
    if let Some(births) = model.births.as_ref().filter(|_| point < model.observed) {
        return births.is_tied(point).then(|| (births.draw(point, rng), 0.0));
    }
    let warped =
        if uniform(rng) < 0.6 { uniform(rng) } else { warp.warp(from) + 0.15 * normal(rng) };
    let to = warp.time(warped);
    (0.0 < warped && warped < 1.0).then(|| (to, (warp.dt_dz(to) / warp.dt_dz(from)).ln()))
}

//! The thinned events: a Poisson process whose intensity is `lambda` times the probability of
//! deletion, drawn by thinning whichever of two larger processes has fewer events.

use rand::seq::SliceRandom;

use crate::error::{ensure, Error, Result};
use crate::geometry::{distance_squared, Pattern, Point, Window};
use crate::model::Kernel;
use crate::random::{between, exponential, poisson, uniform};
use crate::sampler::State;

const MAX_CANDIDATES: f64 = 5e6;
/// 320 MB, with their copy by point.
const MAX_LINKS: usize = 10_000_000;

#[derive(Clone, Copy)]
pub struct Event<const D: usize> {
    pub place: Point<D>,
    pub time: f64,
    /// The number of older discs over it.
    pub(super) shadows: usize,
}

/// An event within the kernel's reach of an observed point.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub point: u32,
    pub event: u32,
    pub distance: f64,
}

#[derive(Default)]
pub struct Thinned<const D: usize> {
    pub events: Vec<Event<D>>,
    /// In the order of the events.
    pub(super) links: Vec<Link>,
}

impl<const D: usize> Thinned<D> {
    pub(super) fn draw<W: Window<D>, K: Kernel>(
        &mut self,
        pattern: &Pattern<D, W>,
        state: &mut State<K>,
    ) -> Result<()> {
        self.events.clear();
        self.links.clear();
        let in_window = state.lambda * pattern.window.volume();
        let in_cubes: f64 = (0..pattern.len()).map(|point| cube_mass::<D, K>(state, point)).sum();
        let expected = in_window.min(in_cubes);
        if expected > MAX_CANDIDATES {
            return Err(Error::TooManyThinned { expected, limit: MAX_CANDIDATES });
        }
        if in_window < in_cubes {
            self.draw_in_window(pattern, state, in_window)
        } else {
            self.draw_in_cubes(pattern, state)
        }
    }

    /// The events given that there are `state.n_thinned` of them. They are then independent, and
    /// their distribution is the same at any intensity.
    pub fn given_count<W: Window<D>, K: Kernel>(
        pattern: &Pattern<D, W>,
        mut state: State<K>,
    ) -> Result<Vec<Event<D>>> {
        state.check(pattern.len())?;
        if state.n_thinned > MAX_CANDIDATES {
            return Err(Error::TooManyThinned { expected: state.n_thinned, limit: MAX_CANDIDATES });
        }
        let count = state.n_thinned as usize;
        let (mut batch, mut events) = (Self::default(), Vec::new());
        while events.len() < count {
            ensure(state.lambda.is_finite(), "There are thinned events but no shadow.")?;
            batch.draw(pattern, &mut state)?;
            events.extend_from_slice(&batch.events);
            if batch.events.len() <= count / 4 {
                state.lambda *= 2.0;
            }
        }
        events.shuffle(&mut state.rng);
        events.truncate(count);
        Ok(events)
    }

    fn draw_in_window<W: Window<D>, K: Kernel>(
        &mut self,
        pattern: &Pattern<D, W>,
        state: &mut State<K>,
        expected: f64,
    ) -> Result<()> {
        for _ in 0..poisson(expected, &mut state.rng) as usize {
            let (place, time) = (pattern.window.draw(&mut state.rng), uniform(&mut state.rng));
            self.offer(pattern, state, place, time, |_| 1.0)?;
        }
        Ok(())
    }

    /// Each point proposes at rate `lambda * prob` in its own disc, from its birth on.
    fn draw_in_cubes<W: Window<D>, K: Kernel>(
        &mut self,
        pattern: &Pattern<D, W>,
        state: &mut State<K>,
    ) -> Result<()> {
        let prob = state.kernel.prob();
        let mut wait = exponential(&mut state.rng);
        for (point, centre) in pattern.points.iter().enumerate() {
            wait -= cube_mass::<D, K>(state, point);
            while wait < 0.0 {
                wait += exponential(&mut state.rng);
                let radius = state.radii[point];
                let place = centre.map(|x| between(x - radius, x + radius, &mut state.rng));
                if distance_squared(&place, centre) < radius * radius
                    && pattern.window.contains(&place)
                {
                    let time = between(state.times[point], 1.0, &mut state.rng);
                    self.offer(pattern, state, place, time, |shadows| prob * shadows as f64)?;
                }
            }
        }
        Ok(())
    }

    /// Keeps or drops a candidate that was proposed at `lambda * rate(shadows)`.
    #[inline]
    fn offer<W: Window<D>, K: Kernel>(
        &mut self,
        pattern: &Pattern<D, W>,
        state: &mut State<K>,
        place: Point<D>,
        time: f64,
        rate: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let (first_link, event) = (self.links.len(), self.events.len() as u32);
        let mut shadows = 0;
        pattern.grid.near(&place, state.kernel.reach(), |point, square| {
            let distance = square.sqrt();
            shadows += usize::from((distance < state.radii[point]) & (state.times[point] < time));
            self.links.push(Link { point: point as u32, event, distance });
        });
        let (wanted, proposed) = (state.kernel.deletion(shadows), rate(shadows));
        if shadows > 0 && (wanted >= proposed || proposed * uniform(&mut state.rng) < wanted) {
            self.events.push(Event { place, time, shadows });
        } else {
            self.links.truncate(first_link);
        }
        if self.links.len() > MAX_LINKS {
            let limit = self.events.len() as f64;
            let expected = state.lambda * pattern.window.volume();
            return Err(Error::TooManyThinned { expected, limit });
        }
        Ok(())
    }
}

/// The mean number of candidates in the cube round a point's disc.
#[inline]
fn cube_mass<const D: usize, K: Kernel>(state: &State<K>, point: usize) -> f64 {
    let volume = (2.0 * state.radii[point]).powi(D as i32) * (1.0 - state.times[point]);
    state.lambda * state.kernel.prob() * volume
}

//! The change in the open volume between two scenes, by witnesses.
//!
//! Rates are by place and by reading of the [`Clock`].

use std::f64::consts::TAU;

use super::clock::Clock;
use super::scene::Scene;
use crate::geometry::{Pattern, Point, Window};
use crate::model::Kernel;
use crate::random::{between, normal, poisson, uniform, Rng};
use crate::sampler::member::Member;
use crate::sampler::witness::{testimony_among, WEIGHTS};

/// The rate of extra witnesses in a shell, over that of the primary events, unless there would be
/// more of them than [`MAX_EXTRA`] times the primary events of the window.
const DENSITY: f64 = 16.0;
const MAX_EXTRA: f64 = 6.0;

/// Where two shared discs differ: between their radii, round each point. Nearly all the noise of
/// the witnesses arises there, so more are drawn there.
struct Shells<'a, const D: usize> {
    pattern: &'a Pattern<D>,
    radii: [f64; 2],
    /// Of all the shells together.
    volume: f64,
    /// Of extra witnesses in each.
    rate: f64,
}

impl<'a, const D: usize> Shells<'a, D> {
    fn new<K: Kernel>(pattern: &'a Pattern<D>, [from, to]: &[Scene<K, D>; 2]) -> Option<Self> {
        let (old, new, axes) =
            (from.kernel.reach(), to.kernel.reach(), pattern.window.frame().axes());
        let between = (old.powi(axes as i32) - new.powi(axes as i32)).abs();
        let volume = pattern.len() as f64 * unit_ball(axes) * between;
        let density = DENSITY.min(MAX_EXTRA * pattern.window.volume() / volume);
        let (radii, rate) = ([old.min(new), old.max(new)], density * from.lambda.min(to.lambda));
        (K::FLAT && !K::OWN_RADII && volume > 0.0 && volume.is_finite()).then_some(Self {
            pattern,
            radii,
            volume,
            rate,
        })
    }

    fn rate_at(&self, place: &Point<D>) -> f64 {
        let ([inner, outer], mut count) = (self.radii, 0);
        self.pattern
            .grid
            .near(place, outer, |_, square| count += u32::from(square >= inner * inner));
        self.rate * f64::from(count)
    }

    /// It may fall outside the window.
    fn draw(&self, rng: &mut Rng) -> Point<D> {
        let (points, axes) = (&self.pattern.points, self.pattern.window.frame().axes());
        let centre = points[(uniform(rng) * points.len() as f64) as usize];
        let [low, high] = self.radii.map(|radius| radius.powi(axes as i32));
        let distance = between(low, high, rng).powf(1.0 / axes as f64);
        let way: Point<D> = std::array::from_fn(|k| if k < axes { normal(rng) } else { 0.0 });
        let scale = distance / crate::numeric::dot(&way, &way).sqrt();
        std::array::from_fn(|k| centre[k] + scale * way[k])
    }
}

fn unit_ball(axes: usize) -> f64 {
    match axes {
        0 => 1.0,
        1 => 2.0,
        _ => TAU / axes as f64 * unit_ball(axes - 2),
    }
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    /// The log ratio.
    pub(super) fn call_witnesses(&self, scenes: &[Scene<K, D>; 2], rng: &mut Rng) -> f64 {
        let (window, shells) = (&self.site.pattern.window, Shells::new(&self.site.pattern, scenes));
        let shades = [0, 1].map(|k| scenes[k].shade());
        let levels = [0, 1].map(|k| scenes[k].lambda);
        let clocks = levels.map(|lambda| Clock::new(self, lambda));
        let rate = |k: usize, place: &Point<D>, reading: f64| {
            let time = clocks[k].time(reading);
            levels[k] * clocks[k].pace(time) * shades[k].escape(place, time, 0.0)
        };
        let testify = |place: &Point<D>, rates: [f64; 2]| {
            testimony_among(rates, shells.as_ref().map_or(0.0, |shells| shells.rate_at(place)))
        };

        let mut log_ratio = 0.0;
        for own in [0, 1] {
            let expected = WEIGHTS[own] * self.candidates() * levels[own] / levels[0];
            for _ in 0..poisson(expected, rng) as usize {
                let (place, time) = (window.draw(rng), uniform(rng));
                let luck = uniform(rng) / self.relative_shape(&place);
                let escape = if luck < 1.0 { shades[own].escape(&place, time, luck) } else { 0.0 };
                if escape > luck {
                    let mut rates = [rate(1 - own, &place, clocks[own].read(time)); 2];
                    rates[own] = levels[own] * clocks[own].pace(time) * escape;
                    log_ratio += testify(&place, rates);
                }
            }
        }
        if let Some(shells) = &shells {
            for _ in 0..poisson(shells.rate * self.peak() * shells.volume, rng) as usize {
                let (place, reading) = (shells.draw(rng), uniform(rng));
                if window.contains(&place) && uniform(rng) < self.relative_shape(&place) {
                    log_ratio += testify(&place, [0, 1].map(|k| rate(k, &place, reading)));
                }
            }
        }
        log_ratio
    }
}

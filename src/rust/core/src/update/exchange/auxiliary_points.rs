//! The exchange algorithm's term in the acceptance ratio of a move of the kernel and the baseline
//! `lambda`. Simulated *auxiliary points* cancel the change in the expected number of survivors,
//! which is intractable.
//!
//! Rates are by location and by warped time.
//!
//! A rate of auxiliary points that a move and its reverse both add leaves the ratio valid, and
//! lowers its noise.
//!
//! *Warped time* is a rescaling under which the observed births are about evenly spread. The
//! *primary events* are all the events before thinning, whether or not they survive.

use crate::base::numeric::{dot, unit_ball_volume};
use crate::base::random::{between, normal, poisson, uniform, Rng};
use crate::geometry::{Pattern, Point, Window};
use crate::mcmc::auxiliary_points::{log_ratio_at, WEIGHTS};
use crate::state::{Survival, TimeWarp, View};

/// The rate of extra points in a shell, over that of the primary events, unless there would be
/// more of them than [`MAX_EXTRA`] times the primary events of the window.
const DENSITY: f64 = 16.0;
const MAX_EXTRA: f64 = 6.0;

/// Where two shared discs differ: between their radii, round each point. Nearly all the noise of
/// the auxiliary points arises there, so more are drawn there.
struct Shells<'a, const D: usize> {
    pattern: &'a Pattern<D>,
    radii: [f64; 2],
    /// The volume of all the shells together.
    volume: f64,
    /// The rate of extra points in each shell.
    rate: f64,
}

impl<'a, const D: usize> Shells<'a, D> {
    /// The shells between two kernels, if they are shared discs that differ. `lowest` is the lower
    /// of the two baselines.
    fn new(pattern: &'a Pattern<D>, [from, to]: &[Survival<D>; 2], lowest: f64) -> Option<Self> {
        let (old, new, axes) =
            (from.kernel.reach(), to.kernel.reach(), pattern.window.frame().axes());
        let between = (old.powi(axes as i32) - new.powi(axes as i32)).abs();
        let volume = pattern.len() as f64 * unit_ball_volume(axes) * between;
        let density = DENSITY.min(MAX_EXTRA * pattern.window.volume() / volume);
        let (radii, rate) = ([old.min(new), old.max(new)], density * lowest);
        (from.kernel.is_one_disc() && volume > 0.0 && volume.is_finite()).then_some(Self {
            pattern,
            radii,
            volume,
            rate,
        })
    }

    fn rate_at(&self, location: &Point<D>) -> f64 {
        let ([inner, outer], mut count) = (self.radii, 0);
        self.pattern
            .grid
            .near(location, outer, |_, square| count += u32::from(square >= inner * inner));
        self.rate * f64::from(count)
    }

    /// A uniform location in a random shell, which may fall outside the window.
    fn draw(&self, rng: &mut Rng) -> Point<D> {
        let (points, axes) = (&self.pattern.points, self.pattern.window.frame().axes());
        let centre = points[(uniform(rng) * points.len() as f64) as usize];
        let [low, high] = self.radii.map(|radius| radius.powi(axes as i32));
        let distance = between(low, high, rng).powf(1.0 / axes as f64);
        let direction: Point<D> = std::array::from_fn(|k| if k < axes { normal(rng) } else { 0.0 });
        let scale = distance / dot(&direction, &direction).sqrt();
        std::array::from_fn(|k| centre[k] + scale * direction[k])
    }
}

/// The log ratio for one type, from its survival and its baseline before and after.
pub fn log_ratio<const D: usize>(
    view: &View<D>,
    survivals: &[Survival<D>; 2],
    baselines: [f64; 2],
    rng: &mut Rng,
) -> f64 {
    let window = &view.pattern.window;
    let shells = Shells::new(view.pattern, survivals, baselines[0].min(baselines[1]));
    let warps = baselines.map(|lambda| TimeWarp::new(view, lambda));
    let rate = |k: usize, location: &Point<D>, warped: f64| {
        let time = warps[k].time(warped);
        baselines[k] * warps[k].dt_dz(time) * survivals[k].at(location, time, 0.0)
    };
    let at_point = |location: &Point<D>, rates: [f64; 2]| {
        log_ratio_at(rates, shells.as_ref().map_or(0.0, |shells| shells.rate_at(location)))
    };

    let mut log_ratio = 0.0;
    for side in [0, 1] {
        let expected = WEIGHTS[side] * view.candidates() * baselines[side] / baselines[0];
        for _ in 0..poisson(expected, rng) as usize {
            let (location, time) = (window.draw(rng), uniform(rng));
            let threshold = uniform(rng) / view.fraction_of_peak(&location);
            let escape =
                if threshold < 1.0 { survivals[side].at(&location, time, threshold) } else { 0.0 };
            if escape > threshold {
                let mut rates = [rate(1 - side, &location, warps[side].warp(time)); 2];
                rates[side] = baselines[side] * warps[side].dt_dz(time) * escape;
                log_ratio += at_point(&location, rates);
            }
        }
    }
    if let Some(shells) = &shells {
        for _ in 0..poisson(shells.rate * view.peak() * shells.volume, rng) as usize {
            let (location, warped) = (shells.draw(rng), uniform(rng));
            if window.contains(&location) && uniform(rng) < view.fraction_of_peak(&location) {
                log_ratio += at_point(&location, [0, 1].map(|k| rate(k, &location, warped)));
            }
        }
    }
    log_ratio
}

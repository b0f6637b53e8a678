//! The exchange algorithm's term in the acceptance ratio of a move of the kernel and the
//! *baseline*, the factor `lambda` that scales the intensity.
//!
//! Let g and g' be the rates at which surviving events would arrive, before and after the move. The
//! likelihood ratio has the intractable factor `exp(-integral of (g' - g))`. To cancel it we
//! simulate Poisson *auxiliary points* at the rate `g + 2 g'`, whose two coefficients are
//! `WEIGHTS`. Each point multiplies the ratio by `(g' + 2 g) / (g + 2 g')`. A move and its reverse
//! may both add an *extra* rate of points, which is then added to that numerator and denominator.
//! The ratio stays valid, and its noise falls.
//!
//! The rates are per unit of volume and of *warped time*, a rescaling of time under which the
//! observed births are about evenly spread. The warp depends on the baseline. Any spatial trend
//! multiplies all the rates alike, so it is left out of their ratios. In each array of two, the
//! state before the move comes first.

use crate::base::numeric::{dot, unit_ball_volume};
use crate::base::random::{between, normal, poisson, uniform, Rng};
use crate::geometry::{Pattern, Point, Window};
use crate::mcmc::auxiliary_points::{log_ratio_at, WEIGHTS};
use crate::state::{Survival, TimeWarp, View};

/// The rate of extra points in a shell, as a multiple of the lower of the two baselines.
const EXTRA_RATE: f64 = 16.0;
/// The rate is lowered if the extra points would be more than this many times all the events of the
/// window, deleted or not.
const MAX_EXTRA: f64 = 6.0;

/// The rings between the old and the new radius round each point, when all points share one disc.
/// Nearly all the noise of the auxiliary points arises there, so the extra points are drawn there.
struct Shells<'a, const D: usize> {
    pattern: &'a Pattern<D>,
    /// The inner and the outer radius.
    radii: [f64; 2],
    /// The sum of the shells' volumes, including overlaps and any parts beyond the window.
    volume: f64,
    /// The rate of extra points in each shell, before any spatial trend multiplies it.
    rate: f64,
}

impl<'a, const D: usize> Shells<'a, D> {
    /// The shells between two kernels, if they are shared discs whose radii differ. `lowest` is the
    /// lower of the two baselines.
    fn new(pattern: &'a Pattern<D>, [from, to]: &[Survival<D>; 2], lowest: f64) -> Option<Self> {
        let (old, new, axes) =
            (from.kernel.reach(), to.kernel.reach(), pattern.window.frame().axes());
        let between = (old.powi(axes as i32) - new.powi(axes as i32)).abs();
        let volume = pattern.len() as f64 * unit_ball_volume(axes) * between;
        let density = EXTRA_RATE.min(MAX_EXTRA * pattern.window.volume() / volume);
        let (radii, rate) = ([old.min(new), old.max(new)], density * lowest);
        (from.kernel.is_one_disc() && volume > 0.0 && volume.is_finite()).then_some(Self {
            pattern,
            radii,
            volume,
            rate,
        })
    }

    /// The rate of extra points at a location, summed over the shells that hold it.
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

/// Simulates the auxiliary points of one type, and returns their term in the log acceptance ratio.
/// `survivals` give the probability that an event survives at any location and time.
pub fn log_ratio<const D: usize>(
    view: &View<D>,
    survivals: &[Survival<D>; 2],
    baselines: [f64; 2],
    rng: &mut Rng,
) -> f64 {
    let window = &view.pattern.window;
    let shells = Shells::new(view.pattern, survivals, baselines[0].min(baselines[1]));
    let warps = baselines.map(|lambda| TimeWarp::new(view, lambda));
    // The rate g or g', for `k` of 0 or 1. The last argument of `at` is a floor, below which the
    // probability of survival need not be exact.
    let rate = |k: usize, location: &Point<D>, warped: f64| {
        let time = warps[k].time(warped);
        baselines[k] * warps[k].dt_dz(time) * survivals[k].at(location, time, 0.0)
    };
    let at_point = |location: &Point<D>, rates: [f64; 2]| {
        log_ratio_at(rates, shells.as_ref().map_or(0.0, |shells| shells.rate_at(location)))
    };

    let mut log_ratio = 0.0;
    // Draw the points at the rate g, and then those at 2 g', by thinning uniform candidates.
    // `candidates` is the mean number of events in the window at the old intensity's peak.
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
    // Draw the extra points.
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

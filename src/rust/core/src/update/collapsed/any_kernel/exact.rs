//! The exact step, which corrects moves that were made with an approximate likelihood. The step
//! needs the ratio of two states of a pattern in the factor `exp(-sum of baseline times exposure)`.
//!
//! Flat discs have exact areas in the window. For other kernels, and for the band's part of the
//! exposure, auxiliary points cancel the factor, as in the exchange algorithm. The raster is a
//! control variate, so the auxiliary points only have to make up for its error.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. The *exposure* is the
//! integral, over locations and times, of the probability that an event would survive, weighted by
//! the relative intensity. A *raster* approximates the probability of survival on pixels. The
//! *band* is the margin of latent events round a window with an open edge.

use smallvec::SmallVec;

use super::buffers::{births, has_cells};
use crate::area::{Cells, FreeArea, History};
use crate::base::error::Result;
use crate::base::numeric::LogProduct;
use crate::base::random::{poisson, uniform, Rng};
use crate::geometry::{Point, Region, Weights, Window};
use crate::model::Model;
use crate::state::{Configuration, View};
use crate::update::band::{BandKernel, Event, Thinning};
use crate::update::thinned::check_candidates;

/// The variance that auxiliary points may add to the log ratio.
const NOISE: f64 = 0.5;
/// The range of the auxiliary points' mean rate, as a fraction of the sum of the two intensities.
/// The rate must be above a half. A first sample, at `FIRST_RATE`, finds what rate is needed.
const RATES: [f64; 2] = [0.6, 20.0];
const FIRST_RATE: f64 = 0.15;

/// One of the two states whose ratio is wanted.
pub struct Side<'s, 'a, const D: usize> {
    /// The observed points.
    pub survivors: &'s Configuration<'a, D>,
    pub events: &'s [Event<D>],
    /// The baseline of each type's intensity.
    pub baselines: &'s [f64],
    /// The relative intensity of each type: first on the window, then on the window and any band.
    pub weights: &'s [[Option<&'s Weights>; 2]],
}

/// The log ratio of the second side to the first.
pub fn log_ratio<const D: usize>(
    model: &Model<D>,
    types: &[View<D>],
    areas: &mut [FreeArea],
    sides: &[Side<D>; 2],
    rng: &mut Rng,
) -> Result<f64> {
    let sides = [&sides[0], &sides[1]];
    let kernels = sides.map(|side| BandKernel::new(types, &side.survivors.kernel, Thinning::ByAll));
    let births = [0, 1].map(|k| births(types, sides[k].survivors, (sides[k].events, &kernels[k])));
    let mut enlarged = sides.map(|side| side.survivors.clone());
    for (survivors, births) in enlarged.iter_mut().zip(&births) {
        let unseen = births.iter().filter(|birth| !birth.is_in_window);
        survivors.enlarge(unseen.map(|birth| (birth.location, birth.time, birth.survivor)))?;
    }

    let (has_cells, mut log_ratio) = (enlarged.iter().all(|side| has_cells(model, side)), 0.0);
    let (window, region) = (&types[0].pattern.window, types[0].model.region());
    for (type_index, area) in areas.iter_mut().enumerate() {
        let (baselines, weights) = (
            sides.map(|side| side.baselines[type_index]),
            sides.map(|side| side.weights[type_index][1]),
        );
        let by_cells =
            has_cells || enlarged.iter().all(|side| Cells::suits(&side.survival(type_index)));
        for (k, sign) in [(0, 1.0), (1, -1.0)].into_iter().filter(|_| by_cells) {
            let (survival, inside) = (enlarged[k].survival(type_index), enlarged[k].observed.len());
            log_ratio += sign
                * baselines[k]
                * area
                    .lay_cells(&survival, inside, sides[k].weights[type_index][0])?
                    .exposure(&survival);
        }
        if by_cells && !model.is_open() {
            continue;
        }

        let raster = &mut area.raster;
        let rough = [0, 1]
            .map(|k| raster.free_times(&History::new(sides[k].survivors, type_index, &births[k])));
        for in_band in [false, true].into_iter().filter(|&in_band| in_band || !by_cells) {
            let expected =
                |k: usize| baselines[k] * raster.integrate(&rough[k], weights[k], in_band);
            log_ratio += expected(0) - expected(1);
        }
        let errors = |location: &Point<D>, mark_uniform: f64| {
            let in_band = model.is_open() && !window.contains(location);
            let error = |k: usize| {
                let mark = in_band.then_some((&kernels[k], mark_uniform));
                free_time(&enlarged[k], type_index, location, mark)
                    - raster.free_time_at(&rough[k], location, in_band)
            };
            (in_band || !by_cells).then(|| [error(0), error(1)])
        };
        log_ratio += by_auxiliary_points(region, (baselines, weights), &errors, rng)?;
    }
    Ok(log_ratio)
}

/// The log ratio from the auxiliary points of the exchange algorithm.
///
/// Let d be the change in the intensity times the error at a location, which the sum b of the two
/// intensities bounds. Points are drawn at the rate `c b + d / 2`, and the reverse move would draw
/// them at `c b - d / 2`. The ratio of those two Poisson densities cancels `exp(-integral of d)`.
///
/// Each point has a uniform number, which picks the mark of an event there. The first sample treats
/// both sides alike, so `c` is the same for a move and its reverse.
fn by_auxiliary_points<const D: usize>(
    region: &Region<D>,
    (baselines, weights): ([f64; 2], [Option<&Weights>; 2]),
    errors: &dyn Fn(&Point<D>, f64) -> Option<[f64; 2]>,
    rng: &mut Rng,
) -> Result<f64> {
    let [old_peak, new_peak] = [0, 1].map(|k| baselines[k] * weights[k].map_or(1.0, |w| w.largest));
    check_candidates(old_peak * region.volume())?;
    if check_candidates(new_peak * region.volume()).is_err() {
        return Ok(f64::NEG_INFINITY);
    }
    let (peak, candidates) = (old_peak + new_peak, (old_peak + new_peak) * region.volume());
    // Visits points at the rate `c b`, each with `d / 2 b` and a uniform number up to c.
    let mut sample = |c: f64, visit: &mut dyn FnMut(f64, f64)| {
        for _ in 0..poisson(c * candidates, rng) as usize {
            let location = region.draw(rng);
            let [old, new] =
                [0, 1].map(|k| baselines[k] * weights[k].map_or(1.0, |w| w.at(&location)));
            let height = c * uniform(rng) * peak / (old + new);
            if let Some([before, after]) =
                (height < c).then(|| errors(&location, uniform(rng))).flatten()
            {
                visit(0.5 * (new * after - old * before) / (old + new), height);
            }
        }
    };

    let (mut variance, mut ratio) = (0.0, LogProduct::default());
    sample(FIRST_RATE, &mut |half, _| variance += 4.0 * half * half / FIRST_RATE);
    let rate = (variance / NOISE).clamp(RATES[0], RATES[1]);
    sample(rate + 0.5, &mut |half, height| {
        if height < rate + half {
            ratio.multiply((rate - half) / (rate + half));
        }
    });
    Ok(ratio.ln())
}

/// The integral over time of the probability that an event of some type survives at a location. In
/// the band the event has a `mark`, and must also delete some younger observed point.
fn free_time<const D: usize>(
    survivors: &Configuration<D>,
    type_index: usize,
    location: &Point<D>,
    mark: Option<(&BandKernel, f64)>,
) -> f64 {
    // Each birth nearby, with the probabilities that it spares the event, and that the event spares
    // it.
    let mut nearby = SmallVec::<[(f64, f64, f64); 32]>::new();
    if let Some((kernel, mark_uniform)) = mark {
        survivors.under_shadows(
            &kernel.survivor_at(type_index, location, mark_uniform),
            location,
            |point, spared| {
                nearby.extend((spared < 1.0).then(|| (survivors.times[point], 1.0, spared)));
            },
        );
        if nearby.is_empty() {
            return 0.0;
        }
    }
    let (survival, shadows) = (survivors.survival(type_index), &survivors.shadows[type_index]);
    survival.pattern.grid.near(location, shadows.largest, |point, square| {
        let spares = survivors.kernel.spares(&shadows[point], square.sqrt(), 1.0);
        nearby.extend((spares < 1.0).then(|| (survivors.times[point], spares, 1.0)));
    });
    nearby.sort_unstable_by_key(|birth| birth.0.to_bits());

    // From the last birth back: the integral from that birth on, had nothing come before.
    let (mut next, mut after, mut all_spared) = (1.0, 0.0, f64::from(u8::from(mark.is_some())));
    for &(time, spares, spared) in nearby.iter().rev() {
        after = spares * (after + (next - time) * (1.0 - all_spared));
        (next, all_spared) = (time, all_spared * spared);
    }
    after + next * (1.0 - all_spared)
}

//! The exact step, which corrects moves that were made with an approximate likelihood. This file
//! computes what the step needs: the ratio, between two states of a pattern, of the likelihood's
//! factor `exp(-sum over the types of baseline times exposure)`.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. A location's *free time*
//! is the integral over time of the probability that an event there would survive. The *exposure*
//! is the integral of the free time over the locations, weighted by the relative intensity.
//!
//! With an *open* edge, the window was cut from a larger pattern, and the *band* is the margin
//! round it, whose events are latent. The band adds to the exposure, but an event there counts only
//! if it would both survive and delete an observed point.
//!
//! If the kernels are discs on a line, or discs in the plane that do not overlap too much, the
//! *cells* into which they cut the window give its exposure exactly. Otherwise, and for the band,
//! simulated auxiliary points cancel the factor, as in the exchange algorithm. A *raster*, which
//! approximates the free times on pixels, is a control variate, so the auxiliary points only have
//! to make up for its error.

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
/// The range of the auxiliary points' rate, as a multiple of the sum of the two states'
/// intensities. The multiple must be above a half.
const RATES: [f64; 2] = [0.6, 20.0];
/// The multiple for a first sample, which only finds what rate is needed.
const FIRST_RATE: f64 = 0.15;

/// One of the two states whose ratio is wanted.
pub struct Side<'s, 'a, const D: usize> {
    /// The observed points, with their birth times and the kernel.
    pub survivors: &'s Configuration<'a, D>,
    /// All the events of any band, deleted ones too.
    pub events: &'s [Event<D>],
    /// The baseline of each type's intensity.
    pub baselines: &'s [f64],
    /// The relative intensity of each type: first on the window, then on the window and any band.
    /// None stands for a constant.
    pub weights: &'s [[Option<&'s Weights>; 2]],
}

/// The log ratio of the second side's factor to the first's, or where cells do not suffice, the
/// random term that takes its place in the acceptance ratio. `areas` has each type's cells and
/// raster.
pub fn log_ratio<const D: usize>(
    model: &Model<D>,
    types: &[View<D>],
    areas: &mut [FreeArea],
    sides: &[Side<D>; 2],
    rng: &mut Rng,
) -> Result<f64> {
    let sides = [&sides[0], &sides[1]];
    // Under `ByAll`, an event of the band survives only if no older survivor deletes it, and it
    // deletes no younger observed point.
    let kernels = sides.map(|side| BandKernel::new(types, &side.survivors.kernel, Thinning::ByAll));
    let births = [0, 1].map(|k| births(types, sides[k].survivors, (sides[k].events, &kernels[k])));
    // Each side's observed points, together with the survivors of its band.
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
        // The raster's part of the ratio, in the band and wherever the cells did not serve.
        let rough = [0, 1]
            .map(|k| raster.free_times(&History::new(sides[k].survivors, type_index, &births[k])));
        for in_band in [false, true].into_iter().filter(|&in_band| in_band || !by_cells) {
            let expected =
                |k: usize| baselines[k] * raster.integrate(&rough[k], weights[k], in_band);
            log_ratio += expected(0) - expected(1);
        }
        // Each side's exact free time less the raster's. None where the cells have served.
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
/// `errors` gives the raster's error in the free time at a location, on each side. Let d be the
/// intensity times that error on the second side, less the same product on the first. The sum b of
/// the two intensities bounds d. Points are drawn at the rate `c b + d / 2`, and the reverse move
/// would draw them at `c b - d / 2`. The ratio of those two Poisson densities cancels
/// `exp(-integral of d)`.
///
/// `errors` also takes a uniform number, which picks the mark or the radius of an event in the
/// band. A first sample chooses `c` within [`RATES`], so that the variance is about [`NOISE`]. That
/// sample treats both sides alike, so `c` is the same for a move and its reverse.
fn by_auxiliary_points<const D: usize>(
    region: &Region<D>,
    (baselines, weights): ([f64; 2], [Option<&Weights>; 2]),
    errors: &dyn Fn(&Point<D>, f64) -> Option<[f64; 2]>,
    rng: &mut Rng,
) -> Result<f64> {
    let [old_peak, new_peak] = [0, 1].map(|k| baselines[k] * weights[k].map_or(1.0, |w| w.largest));
    // Too many points to simulate are an error in the present state, and reject a proposed one.
    check_candidates(old_peak * region.volume())?;
    if check_candidates(new_peak * region.volume()).is_err() {
        return Ok(f64::NEG_INFINITY);
    }
    let (peak, candidates) = (old_peak + new_peak, (old_peak + new_peak) * region.volume());
    // Draws points at the rate `c b`, and visits each with `d / (2 b)` and a height that is uniform
    // from 0 to c.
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

/// The exact free time at a location, for an event of one type. For a location in the band, `mark`
/// has the kernel and the uniform number that picks the event's mark or radius, and the event must
/// also delete some younger observed point.
fn free_time<const D: usize>(
    survivors: &Configuration<D>,
    type_index: usize,
    location: &Point<D>,
    mark: Option<(&BandKernel, f64)>,
) -> f64 {
    // Each birth nearby, as its time, the probability that it spares the event, and the probability
    // that the event spares it. To spare is not to delete.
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

    // Go back from the last birth. `after` is the integral from the time `next` on, if no earlier
    // point could delete the event. `all_spared` is the probability that the event spares every
    // observed point born from then on. In the window it is zero, as the event need delete nothing.
    let (mut next, mut after, mut all_spared) = (1.0, 0.0, f64::from(u8::from(mark.is_some())));
    for &(time, spares, spared) in nearby.iter().rev() {
        after = spares * (after + (next - time) * (1.0 - all_spared));
        (next, all_spared) = (time, all_spared * spared);
    }
    after + next * (1.0 - all_spared)
}

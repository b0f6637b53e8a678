//! The ratio `exp(error - error')` of two states, whose error is the level times the integral over
//! time of the free area, less that on a raster.
//!
//! Auxiliary points cancel it, as in the exchange update, with the raster as a control variate.

use crate::area::{RasterArea, Stamps};
use crate::base::numeric::LogProduct;
use crate::base::random::{poisson, uniform, Rng};
use crate::geometry::{Point, Weights, Window};
use crate::state::{Survival, View};

/// The mean of the rates at which a move and its reverse draw auxiliary points, as a share of the
/// most by which those rates can differ. It must be above one half.
const MEAN_RATE: f64 = 0.7;

/// Let d be the change in the error's integrand at a place and a time, which the sum b of the two
/// levels bounds. The points come at the rate `MEAN_RATE b + d / 2`, and for the reverse move at
/// `MEAN_RATE b - d / 2`.
pub fn by_auxiliary_points<const D: usize>(
    view: &View<D>,
    (area, weights): (&RasterArea, Option<&Weights>),
    levels: [f64; 2],
    survivals: &[Survival<D>; 2],
    rng: &mut Rng,
) -> f64 {
    let (region, highest) = (view.model.region(), MEAN_RATE + 0.5);
    let (bound, peak) = (levels[0] + levels[1], weights.map_or(1.0, |weights| weights.largest));
    let (mut ratio, mut stamps) = (LogProduct::default(), [0, 1].map(|_| area.stamps.clone()));
    stamps.iter_mut().zip(survivals).for_each(|(stamps, own)| stamps.follow(own.kernel));
    for _ in 0..poisson(highest * bound * peak * region.volume(), rng) as usize {
        let (place, time) = (region.draw(rng), uniform(rng));
        let threshold = highest * uniform(rng) * peak / weights.map_or(1.0, |own| own.at(&place));
        if threshold < highest {
            let in_band = view.model.band.is_some() && !view.pattern.window.contains(&place);
            let observed = in_band.then_some(view.pattern.len());
            let error = |k: usize| {
                levels[k] * error_at((area, &stamps[k]), &survivals[k], &place, time, observed)
            };
            let half = 0.5 * (error(1) - error(0)) / bound;
            if threshold < MEAN_RATE + half {
                ratio.multiply((MEAN_RATE - half) / (MEAN_RATE + half));
            }
        }
    }
    ratio.ln()
}

/// The integrand of the free area, less that on the raster. In the band it takes the number of
/// `observed` points.
#[inline]
fn error_at<const D: usize>(
    (area, stamps): (&RasterArea, &Stamps),
    &Survival { pattern, kernel, times, shadows }: &Survival<D>,
    place: &Point<D>,
    time: f64,
    observed: Option<usize>,
) -> f64 {
    // The exact and the rough probability of escaping the older points, and the younger observed ones.
    let (on_raster, mut older, mut younger) = (area.deletes_at(stamps, place), [1.0; 2], [1.0; 2]);
    pattern.grid.near(place, area.reach_at_any_place(shadows.largest), |point, square| {
        if times[point] < time || point < observed.unwrap_or(0) {
            let escape = if times[point] < time { &mut older } else { &mut younger };
            escape[0] *= kernel.spares(&shadows[point], square.sqrt(), 1.0);
            escape[1] *= 1.0 - on_raster(&shadows[point], &pattern.points[point]);
        }
    });
    let free = |k: usize| older[k] * observed.map_or(1.0, |_| 1.0 - younger[k]);
    free(0) - free(1)
}

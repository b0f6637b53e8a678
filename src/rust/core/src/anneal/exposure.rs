//! Monte Carlo estimates of one type's free areas, and of the change in its exposure, for the
//! models in which annealed importance sampling cannot compute them exactly.
//!
//! The second stage of annealing multiplies the intensity by a *power* that goes from 0 to 1, and a
//! *rise* is one step of that power. The *free area* is the integral over the window of the
//! probability that a new point would survive the points born so far, weighted by the relative
//! intensity. The *exposure* V is its integral over time. A rise's weight needs
//! `exp(-lambda * change(power * V))`, where `lambda` is the type's *baseline*, the constant that
//! multiplies its intensity. Times are multiplied by the power here, so that a rise lengthens the
//! period of births.
//!
//! A first sample of locations gives rough areas, and the mean and the variance of the change at a
//! location. The Poisson estimator (Beskos et al., 2006) then gives the exponential without bias,
//! from a second sample.

use crate::base::numeric::LogProduct;
use crate::base::random::{poisson, uniform, Rng};
use crate::geometry::{Lists, Point, Region, Window};
use crate::state::{Survival, View};

/// The variance that the Poisson estimator may add to the log weight of a whole run.
const NOISE: f64 = 0.25;
/// The size of the first sample: this many locations, and one more for each two survivors, of any
/// type.
const FIRST_LOCATIONS: usize = 40;

/// A survivor that can delete at some location: its index, and the probability that it deletes a
/// younger event there. A survivor is a point that was not deleted.
type Cover = (u32, f64);

/// One type of a pattern, with the survivors of all types that can delete its events.
pub struct ShadowedType<'a, 'b, const D: usize> {
    /// The type's data and state.
    pub view: &'a View<'b, D>,
    /// The survivors, with their shadows: the regions in which they may delete this type.
    pub survival: Survival<'a, D>,
    /// The birth time of each survivor, of any type, before the rise, multiplied by the power.
    pub before: &'a [f64],
    /// The observed window, if the `view` also covers a margin beyond an open edge, and that margin
    /// has already been simulated to the end of the longer period. The rise then lengthens the
    /// period only within this window. None if it lengthens the period everywhere.
    pub window: Option<&'a Region<D>>,
}

/// The survivors' times before a rise and after it, and the ends of the period, all multiplied by
/// the power.
pub struct Times<'a> {
    /// Each survivor's birth time, before the rise and then after it.
    pub births: [&'a [f64]; 2],
    /// The end of the period before the rise and after it, which are the two powers.
    pub ends: [f64; 2],
    /// Whether the order of birth is the same before and after the rise.
    pub keeps_order: bool,
}

impl<const D: usize> ShadowedType<'_, '_, D> {
    /// A location drawn in proportion to the relative intensity.
    fn draw(&self, rng: &mut Rng) -> Point<D> {
        loop {
            let location = self.view.pattern.window.draw(rng);
            if self.view.weights().is_none() || uniform(rng) < self.view.fraction_of_peak(&location)
            {
                return location;
            }
        }
    }

    /// Draws a location, and adds its covers, oldest first, to the unfinished last list of
    /// `covers`. Says whether the location is in `self.window`, or true if that is None.
    #[inline]
    fn add_location(&self, covers: &mut Lists<Cover>, rng: &mut Rng) -> bool {
        let (Survival { pattern, kernel, shadows, .. }, location) = (self.survival, self.draw(rng));
        pattern.grid.near(&location, shadows.largest, |point, squared_distance| {
            // The last argument is the survivor's age. Any positive age will do, since models whose
            // repulsion fades with age are not annealed.
            let spared = kernel.spares(&shadows[point], squared_distance.sqrt(), 1.0);
            if spared < 1.0 {
                covers.push((point as u32, 1.0 - spared));
            }
        });
        sort_by_birth(covers.open(), self.before);
        self.window.map_or(true, |window| window.contains(&location))
    }
}

#[inline]
fn sort_by_birth(covers: &mut [Cover], births: &[f64]) {
    // The bits of numbers that are not negative sort as the numbers do.
    covers.sort_unstable_by_key(|cover| births[cover.0 as usize].to_bits());
}

/// Visits each of a location's covers, which must come oldest first, with the probability that it
/// is the first to delete there.
#[inline]
fn first_deletions<'a>(covers: impl Iterator<Item = &'a Cover>, mut visit: impl FnMut(usize, f64)) {
    let mut survival = 1.0;
    for &(point, deletes) in covers {
        visit(point as usize, survival * deletes);
        survival *= 1.0 - deletes;
    }
}

impl Times<'_> {
    /// The change that the rise makes to the integral over time of the probability of survival at a
    /// location. `is_inside` is false if the period at the location had its new end already.
    #[inline]
    fn change(&self, covers: &mut [Cover], is_inside: bool) -> f64 {
        let free_time = |covers: &[Cover], births: &[f64], end: f64| {
            let mut free = end;
            first_deletions(covers.iter(), |point, probability| {
                free -= probability * (end - births[point]).max(0.0)
            });
            free
        };
        let before = free_time(covers, self.births[0], self.ends[usize::from(!is_inside)]);
        if !self.keeps_order {
            sort_by_birth(covers, self.births[1]);
        }
        free_time(covers, self.births[1], self.ends[1]) - before
    }

    /// A lower and an upper bound on [`Self::change`], which hold at every location.
    fn bounds(&self) -> [f64; 2] {
        let shifts =
            self.births[1].iter().zip(self.births[0]).map(|(after, before)| after - before);
        let widen = |[low, high]: [f64; 2], shift: f64| [low.min(shift), high.max(shift)];
        shifts.fold([0.0, self.ends[1] - self.ends[0]], widen)
    }
}

/// The two samples of random locations for one type.
#[derive(Default)]
pub struct LocationSample {
    /// The covers of each location of the first sample.
    first: Lists<Cover>,
    /// For each location of the first sample, the result of [`ShadowedType::add_location`].
    is_inside: Vec<bool>,
    /// A buffer for the covers of one location of the second sample.
    second: Lists<Cover>,
}

impl LocationSample {
    /// Draws the first sample. Returns its estimates of the free area in the window after 0, 1,
    /// ..., n births, among the n survivors that `order` lists from the oldest. Survivors that
    /// `order` leaves out, which are those beyond an open edge, are ignored in these areas.
    pub fn free_areas<const D: usize>(
        &mut self,
        of_type: &ShadowedType<D>,
        order: &[u32],
        rng: &mut Rng,
    ) -> Vec<f64> {
        self.first.clear();
        self.is_inside.clear();
        let survivors = of_type.before.len();
        let (count, mut ranks) = (FIRST_LOCATIONS + survivors / 2, vec![None; survivors]);
        order.iter().zip(1..).for_each(|(&point, rank)| ranks[point as usize] = Some(rank));
        let (area_per_location, mut areas) =
            (of_type.view.weighted_area() / count as f64, vec![0.0; order.len() + 1]);
        for _ in 0..count {
            let is_inside = of_type.add_location(&mut self.first, rng);
            if is_inside {
                areas[0] += area_per_location;
                let ranked =
                    self.first.open().iter().filter(|cover| ranks[cover.0 as usize].is_some());
                first_deletions(ranked, |point, probability| {
                    areas[ranks[point].unwrap_or(0)] -= area_per_location * probability
                });
            }
            self.is_inside.push(is_inside);
            self.first.close();
        }
        (1..areas.len()).for_each(|k| areas[k] += areas[k - 1]);
        areas
    }

    /// The log of the Poisson estimate of `exp(-baseline * change(power * V))`. Call
    /// [`Self::free_areas`] first. A whole run makes this number of `estimates`, which share the
    /// variance [`NOISE`] equally.
    pub fn log_estimate<const D: usize>(
        &mut self,
        of_type: &ShadowedType<D>,
        (baseline, times): (f64, &Times),
        estimates: usize,
        rng: &mut Rng,
    ) -> f64 {
        let locations = self.first.iter_mut().zip(&self.is_inside);
        let changes: Vec<f64> =
            locations.map(|(covers, &is_inside)| times.change(covers, is_inside)).collect();
        let mean = changes.iter().sum::<f64>() / changes.len() as f64;
        let variance =
            changes.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / changes.len() as f64;
        let (events, [low, high]) = (baseline * of_type.view.weighted_area(), times.bounds());
        // The second sample has `rate` locations for each of the expected `events`, deleted or not.
        // The log estimate has a variance of about `events * variance / rate`, which sets the first
        // term. The second term keeps every factor between a half and three halves.
        let rate =
            (events * variance * estimates as f64 / NOISE).max(2.0 * (high - mean).max(mean - low));
        let mut product = LogProduct::default();
        for _ in 0..poisson(rate * events, rng) as usize {
            self.second.clear();
            let is_inside = of_type.add_location(&mut self.second, rng);
            product.multiply(1.0 - (times.change(self.second.open(), is_inside) - mean) / rate);
        }
        product.ln() - events * mean
    }
}

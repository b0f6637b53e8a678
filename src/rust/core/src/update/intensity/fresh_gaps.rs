//! An independence sampler for a pattern's baselines and birth times, given the order of birth.
//!
//! Birth times t lie between 0 and 1, so n births leave n + 1 *gaps*, of which the last ends at 1.
//! All baselines move by one factor c. Measure time by `c t`. The gaps then add up to c, and their
//! likelihood is that of independent exponentials, whose rates are the rates at which new survivors
//! would arrive at the present baselines. So each gap is proposed by running the process until an
//! event escapes the older points. Those rates need never be computed, and only the prior of c is
//! left in the ratio.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. An event *escapes* if no
//! older point deletes it. *Candidates* are the events that are simulated to find one that does.
//!
//! Throughout, `types` has a [`View`], the model and the state, for each type of one pattern.

use crate::base::categorical::Categorical;
use crate::base::error::Result;
use crate::base::numeric::sort_by_number;
use crate::base::parallel::{map_patterns, WORK_PER_POINT};
use crate::base::random::{accept, exponential, fork, uniform, Rng};
use crate::geometry::{resize, Point, Weights, Window};
use crate::state::{Configuration, View};
use crate::update::common::Iteration;

/// The update is refused if the present baselines or the proposed ones would give more candidates
/// than this for each gap.
const MAX_CANDIDATES: f64 = 100.0;

/// The Poisson process of one type's events before thinning. If the intensity varies over pixels,
/// the process covers whole pixels, and so some candidates fall outside the window.
struct Candidates<'v, 'a, const D: usize> {
    view: &'v View<'a, D>,
    /// The relative intensity on the pixels, and the distribution that picks a pixel in proportion
    /// to it. None if the intensity is constant.
    pixels: Option<(&'v Weights, Categorical)>,
}

impl<'v, 'a, const D: usize> Candidates<'v, 'a, D> {
    fn new(view: &'v View<'a, D>) -> Self {
        let with_pixels =
            |weights: &'v Weights| (weights, Categorical::new(weights.values().iter().copied()));
        Self {
            view,
            pixels: view.weights().filter(|weights| weights.values().len() > 1).map(with_pixels),
        }
    }

    /// The mean number of candidates in a unit of time.
    fn rate(&self) -> f64 {
        self.pixels.as_ref().map_or(self.view.candidates(), |(weights, pixels)| {
            self.view.state.lambda * pixels.total() * weights.raster.step.iter().product::<f64>()
        })
    }

    /// The location of a candidate, or None if it falls outside the window.
    fn draw(&self, rng: &mut Rng) -> Option<Point<D>> {
        let window = &self.view.pattern.window;
        let Some((Weights { raster, .. }, pixels)) = &self.pixels else {
            return Some(window.draw(rng));
        };
        let mut location: Point<3> = raster.centre(pixels.draw(rng)?);
        (0..raster.axes).for_each(|k| location[k] += raster.step[k] * (uniform(rng) - 0.5));
        Some(resize(&location)).filter(|location| window.contains(location))
    }
}

/// Proposes fresh baselines and birth times for each pattern. The birth times must be unobserved,
/// no events may be modelled outside the window, and the kernel must not decay with age. The
/// states' counts of thinned events are out of date afterwards.
pub fn redraw_gaps<const D: usize>(iteration: &mut Iteration<D>) -> Result<()> {
    let work = WORK_PER_POINT * iteration.model.count_points();
    map_patterns(&mut iteration.patterns, work, |types| redraw_pattern(types));
    Ok(())
}

/// One Metropolis-Hastings update of one pattern. Does nothing if any of its baselines is fixed.
fn redraw_pattern<const D: usize>(types: &mut [View<D>]) {
    if !types.iter().all(|view| view.baseline_prior().is_free()) {
        return;
    }
    let (mut survivors, rng) =
        (Configuration::from_state(types), &mut fork(&mut types[0].state.rng));
    let mut order: Vec<usize> = (0..survivors.times.len()).collect();
    sort_by_number(&mut order, |&point| survivors.times[point]);
    let Some(ends) = simulate_gaps(types, &survivors, &order, rng) else { return };

    let factor = ends[order.len()];
    let log_prior_ratio = |view: &View<D>| {
        let (prior, log_baseline) = (view.baseline_prior(), view.state.lambda.ln());
        // `on_log_scale` returns the log density and its derivative.
        prior.on_log_scale(log_baseline + factor.ln()).0 - prior.on_log_scale(log_baseline).0
    };
    // The ratio needs the prior density of c, whose present value is 1. The priors give the density
    // of log c, so the Jacobian adds `-log c`.
    if accept(types.iter().map(log_prior_ratio).sum::<f64>() - factor.ln(), rng) {
        order.iter().zip(ends).for_each(|(&point, end)| survivors.times[point] = end / factor);
        survivors.store(types);
        types.iter_mut().for_each(|view| view.state.lambda *= factor);
    }
}

/// Simulates new gaps at the present baselines, and returns the time at which each ends, so that
/// the last time is c. `order` has the survivors' indices in order of birth. Returns None if the
/// limit of `MAX_CANDIDATES` is passed.
fn simulate_gaps<const D: usize>(
    types: &[View<D>],
    survivors: &Configuration<D>,
    order: &[usize],
    rng: &mut Rng,
) -> Option<Vec<f64>> {
    let candidates: Vec<_> = types.iter().map(Candidates::new).collect();
    let survivals: Vec<_> =
        (0..types.len()).map(|type_index| survivors.survival(type_index)).collect();
    let types_by_rate = Categorical::new(candidates.iter().map(Candidates::rate));
    let (latest, mut now) =
        (MAX_CANDIDATES * (order.len() + 1) as f64 / types_by_rate.total(), 0.0);
    // A candidate is tested at the present birth time of the point that ends the gap, so that just
    // the points before that one can delete it. The last gap is tested at the time 2, after all
    // births.
    let end_of_gap = |present_time: f64| loop {
        now += exponential(rng) / types_by_rate.total();
        if !(now.max(1.0) < latest && now.is_finite()) {
            return None;
        }
        let type_index = if types.len() == 1 { 0 } else { types_by_rate.draw(rng)? };
        let (location, threshold) = (candidates[type_index].draw(rng), uniform(rng));
        // `at` gives the probability of escape, and may stop early once that is below `threshold`.
        if location
            .is_some_and(|at| survivals[type_index].at(&at, present_time, threshold) > threshold)
        {
            return Some(now);
        }
    };
    order.iter().map(|&point| survivors.times[point]).chain([2.0]).map(end_of_gap).collect()
}

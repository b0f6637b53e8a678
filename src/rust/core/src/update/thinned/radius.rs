//! Updates a common radius given the *thinned events*, the latent events that older survivors
//! deleted. The survivors are called *points*. An event's *shadows* are the discs of older points
//! that hold it, and it stores their number as `shadows`. Each shadow deletes with probability
//! `prob`. A *link* has the distance from an event to a point within the radius of it, whichever is
//! older.
//!
//! The radius must leave every event in the disc of an older point. Above that limit, the
//! likelihood steps up where a disc takes in another younger event, and down where it takes in an
//! observed point. A *rise* is such a step, as the radius at which it comes and the change in the
//! log likelihood, which may be negative.

use super::events::{sort_breakpoints, Breakpoints, ThinnedEvents};
use super::primary::PrimaryUpdate;
use crate::base::error::Result;
use crate::base::random::{exponential, Rng};
use crate::mcmc::{slice, Piecewise};
use crate::model::{Disc, Prior};
use crate::state::View;

/// The buffers of the update.
#[derive(Default)]
pub struct RadiusUpdate {
    /// For each pattern, the radii at which an event gains a shadow, each with that event's index.
    steps: Vec<Breakpoints>,
    /// The rises of all the patterns, by increasing radius.
    rises: Vec<(f64, f64)>,
    /// The log likelihood before the first rise and after each, up to a constant.
    log_heights: Vec<f64>,
    /// The likelihood as a density to draw from.
    density: Piecewise,
}

impl RadiusUpdate {
    /// Updates a radius that the patterns share, within `range`. `primary` has each pattern's
    /// thinned events, whose links are out of date afterwards. If deletion is certain, the range
    /// must end at the smallest distance between observed points.
    pub fn update(
        &mut self,
        views: &mut [View],
        primary: &mut [PrimaryUpdate<2>],
        prior: &Prior,
        range: [f64; 2],
    ) -> Result<()> {
        let floors = views
            .iter()
            .zip(&*primary)
            .map(|(view, p)| smallest_radius(&p.thinned, &view.state.times));
        let range = [floors.fold(range[0], f64::max), range[1]];
        let disc = Disc::from_kernel(&views[0].state.kernel);
        // If deletion is certain, the likelihood is constant within the range.
        let radius = if disc.prob == 1.0 {
            slice::positive(
                &mut |x| prior.log_density(x),
                disc.radius,
                range,
                &mut views[0].state.rng,
            )
        } else {
            self.draw_in_bracket(views, primary, prior, range)?
        };
        views.iter_mut().for_each(|view| {
            view.state.set_kernel(Disc { radius, ..disc }.like(&view.state.kernel))
        });
        Ok(())
    }

    /// Draws the radius within a *bracket*, a random interval round the present radius, cut to
    /// `range`. Leaves each event with its count of shadows at the new radius.
    fn draw_in_bracket(
        &mut self,
        views: &mut [View],
        primary: &mut [PrimaryUpdate<2>],
        prior: &Prior,
        range: [f64; 2],
    ) -> Result<f64> {
        // The bracket has its `width` on the scale of `log(radius + spacing)`, where `spacing` is
        // the typical distance between points. The width is 1 with no events and half that with 5,
        // since the more events there are, the more tightly they hold the radius.
        let events: usize = primary.iter().map(|primary| primary.thinned.events.len()).sum();
        let (current, spacing) = (views[0].state.kernel.reach(), views[0].pattern.spacing);
        let width = 5.0 / (5 + events) as f64;
        let ends = slice::bracket((current + spacing).ln(), width, &mut views[0].state.rng);
        let [from, to] = ends.map(|end| end.exp() - spacing);
        let bracket = [from.max(range[0]), to.min(range[1])];

        self.rises.clear();
        self.steps.resize_with(views.len(), Breakpoints::new);
        for ((view, primary), steps) in views.iter_mut().zip(&mut *primary).zip(&mut self.steps) {
            find_rises(view, &mut primary.thinned, bracket, steps, &mut self.rises)?;
        }
        // Each pattern's part is in order already, which a stable sort makes use of.
        self.rises.sort_by_key(|rise| rise.0.to_bits());
        let radius = self.draw_on_rises(prior, current, bracket, &mut views[0].state.rng);

        for (primary, steps) in primary.iter_mut().zip(&self.steps) {
            let beyond = steps.iter().filter(|step| step.0 >= radius);
            beyond.for_each(|&(_, event)| primary.thinned.events[event as usize].shadows -= 1);
        }
        Ok(radius)
    }

    /// Draws a radius by slice sampling of the prior, in which the candidates come from the
    /// likelihood within the bracket, and are not uniform.
    fn draw_on_rises(
        &mut self,
        prior: &Prior,
        current: f64,
        mut bracket: [f64; 2],
        rng: &mut Rng,
    ) -> f64 {
        let Self { rises, log_heights, density, .. } = self;
        log_heights.clear();
        log_heights.push(0.0);
        rises.iter().for_each(|rise| log_heights.push(log_heights[log_heights.len() - 1] + rise.1));

        let threshold = prior.log_density(current) - exponential(rng);
        for _ in 0..slice::MAX_SHRINKS {
            let [first, last] = bracket.map(|end| rises.partition_point(|rise| rise.0 <= end));
            let log_heights = log_heights.get(first..=last).unwrap_or_default();
            let top = log_heights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let ends = rises.iter().skip(first).map(|rise| rise.0).chain([bracket[1]]);
            let mut from = bracket[0];
            density.clear();
            for (log_height, to) in log_heights.iter().zip(ends) {
                density.add_flat(from, to.min(bracket[1]), (log_height - top).exp());
                from = to;
            }
            let Some(candidate) = density.draw(rng) else {
                break;
            };
            if prior.log_density(candidate) > threshold {
                return candidate;
            }
            bracket[usize::from(candidate > current)] = candidate;
        }
        current
    }
}

/// The smallest radius that leaves every event a shadow: the largest distance from an event to its
/// nearest older point.
fn smallest_radius(thinned: &ThinnedEvents<2>, times: &[f64]) -> f64 {
    let by_event = thinned.links.chunk_by(|a, b| a.event == b.event);
    let nearest = by_event.zip(&thinned.events).map(|(links, event)| {
        let older = links.iter().filter(|link| times[link.point as usize] < event.time);
        older.map(|link| link.distance).fold(f64::INFINITY, f64::min)
    });
    nearest.fold(0.0, f64::max)
}

/// Appends one pattern's rises between the radii `low` and `high` to `rises`, and fills its
/// `steps`. Leaves each event with its count of shadows at `high`.
fn find_rises(
    View { pattern, state, neighbours, .. }: &mut View,
    thinned: &mut ThinnedEvents<2>,
    [low, high]: [f64; 2],
    steps: &mut Breakpoints,
    rises: &mut Vec<(f64, f64)>,
) -> Result<()> {
    let disc = Disc::from_kernel(&state.kernel);
    steps.clear();
    for (event, id) in thinned.events.iter_mut().zip(0..) {
        let mut shadows = 0;
        pattern.grid.near(&event.location, high, |point, square| {
            let (older, distance) = (state.times[point] < event.time, square.sqrt());
            shadows += usize::from(older & (distance <= low));
            if older & (distance > low) {
                steps.push((distance, id));
            }
        });
        event.shadows = shadows;
    }
    sort_breakpoints(steps);
    rises.extend(steps.iter().map(|&(distance, event)| {
        let shadows = &mut thinned.events[event as usize].shadows;
        *shadows += 1;
        (distance, (disc.deletion(*shadows) / disc.deletion(*shadows - 1)).ln())
    }));

    // Each pair of observed points within the radius adds `log(1 - prob)`.
    let (pairs, log_escape) = (neighbours.pair_distances(pattern, high)?, disc.log_escape(1));
    let passed = pairs.partition_point(|&distance| distance <= low);
    rises.extend(pairs[passed..].iter().map(|&distance| (distance, log_escape)));
    Ok(())
}

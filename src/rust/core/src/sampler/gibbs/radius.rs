//! The common radius given the thinned events.
//!
//! It must leave every event in the disc of an older point. Above that, the likelihood steps up
//! where a disc takes in another younger event, and down where it takes in an observed point.

use super::{sort_steps, Gibbs};
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern, Window};
use crate::model::{Disc, Kernel, Prior};
use crate::random::{exponential, Rng};
use crate::sampler::{slice, State};

/// Marks a step made by a pair of observed points.
const PAIR: u32 = u32::MAX;

impl<const D: usize> Gibbs<D> {
    /// Keeps the radius in `range`, which for the hardcore model ends at the smallest distance.
    /// The links are stale afterwards.
    pub fn update_radius<W: Window<D>>(
        &mut self,
        pattern: &Pattern<D, W>,
        neighbours: &mut Neighbours,
        prior: &Prior,
        range: [f64; 2],
        state: &mut State<Disc>,
    ) -> Result<()> {
        let [low, high] = [range[0].max(self.smallest_radius(&state.times)), range[1]];
        let current = state.kernel.radius;
        state.kernel.radius = if state.kernel.prob == 1.0 {
            slice::positive(|x| prior.log_density(x), current, [low, high], &mut state.rng)
        } else {
            // The more events there are, the more tightly they hold the radius.
            let width = 5.0 / (5 + self.thinned.events.len()) as f64;
            let ends = slice::bracket((current + pattern.spacing).ln(), width, &mut state.rng);
            let [from, to] = ends.map(|end| end.exp() - pattern.spacing);
            let bracket = [from.max(low), to.min(high)];
            self.find_steps(pattern, neighbours, state, bracket)?;
            let radius = self.draw_on_steps(prior, current, bracket, &mut state.rng);
            for &(_, event) in self.steps.iter().filter(|s| s.1 != PAIR && s.0 >= radius) {
                self.thinned.events[event as usize].shadows -= 1;
            }
            radius
        };
        state.radii.fill(state.kernel.radius);
        Ok(())
    }

    /// The largest distance from an event to its nearest older point.
    fn smallest_radius(&self, times: &[f64]) -> f64 {
        let by_event = self.thinned.links.chunk_by(|a, b| a.event == b.event);
        let nearest = by_event.zip(&self.thinned.events).map(|(links, event)| {
            let older = links.iter().filter(|link| times[link.point as usize] < event.time);
            older.map(|link| link.distance).fold(f64::INFINITY, f64::min)
        });
        nearest.fold(0.0, f64::max)
    }

    /// Lists the steps in a bracket, and the log likelihood before, between and after them.
    /// Leaves each event with its shadows at the top of the bracket.
    fn find_steps<W: Window<D>>(
        &mut self,
        pattern: &Pattern<D, W>,
        neighbours: &mut Neighbours,
        state: &State<Disc>,
        [low, high]: [f64; 2],
    ) -> Result<()> {
        let Self { thinned, steps, levels, .. } = self;
        steps.clear();
        for (event, id) in thinned.events.iter_mut().zip(0..) {
            let mut shadows = 0;
            pattern.grid.near(&event.place, high, |point, square| {
                let (older, distance) = (state.times[point] < event.time, square.sqrt());
                shadows += usize::from(older & (distance <= low));
                if older & (distance > low) {
                    steps.push((distance, id));
                }
            });
            event.shadows = shadows;
        }
        let pairs = neighbours.pair_distances(pattern, high)?;
        let passed = pairs.partition_point(|&distance| distance <= low);
        steps.extend(pairs[passed..].iter().map(|&distance| (distance, PAIR)));
        sort_steps(steps);

        let (kernel, mut level) = (state.kernel, 0.0);
        let log_escape = kernel.log_escape(1);
        levels.clear();
        levels.push(level);
        for &(_, event) in steps.iter() {
            level += if event == PAIR {
                log_escape
            } else {
                let shadows = &mut thinned.events[event as usize].shadows;
                *shadows += 1;
                (kernel.deletion(*shadows) / kernel.deletion(*shadows - 1)).ln()
            };
            levels.push(level);
        }
        Ok(())
    }

    /// Slice samples the prior, with exact draws from the likelihood in place of uniform ones.
    fn draw_on_steps(
        &mut self,
        prior: &Prior,
        current: f64,
        mut bracket: [f64; 2],
        rng: &mut Rng,
    ) -> f64 {
        let threshold = prior.log_density(current) - exponential(rng);
        for _ in 0..slice::MAX_SHRINKS {
            let [first, last] = bracket.map(|end| self.steps.partition_point(|step| step.0 <= end));
            let levels = self.levels.get(first..=last).unwrap_or_default();
            let top = levels.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let ends = self.steps.iter().skip(first).map(|step| step.0).chain([bracket[1]]);
            let mut from = bracket[0];
            self.law.clear();
            for (level, to) in levels.iter().zip(ends) {
                self.law.flat(from, to.min(bracket[1]), (level - top).exp());
                from = to;
            }
            let Some(candidate) = self.law.draw(rng) else {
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

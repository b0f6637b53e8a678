//! A common radius given the thinned events.
//!
//! It must leave every event in the disc of an older point. Above that, the likelihood steps up
//! where a disc takes in another younger event, and down where it takes in an observed point.

use super::{sort_steps, Gibbs};
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern};
use crate::model::{Disc, Kernel, Prior};
use crate::random::{exponential, Rng};
use crate::sampler::member::{Member, Work};
use crate::sampler::{slice, State};

/// For members that share a radius, which stays in `range`. For the hardcore model that must end
/// at the smallest distance. The links are stale afterwards.
pub fn update_radius(members: &mut [Member<Disc>], prior: &Prior, range: [f64; 2]) -> Result<()> {
    let floors =
        members.iter().map(|member| member.work.gibbs.smallest_radius(&member.state.times));
    let range = [floors.fold(range[0], f64::max), range[1]];
    let State { kernel, rng, .. } = members[0].state;
    let radius = if kernel.prob == 1.0 {
        slice::positive(|x| prior.log_density(x), kernel.radius, range, rng)
    } else {
        draw_in_bracket(members, prior, range)?
    };
    for Member { state, .. } in members {
        state.kernel.radius = radius;
        state.radii.fill(radius);
    }
    Ok(())
}

fn draw_in_bracket(members: &mut [Member<Disc>], prior: &Prior, range: [f64; 2]) -> Result<f64> {
    // The more events there are, the more tightly they hold the radius.
    let events: usize = members.iter().map(|member| member.work.gibbs.thinned.events.len()).sum();
    let Member { site, state, work } = &mut members[0];
    let (current, spacing) = (state.kernel.radius, site.pattern.spacing);
    let ends = slice::bracket((current + spacing).ln(), 5.0 / (5 + events) as f64, &mut state.rng);
    let [from, to] = ends.map(|end| end.exp() - spacing);
    let bracket = [from.max(range[0]), to.min(range[1])];

    let mut rises = std::mem::take(&mut work.gibbs.rises);
    rises.clear();
    for Member { site, state, work: Work { gibbs, neighbours, .. } } in members.iter_mut() {
        gibbs.find_rises(&site.pattern, neighbours, state, bracket, &mut rises)?;
    }
    // Each member's part is in order already, which a stable sort makes use of.
    rises.sort_by_key(|rise| rise.0.to_bits());
    let Member { state, work, .. } = &mut members[0];
    work.gibbs.rises = rises;
    let radius = work.gibbs.draw_on_rises(prior, current, bracket, &mut state.rng);

    for Gibbs { thinned, steps, .. } in members.iter_mut().map(|member| &mut member.work.gibbs) {
        let beyond = steps.iter().filter(|step| step.0 >= radius);
        beyond.for_each(|&(_, event)| thinned.events[event as usize].shadows -= 1);
    }
    Ok(radius)
}

impl<const D: usize> Gibbs<D> {
    /// The largest distance from an event to its nearest older point.
    fn smallest_radius(&self, times: &[f64]) -> f64 {
        let by_event = self.thinned.links.chunk_by(|a, b| a.event == b.event);
        let nearest = by_event.zip(&self.thinned.events).map(|(links, event)| {
            let older = links.iter().filter(|link| times[link.point as usize] < event.time);
            older.map(|link| link.distance).fold(f64::INFINITY, f64::min)
        });
        nearest.fold(0.0, f64::max)
    }

    /// Adds the steps of the log likelihood in a bracket. Leaves each event with its shadows at
    /// the top of the bracket.
    fn find_rises(
        &mut self,
        pattern: &Pattern<D>,
        neighbours: &mut Neighbours,
        state: &State<Disc>,
        [low, high]: [f64; 2],
        rises: &mut Vec<(f64, f64)>,
    ) -> Result<()> {
        let (Self { thinned, steps, .. }, kernel) = (self, state.kernel);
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
        sort_steps(steps);
        rises.extend(steps.iter().map(|&(distance, event)| {
            let shadows = &mut thinned.events[event as usize].shadows;
            *shadows += 1;
            (distance, (kernel.deletion(*shadows) / kernel.deletion(*shadows - 1)).ln())
        }));

        let (pairs, log_escape) = (neighbours.pair_distances(pattern, high)?, kernel.log_escape(1));
        let passed = pairs.partition_point(|&distance| distance <= low);
        rises.extend(pairs[passed..].iter().map(|&distance| (distance, log_escape)));
        Ok(())
    }

    /// Slice samples the prior, with exact draws from the likelihood in place of uniform ones.
    fn draw_on_rises(
        &mut self,
        prior: &Prior,
        current: f64,
        mut bracket: [f64; 2],
        rng: &mut Rng,
    ) -> f64 {
        let Self { rises, levels, law, .. } = self;
        levels.clear();
        levels.push(0.0);
        rises.iter().for_each(|rise| levels.push(levels[levels.len() - 1] + rise.1));

        let threshold = prior.log_density(current) - exponential(rng);
        for _ in 0..slice::MAX_SHRINKS {
            let [first, last] = bracket.map(|end| rises.partition_point(|rise| rise.0 <= end));
            let levels = levels.get(first..=last).unwrap_or_default();
            let top = levels.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let ends = rises.iter().skip(first).map(|rise| rise.0).chain([bracket[1]]);
            let mut from = bracket[0];
            law.clear();
            for (level, to) in levels.iter().zip(ends) {
                law.flat(from, to.min(bracket[1]), (level - top).exp());
                from = to;
            }
            let Some(candidate) = law.draw(rng) else {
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

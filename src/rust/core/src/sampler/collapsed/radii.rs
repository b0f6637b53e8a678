//! Each point's own radius without the thinned events, by Metropolis-Hastings.
//!
//! A larger radius closes the ring between the two circles, from the point's birth until that of
//! the oldest other disc over each part of the ring. Only the discs nearby need be swept.

use super::Collapsed;
use crate::error::Result;
use crate::model::Softcore;
use crate::random::{accept, between, normal, uniform};
use crate::sampler::admissible;
use crate::sampler::member::{Member, Work};

/// The numbers of the point's own two discs in the selection.
const INNER: u32 = 0;
const OUTER: u32 = 1;

impl Member<'_, Softcore> {
    pub fn update_radii(&mut self) -> Result<()> {
        let Softcore { min, max } = self.state.kernel;
        self.work.neighbours.find_for_discs(&self.site.pattern, max)?;
        for point in 0..self.site.pattern.len() {
            let high =
                admissible::largest_radius(&self.state.times, &self.work.neighbours, point, max);
            let (from, rng) = (self.state.radii[point], &mut self.state.rng);
            let to = if uniform(rng) < 0.5 {
                between(min, high, rng)
            } else {
                from + (high - min) * 0.01_f64.powf(uniform(rng)) * normal(rng)
            };
            // A larger radius only ever raises the likelihood.
            if (min..=high).contains(&to)
                && (to >= from
                    || accept(
                        -self.state.lambda * self.ring_volume(point, to),
                        &mut self.state.rng,
                    ))
            {
                self.state.radii[point] = to;
            }
        }
        Ok(())
    }

    /// The volume of space and time that opens if a point's radius shrinks to `inner`.
    pub(super) fn ring_volume(&mut self, point: usize, inner: f64) -> f64 {
        let Self { site, state, work: Work { collapsed, neighbours, weights, .. } } = self;
        let Collapsed { selection, local, outline, .. } = collapsed;
        let (outer, discs) = (state.radii[point], &mut selection.discs);
        discs.clear();
        discs.extend([(point, inner), (point, outer)]);
        for near in neighbours.points(point, outer + state.kernel.max) {
            let radius = state.radii[near.id as usize];
            if near.distance < outer + radius {
                discs.push((near.id as usize, radius));
            }
        }
        local.rebuild_with(&selection.on(&site.pattern, neighbours), outline, weights.as_ref());

        let birth = |disc: &u32| state.times[selection.discs[*disc as usize].0];
        let cells = local.members.iter().zip(&local.areas);
        let ring = cells.filter(|(discs, _)| discs.contains(&OUTER) && !discs.contains(&INNER));
        ring.map(|(discs, area)| {
            let closes = discs.iter().filter(|&&disc| disc != OUTER).map(birth).fold(1.0, f64::min);
            area * (closes - state.times[point]).max(0.0)
        })
        .sum()
    }
}

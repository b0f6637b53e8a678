//! The updates that integrate the thinned events out, with exact areas.
//!
//! With s observed pairs within the radius, and V the volume of space and time that escapes the
//! shadow, the likelihood is `lambda^n exp(-lambda V) (1 - prob)^s`. If the intensity has a shape,
//! all areas and volumes are weighted by it, and nothing else changes.
//!
//! The moves of the kernel come between [`Member::hold`] and [`Member::release`], which change to
//! coordinates in which the birth times and the intensity follow the kernel.

mod birth_times;
mod gaps;
mod jump;
mod limits;
mod prob;
mod radii;
mod shadow;

pub use gaps::offset;
pub use jump::{jump, move_population};
pub use limits::update_limits;
pub use prob::update_prob;
pub use shadow::open_time;

use super::member::{Member, Work};
use super::piecewise::Piecewise;
use super::{intensity, State};
use crate::error::Result;
use crate::geometry::{Arrangement, Outline, Pattern, Selection};
use crate::model::{Gridded, Kernel};
use crate::random::{accept, poisson};
use gaps::{Gaps, Weight};
use shadow::Shadow;

/// Under a wide log-normal prior, how often the auxiliary rate and the gaps are drawn in turn.
const AUXILIARY_ROUNDS: usize = 4;

/// The largest radius, up to `wanted`, for which exact areas are affordable. Their cost grows as
/// the cube of the number of discs that overlap each disc.
pub fn largest_radius(pattern: &Pattern, wanted: f64) -> f64 {
    let overlaps = (64.0 * (2000.0 / pattern.len() as f64).powf(0.25)).clamp(24.0, 64.0);
    super::scan::largest_affordable(pattern, wanted, |r| pattern.crowding(2.0 * r, 3) <= overlaps)
}

#[derive(Default)]
pub struct Collapsed {
    current: Shadow,
    proposed: Shadow,
    gaps: Gaps,
    /// The weights of the two shadows, while the gaps are held.
    weight: Weight,
    proposed_weight: Weight,
    outline: Outline,
    /// The radii to propose.
    radii: Vec<f64>,
    birth_times: birth_times::Buffers,
    quantiles: limits::Quantiles,
    selection: Selection,
    local: Arrangement,
    law: Piecewise,
}

impl Collapsed {
    /// The volume of space and time that is open in each pixel. Follows [`Member::cover`].
    pub fn find_exposures<K: Kernel>(
        &mut self,
        gridded: &Gridded,
        state: &State<K>,
        sums: &mut Vec<f64>,
    ) {
        let open_times = self.current.open_times(&state.times, state.kernel.prob());
        self.current.arrangement.integrate(&open_times, &gridded.raster, &gridded.coverage, sums);
    }
}

impl<K: Kernel> Member<'_, K> {
    /// Makes the current arrangement that of the state, with each cell in order of birth.
    pub fn cover(&mut self) -> Result<()> {
        let Work { collapsed, neighbours, weights, .. } = self.work;
        let Collapsed { current, outline, .. } = collapsed;
        current.cover(
            &self.site.pattern,
            neighbours,
            &self.state.radii,
            weights.as_ref(),
            outline,
        )?;
        current.sort_cells(&self.state.times);
        Ok(())
    }

    /// Fixes the order of birth and the gaps between births, in units of their means.
    pub fn hold(&mut self) -> Result<()> {
        self.cover()?;
        let prior = self.level_prior();
        let Collapsed { current, gaps, weight, .. } = &mut self.work.collapsed;
        current.find_coefficients();
        gaps.sort(&self.state.times);
        current.expose(self.state.kernel.prob(), gaps.order());
        *weight = gaps.hold(current.open(), prior, self.state);
        Ok(())
    }

    /// Proposes all the gaps afresh. Under an exponential prior this is an exact draw.
    pub fn update_gaps(&mut self) {
        if !self.level_prior().is_wide_log_normal() {
            return self.propose_gaps();
        }
        for _ in 0..AUXILIARY_ROUNDS {
            let Collapsed { current, gaps, weight, .. } = &mut self.work.collapsed;
            *weight = gaps.draw_rate(current.open(), *weight, &mut self.state.rng);
            self.propose_gaps();
        }
    }

    fn propose_gaps(&mut self) {
        let before = self.work.collapsed.weight;
        self.draw_gaps();
        let Collapsed { gaps, weight, .. } = &mut self.work.collapsed;
        if !accept(weight.log_density - before.log_density, &mut self.state.rng) {
            gaps.undo_draw();
            *weight = before;
        }
    }

    /// Takes fresh gaps whatever the prior says, which suits a start.
    pub fn draw_gaps(&mut self) {
        let Collapsed { current, gaps, weight, .. } = &mut self.work.collapsed;
        gaps.draw(&mut self.state.rng);
        *weight = gaps.weigh(current.open());
    }

    /// Returns to birth times, then draws the level and the number of thinned events.
    pub fn release(&mut self) {
        let (prior, area) = (self.level_prior(), self.weighted_area());
        let Collapsed { current, gaps, weight, .. } = &self.work.collapsed;
        let state = &mut *self.state;
        gaps.write_times(current.open(), &mut state.times);
        state.lambda = weight.lambda.clamp(prior.lower, prior.upper);
        intensity::update(state, &prior, state.times.len() as f64, weight.exposure);
        state.n_thinned = poisson(state.lambda * (area - weight.exposure).max(0.0), &mut state.rng);
    }

    /// The log ratio of the weight of the proposed radii, at a deletion probability, to the current.
    fn weigh_proposal(&mut self, prob: f64) -> Result<f64> {
        let Work { collapsed, neighbours, weights, .. } = self.work;
        let Collapsed { proposed, gaps, radii, outline, .. } = collapsed;
        proposed.cover(&self.site.pattern, neighbours, radii, weights.as_ref(), outline)?;
        proposed.sort_cells(&self.state.times);
        proposed.find_coefficients();
        proposed.expose(prob, gaps.order());
        collapsed.proposed_weight = gaps.weigh(proposed.open());
        Ok(collapsed.proposed_weight.log_density - collapsed.weight.log_density)
    }

    fn adopt_proposal(&mut self, kernel: K) {
        let collapsed = &mut self.work.collapsed;
        std::mem::swap(&mut collapsed.current, &mut collapsed.proposed);
        std::mem::swap(&mut collapsed.radii, &mut self.state.radii);
        (collapsed.weight, self.state.kernel) = (collapsed.proposed_weight, kernel);
    }
}

#[cfg(test)]
mod tests;

//! The updates that integrate the thinned events out, with exact areas.
//!
//! With s observed pairs within the radius, and V the volume of space and time that escapes the
//! shadow, the likelihood is `lambda^n exp(-lambda V) (1 - prob)^s`.
//!
//! The moves of the kernel come between [`Collapsed::hold`] and [`Collapsed::release`], which
//! change to coordinates in which the birth times and the intensity follow the kernel.

mod birth_times;
mod gaps;
mod jump;
mod limits;
mod prob;
mod radii;
mod shadow;

pub use gaps::offset;

use super::piecewise::Piecewise;
use super::scan::Proposal;
use super::{intensity, State};
use crate::error::Result;
use crate::geometry::{Arrangement, Neighbours, Outline, Pattern, Selection, Window};
use crate::model::{Kernel, Prior};
use crate::random::{accept, poisson};
use gaps::{Gaps, Weight};
use shadow::Shadow;

/// The largest radius, up to `wanted`, for which exact areas are affordable. Their cost grows as
/// the cube of the number of discs that overlap each disc.
pub fn largest_radius(pattern: &Pattern, wanted: f64) -> f64 {
    const STEP: f64 = 1.1;
    let overlaps = (64.0 * (2000.0 / pattern.len() as f64).powf(0.25)).clamp(24.0, 64.0);
    let affordable = |radius: f64| pattern.crowding(2.0 * radius) <= overlaps;
    let frame = pattern.window.frame();
    let wanted = wanted.min(frame.side(0).hypot(frame.side(1)));
    let mut radius = wanted.min(pattern.spacing);
    while !affordable(radius) {
        if radius < 1e-4 * pattern.spacing {
            return 0.0;
        }
        radius /= 2.0;
    }
    while radius < wanted && affordable(wanted.min(STEP * radius)) {
        radius = wanted.min(STEP * radius);
    }
    radius
}

#[derive(Default)]
pub struct Collapsed {
    current: Shadow,
    proposed: Shadow,
    gaps: Gaps,
    /// The weight of the current shadow, while the gaps are held.
    weight: Weight,
    outline: Outline,
    /// The radii to propose.
    radii: Vec<f64>,
    birth_times: birth_times::Buffers,
    limits: limits::Quantiles,
    selection: Selection,
    local: Arrangement,
    law: Piecewise,
    proposal: Proposal,
}

impl Collapsed {
    /// Fixes the order of birth and the gaps between births, in units of their means.
    pub fn hold<K: Kernel>(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        prior: &Prior,
        state: &State<K>,
    ) -> Result<()> {
        self.current.cover(pattern, neighbours, &state.radii, &mut self.outline)?;
        self.current.arrange_by_birth(&state.times);
        self.gaps.sort(&state.times);
        self.current.expose(state.kernel.prob(), self.gaps.order());
        self.weight = self.gaps.hold(self.current.open(), prior, state);
        Ok(())
    }

    /// Proposes all the gaps afresh. Under an exponential prior this is an exact draw.
    pub fn update_gaps<K>(&mut self, prior: &Prior, state: &mut State<K>) {
        let before = self.weight;
        self.draw_gaps(prior, state);
        if !accept(self.weight.log_density - before.log_density, &mut state.rng) {
            self.gaps.undo_draw();
            self.weight = before;
        }
    }

    /// Takes fresh gaps whatever the prior says, which suits a start.
    pub fn draw_gaps<K>(&mut self, prior: &Prior, state: &mut State<K>) {
        self.gaps.draw(&mut state.rng);
        self.weight = self.gaps.weigh(self.current.open(), prior);
    }

    /// Returns to birth times, then draws the intensity and the number of thinned events.
    pub fn release<K>(&mut self, pattern: &Pattern, prior: &Prior, state: &mut State<K>) {
        let Weight { lambda, exposure, .. } = self.weight;
        self.gaps.write_times(self.current.open(), &mut state.times);
        state.lambda = lambda.clamp(prior.lower, prior.upper);
        intensity::update(state, prior, pattern.len() as f64, exposure);
        let shadow = (pattern.window.volume() - exposure).max(0.0);
        state.n_thinned = poisson(state.lambda * shadow, &mut state.rng);
    }

    /// The weight of the proposed radii with a deletion probability.
    fn weigh_proposal(
        &mut self,
        pattern: &Pattern,
        neighbours: &mut Neighbours,
        prior: &Prior,
        times: &[f64],
        prob: f64,
    ) -> Result<Weight> {
        self.proposed.cover(pattern, neighbours, &self.radii, &mut self.outline)?;
        self.proposed.arrange_by_birth(times);
        self.proposed.expose(prob, self.gaps.order());
        Ok(self.gaps.weigh(self.proposed.open(), prior))
    }

    fn adopt_proposal<K>(&mut self, weight: Weight, kernel: K, state: &mut State<K>) {
        std::mem::swap(&mut self.current, &mut self.proposed);
        std::mem::swap(&mut self.radii, &mut state.radii);
        (self.weight, state.kernel) = (weight, kernel);
    }
}

#[cfg(test)]
mod tests;

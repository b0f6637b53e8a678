//! The updates of the paper's sampler, which condition on the thinned events.
//!
//! With m thinned events, of which event j lies under `k_j` older discs, and s observed pairs
//! within the radius, the likelihood is
//! `lambda^(n + m) exp(-lambda |W|) (1 - prob)^s prod_j (1 - (1 - prob)^k_j)`.

mod birth_times;
mod limits;
mod prob;
mod radii;
mod radius;
mod thinned;

pub use limits::update_limits;
pub use thinned::Thinned;

use super::piecewise::Piecewise;
use super::{intensity, State};
use crate::error::Result;
use crate::geometry::{Lists, Pattern, Window};
use crate::model::{Kernel, Prior};

/// The thinned events and the buffers of the updates. Call [`Self::draw_thinned`] first.
#[derive(Default)]
pub struct Gibbs<const D: usize> {
    thinned: Thinned<D>,
    /// The links of each observed point.
    by_point: Lists<thinned::Link>,
    /// Where a step function steps, and the event that makes it.
    steps: Vec<(f64, u32)>,
    levels: Vec<f64>,
    law: Piecewise,
}

impl<const D: usize> Gibbs<D> {
    pub fn draw_thinned<W: Window<D>, K: Kernel>(
        &mut self,
        pattern: &Pattern<D, W>,
        state: &mut State<K>,
    ) -> Result<()> {
        self.thinned.draw(pattern, state)?;
        let links = self.thinned.links.iter().map(|link| (link.point as usize, *link));
        self.by_point.group(pattern.len(), links);
        state.n_thinned = self.thinned.events.len() as f64;
        Ok(())
    }

    pub fn update_intensity<W: Window<D>, K>(
        &self,
        pattern: &Pattern<D, W>,
        prior: &Prior,
        state: &mut State<K>,
    ) {
        let primary = pattern.len() + self.thinned.events.len();
        intensity::update(state, prior, primary as f64, pattern.window.volume());
    }
}

fn sort_steps(steps: &mut [(f64, u32)]) {
    steps.sort_unstable_by_key(|&(place, event)| (place.to_bits(), event));
}

//! The level, while each birth keeps its time multiplied by the level.
//!
//! On that scale the level only says when the pattern was recorded: after the last birth, and before
//! the next survivor would have come. Once the window is closed, that wait has no end, and the level
//! roams over its prior in one step.

use super::Shade;
use crate::geometry::Window;
use crate::model::Kernel;
use crate::random::{exponential, uniform};
use crate::sampler::member::Member;
use crate::sampler::slice;

/// The update keeps to levels with fewer candidates than this to a point.
const MAX_CANDIDATES: f64 = 500.0;

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    /// It needs a kernel that does not fade with age, latent times and a free edge.
    pub(super) fn move_horizon(&mut self) {
        let (site, prior, from) = (self.site, self.level_prior(), self.state.lambda);
        let rate = self.candidates() / from;
        let top = MAX_CANDIDATES * (site.pattern.len() + 1).min(1000) as f64 / rate;
        let last = from * self.state.times.iter().copied().fold(0.0, f64::max);
        let suits = K::FLAT && site.births.is_none() && site.band.is_none() && prior.is_free();
        if !(suits && 0.0 < last && from < top) {
            return;
        }
        let (shade, mut rng, mut next) = (Shade::of(self), self.state.rng.clone(), from);
        while next < top {
            next += exponential(&mut rng) / rate;
            let place = site.pattern.window.draw(&mut rng);
            let luck = uniform(&mut rng) / self.relative_shape(&place);
            if luck < shade.escape(&place, f64::MAX, luck) {
                break;
            }
        }
        let range = [last.ln(), next.min(top).ln()];
        let to = slice::within(|x| prior.on_log_scale(x).0, from.ln(), range, &mut rng).exp();
        self.state.times.iter_mut().for_each(|time| *time = (*time * from / to).min(1.0));
        (self.state.lambda, self.state.rng) = (to, rng);
    }
}

//! The deletion probability while the gaps are held. The open areas are polynomials in it, so
//! trying a value needs no geometry.

use super::Collapsed;
use crate::model::{Disc, DiscPrior, Kernel, Prior};
use crate::sampler::{prob, State};

impl Collapsed {
    /// `spread` guesses the standard deviation of the logit.
    pub fn update_prob(
        &mut self,
        (lambda, prior): (&Prior, &DiscPrior),
        close_pairs: usize,
        spread: f64,
        state: &mut State<Disc>,
    ) {
        let (kernel, mut exposed) = (state.kernel, state.kernel.prob);
        let mut weigh = |prob: f64| {
            if prob != exposed {
                self.current.expose(prob, self.gaps.order());
                (self.weight, exposed) = (self.gaps.weigh(self.current.open(), lambda), prob);
            }
            self.weight.log_density + Disc { prob, ..kernel }.log_escape(close_pairs)
        };
        state.kernel.prob =
            prob::draw(&prior.prob, &mut weigh, kernel.prob, spread, &mut state.rng);
        weigh(state.kernel.prob);
    }
}

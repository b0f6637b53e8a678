//! The deletion probability while the gaps are held. The free areas are polynomials in it, so
//! trying a value needs no geometry.

use super::held::HeldGaps;
use crate::base::error::Result;
use crate::model::Prior;
use crate::state::View;
use crate::update::common::prob;

/// `spread` guesses the standard deviation of the logit.
pub fn update_prob(
    views: &mut [View],
    held: &mut [HeldGaps],
    prior: &Prior,
    spread: f64,
) -> Result<()> {
    let mut weighed = views[0].state.kernel.prob();
    let mut weigh = |prob: f64| {
        if std::mem::replace(&mut weighed, prob) != prob {
            held.iter_mut().for_each(|held| held.reweigh(prob));
        }
        held.iter().map(|held| held.weight.log_density).sum()
    };
    let prob = prob::update(views, prior, &mut weigh, |_| spread)?;
    weigh(prob);
    Ok(())
}

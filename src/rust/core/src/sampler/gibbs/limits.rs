//! The limits of the radii given the radii, whose likelihood is `(max - min)^-n` so long as all
//! lie between them. The radii of thinned events touch nothing, and are integrated out.
//!
//! The members share each limit whose prior is free, and keep their own of the other.

use crate::model::{Softcore, SoftcorePrior};
use crate::sampler::member::Member;
use crate::sampler::slice;

/// A member's kernel once the free limits are those of `shared`.
#[inline]
pub fn move_limits(own: Softcore, shared: Softcore, prior: &SoftcorePrior) -> Softcore {
    Softcore {
        min: if prior.min.is_free() { shared.min } else { own.min },
        max: if prior.max.is_free() { shared.max } else { own.max },
    }
}

/// The log prior of the limits, and the log density of the members' radii between them.
#[inline]
pub fn limits_density(
    members: &[Member<Softcore>],
    shared: Softcore,
    prior: &SoftcorePrior,
) -> f64 {
    let of_radii = |Member { state, .. }: &Member<Softcore>| {
        move_limits(state.kernel, shared, prior).log_radii_density(state.radii.len() as f64)
    };
    prior.log_density(&shared) + members.iter().map(of_radii).sum::<f64>()
}

pub fn update_limits(members: &mut [Member<Softcore>], prior: &SoftcorePrior) {
    let radii = || members.iter().flat_map(|member| &member.state.radii).copied();
    let (mut kernel, mut rng) = (members[0].state.kernel, members[0].state.rng.clone());
    if prior.max.is_free() {
        let density = |max: f64| limits_density(members, Softcore { max, ..kernel }, prior);
        let floor = radii().fold(kernel.min.max(prior.max.lower), f64::max);
        kernel.max = slice::positive(density, kernel.max, [floor, prior.max.upper], &mut rng);
    }
    if prior.min.is_free() {
        let density = |min: f64| limits_density(members, Softcore { min, ..kernel }, prior);
        let ceiling = radii().fold(kernel.max.min(prior.min.upper), f64::min);
        kernel.min = slice::within(density, kernel.min, [prior.min.lower, ceiling], &mut rng);
    }
    members[0].state.rng = rng;
    for Member { state, .. } in members {
        state.kernel = move_limits(state.kernel, kernel, prior);
    }
}

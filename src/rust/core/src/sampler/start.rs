//! The parts of a start that all kernels share.

use super::{Init, Sampler, State, Workspace};
use crate::error::{ensure, Result};
use crate::geometry::{Pattern, Window};
use crate::model::{Kernel, Prior};
use crate::random::{normal, uniform, Rng};

/// A state with this kernel, uniform birth times, and about the observed intensity.
pub fn state<S: Sampler>(
    sampler: &S,
    prior: &Prior,
    init: Init,
    kernel: S::Kernel,
    mut rng: Rng,
) -> Result<State<S::Kernel>> {
    let pattern = sampler.pattern();
    let observed = (pattern.len() + 1) as f64 / pattern.window.volume();
    let wish = observed * (0.5 * normal(&mut rng)).exp();
    let lambda = prior.fixed().or(init.lambda);
    let lambda = lambda.unwrap_or_else(|| prior.start_near(wish, uniform(&mut rng)));
    let state = State::new(pattern.len(), lambda, kernel, rng);
    ensure(
        sampler.admits(&state),
        "The priors or the pattern rule out the starting values. Give others in `init`.",
    )?;
    Ok(state)
}

/// If `exact` areas are affordable, brings the birth times and the intensity into line with the
/// kernel. The Gibbs sampler could take many thousands of iterations to do so.
pub fn settle<K: Kernel>(
    pattern: &Pattern,
    prior: &Prior,
    init: Init,
    exact: bool,
    mut state: State<K>,
    work: &mut Workspace,
) -> Result<State<K>> {
    if exact && init.lambda.is_none() {
        work.collapsed.hold(pattern, &mut work.neighbours, prior, &state)?;
        work.collapsed.draw_gaps(prior, &mut state);
        work.collapsed.release(pattern, prior, &mut state);
    }
    Ok(state)
}

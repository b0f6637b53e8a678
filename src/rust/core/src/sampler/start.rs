//! The parts of a start that all kernels share.

use rand::seq::SliceRandom;

use super::member::Member;
use super::{Init, Joint, Phase, Population, Sampler, Site, State};
use crate::error::{Error, Result};
use crate::geometry::Window;
use crate::model::{Anchors, Intensity, Kernel, Realised};
use crate::random::{normal, uniform};

/// Hamiltonian updates that bring a shape near the data before anything else moves.
const FIRST_TRAJECTORIES: u64 = 10;

/// Uniform birth times at each site, and a kernel for each from `kernels`.
pub fn joint<S: Sampler<D>, const D: usize>(
    sampler: &S,
    population: Option<&Population>,
    inits: &[Init],
    kernels: Vec<S::Kernel>,
) -> Result<Joint<S::Kernel>> {
    let radii: Vec<f64> =
        kernels.iter().map(|kernel| kernel.parameters()[S::Kernel::SIZE]).collect();
    let parts = sampler.sites().iter().zip(inits).zip(kernels);
    let mut sites = parts
        .map(|((site, init), kernel)| state(site, init, kernel))
        .collect::<Result<Vec<_>>>()?;
    let population = population.map_or([0.0, 1.0], |prior| prior.start(&radii, &mut sites[0].rng));
    let joint = Joint { sites, population, iteration: 0 };
    sampler.admits(&joint).then_some(joint).ok_or_else(ruled_out)
}

pub fn ruled_out() -> Error {
    let message = "The priors or the pattern rule out the starting values. Give others in `init`, \
                   or allow a smaller radius.";
    Error::Invalid(message.to_owned())
}

pub fn state<K: Kernel, const D: usize>(
    site: &Site<D>,
    init: &Init,
    kernel: K,
) -> Result<State<K>> {
    let Site { pattern, intensity, births, .. } = site;
    let mut state = State::new(pattern.len(), 1.0, kernel, init.rng.clone());
    let rng = &mut state.rng;
    if let Some(births) = births {
        state.times = (0..pattern.len()).map(|point| births.draw(point, rng)).collect();
    }
    let mut wish = (pattern.len() + 1) as f64 / pattern.window.volume() * (0.5 * normal(rng)).exp();
    match intensity {
        Intensity::Constant(_) => {}
        Intensity::Gridded(gridded) => state.field = gridded.trend.start(init.field, rng),
        Intensity::Exact(prior) => {
            state.field = prior.start(init.field, rng).to_vec();
            let mut process = Realised::given(prior.covariance, &Anchors::read(&state.field))?;
            // In random order the first few are spread over the window, and so say most about it.
            let mut places = pattern.points.clone();
            places.shuffle(rng);
            for (place, value) in places.iter().zip(process.extend(&places, true, rng)?) {
                state.field.extend(place.iter().chain([&value]));
            }
            wish *= 2.0;
        }
    }
    let prior = intensity.level_prior(&state.field);
    let lambda = prior.fixed().or(init.lambda);
    state.lambda = lambda.unwrap_or_else(|| prior.start_near(wish, uniform(rng)));
    Ok(state)
}

/// Brings a trend near the data, unless the start of the intensity was given.
pub fn settle_trend<K: Kernel, const D: usize>(
    member: &mut Member<K, D>,
    init: &Init,
) -> Result<()> {
    if !init.has_intensity() && matches!(member.site.intensity, Intensity::Gridded(_)) {
        member.work.gibbs.thinned.events.clear();
        for iteration in 0..FIRST_TRAJECTORIES {
            member.update_intensity_given_thinned(Phase { iteration, warming_up: true })?;
        }
    }
    Ok(())
}

/// Also, if `exact` areas are affordable, brings the birth times and the level into line with the
/// kernel. The Gibbs sampler could take thousands of iterations to do so.
pub fn settle<K: Kernel>(member: &mut Member<K>, init: &Init, exact: bool) -> Result<()> {
    settle_trend(member, init)?;
    if exact && !init.has_intensity() && member.site.can_collapse() {
        member.hold()?;
        member.draw_gaps();
        member.release();
    }
    Ok(())
}

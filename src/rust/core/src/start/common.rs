//! The parts of a start that all kernels share.
//!
//! A *trend* is the part of the intensity that varies in space, and the *baseline* is the factor
//! `lambda` that scales it. To *settle* a start is to run a few updates that bring it near the
//! data.

use rand::seq::SliceRandom;

use crate::base::error::{Error, Result};
use crate::base::random::{normal, uniform};
use crate::geometry::{resize, AnyPoint, Window};
use crate::mcmc::Phase;
use crate::model::{
    draw_below, start_hyperparameters, GpRealisation, Intensity, Kernel, KnownValue, LogRadii,
    Model, TypeModel,
};
use crate::state::{constraints, Init, PatternState, State, TypeState, View};
use crate::update::collapsed::HeldDiscs;
use crate::update::thinned::PrimaryUpdate;

/// The number of Hamiltonian updates that bring a trend near the data before anything else moves.
const FIRST_TRAJECTORIES: u64 = 10;

/// A state with uniform birth times, in which each pattern has one of the `kernels`.
pub fn start_with<const D: usize>(
    model: &Model<D>,
    inits: &[Vec<Init>],
    kernels: Vec<Kernel>,
) -> Result<State> {
    if !model.admits(kernels.iter()) {
        return Err(Error::StartRuledOut);
    }
    let (mut patterns, mut sizes) = (Vec::new(), Vec::new());
    for ((pattern, inits), kernel) in model.patterns.iter().zip(inits).zip(kernels) {
        let start = |(model, init)| start_type(model, init, kernel.clone());
        let types = pattern.types.iter().zip(inits).map(start).collect::<Result<_>>()?;
        patterns.push(PatternState { types });
        sizes.extend(inits.iter().map(|_| kernel.size()));
    }
    let rng = &mut patterns[0].types[0].rng;
    let log_radii = model.population.map_or(LogRadii::default(), |prior| prior.start(&sizes, rng));
    Ok(State { patterns, log_radii, iteration: 0 })
}

pub fn start_type<const D: usize>(
    model: &TypeModel<D>,
    init: &Init,
    kernel: Kernel,
) -> Result<TypeState> {
    let TypeModel { pattern, intensity, births, .. } = model;
    let mut state = TypeState::new(pattern.len(), kernel, init.rng.clone());
    let rng = &mut state.rng;
    if let Some(births) = births {
        state.times = (0..pattern.len()).map(|point| births.draw(point, rng)).collect();
    }
    let mut preferred =
        (pattern.len() + 1) as f64 / pattern.window.volume() * (0.5 * normal(rng)).exp();
    match intensity {
        Intensity::Constant(_) => {}
        Intensity::Gridded(gridded) => state.field = gridded.trend.start(init.field, rng),
        Intensity::Exact(prior) => {
            state.field = start_hyperparameters(prior.hyper, init.field, rng).to_vec();
            let mut process = GpRealisation::given(prior.covariance, &state.field, &[])?;
            // In random order the first few points are spread over the window, and so say most
            // about it.
            let mut locations: Vec<AnyPoint> = pattern.points.iter().map(|at| resize(at)).collect();
            locations.shuffle(rng);
            for (location, value) in locations.iter().zip(process.extend(&locations, true, rng)?) {
                state.known.push(KnownValue::new(location, value));
            }
            preferred *= 2.0;
        }
    }
    let prior = intensity.baseline_prior(&state.field);
    let lambda = prior.fixed().or(init.lambda);
    state.lambda = lambda.unwrap_or_else(|| prior.start_near(preferred, uniform(rng)));
    Ok(state)
}

/// Draws each radius below `ceiling`, a function of the birth times and a point, if each point has
/// its own. Says whether that was possible.
pub fn draw_radii_below(state: &mut TypeState, ceiling: impl Fn(&[f64], usize) -> f64) -> bool {
    let TypeState { kernel, times, radii, rng, .. } = state;
    kernel.radii().map_or(true, |law| {
        radii.iter_mut().enumerate().all(|(point, radius)| {
            draw_below(law, ceiling(times, point), rng).map(|drawn| *radius = drawn).is_some()
        })
    })
}

/// Draws any radii of the points so that no disc holds a younger point. Says whether that was
/// possible.
pub fn draw_radii<const D: usize>(
    View { pattern, state, neighbours, .. }: &mut View<D>,
) -> Result<bool> {
    let reach = state.kernel.reach();
    if state.kernel.has_own_radii() {
        neighbours.find_points(pattern, reach)?;
    }
    Ok(draw_radii_below(state, |times, point| {
        constraints::largest_radius(times, neighbours, point, reach)
    }))
}

/// Brings a trend near the data, unless the start of the intensity was given.
pub fn settle_trend<const D: usize>(view: &mut View<D>, init: &Init) -> Result<()> {
    if !init.has_intensity() && matches!(view.model.intensity, Intensity::Gridded(_)) {
        let mut none_thinned = PrimaryUpdate::default();
        for iteration in 0..FIRST_TRAJECTORIES {
            none_thinned.update_intensity(view, true, Phase { iteration, warming_up: true })?;
        }
    }
    Ok(())
}

/// Brings any trend near the data. If `exact` areas are affordable, also brings the birth times and
/// the baseline into agreement with the kernel. The Gibbs sampler could take thousands of
/// iterations to do so.
pub fn settle(view: &mut View, init: &Init, exact: bool) -> Result<()> {
    settle_trend(view, init)?;
    if exact && !init.has_intensity() && view.model.knows_whole_intensity() {
        let mut held = HeldDiscs::default();
        held.hold(view)?;
        held.draw_gaps(&mut view.state.rng);
        held.release_and_update_baseline(view);
    }
    Ok(())
}

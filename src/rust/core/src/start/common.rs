//! The parts of a start that all kernels share.
//!
//! A *trend* is the part of the intensity that varies in space, and the *baseline* is the constant
//! `lambda` that multiplies it. An `Init` has one type's generator and any starting values that the
//! user gave. Under some kernels each point has a latent radius of its *own*, within which it
//! deletes every younger point.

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

/// A state in which each pattern has one of the `kernels`, and each type comes from [`start_type`].
/// Fails with `StartRuledOut` if the posterior is zero at those kernels, or if the updates could
/// not move away from them.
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
    // Under hierarchical pooling, the distribution of the patterns' log radii starts near the logs
    // of the kernels' sizes. A size is the value that scales a kernel's radii between patterns.
    let log_radii = model.population.map_or(LogRadii::default(), |prior| prior.start(&sizes, rng));
    Ok(State { patterns, log_radii, iteration: 0 })
}

/// The first state of one type. Birth times are uniform, within their intervals if they were
/// observed. The trend's parameters are dispersed, and the baseline is a random multiple of the
/// points' density, unless it is fixed or given or its prior disfavours that value.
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
    let mut preferred_baseline =
        (pattern.len() + 1) as f64 / pattern.window.volume() * (0.5 * normal(rng)).exp();
    match intensity {
        Intensity::Constant(_) => {}
        Intensity::Gridded(gridded) => {
            state.trend_parameters = gridded.trend.start(init.hyperparameters, rng)
        }
        Intensity::Exact(prior) => {
            state.trend_parameters =
                start_hyperparameters(prior.hyper, init.hyperparameters, rng).to_vec();
            let mut process = GpRealisation::given(prior.covariance, &state.trend_parameters, &[])?;
            // The exact Gaussian process is drawn at the observed points. In random order the first
            // few points are spread over the window, and so say most about it.
            let mut locations: Vec<AnyPoint> = pattern.points.iter().map(|at| resize(at)).collect();
            locations.shuffle(rng);
            let jointly = true;
            let values = process.extend(&locations, jointly, rng)?;
            for (location, value) in locations.iter().zip(values) {
                state.known.push(KnownValue::new(location, value));
            }
            // The baseline multiplies the logistic of the process, which is a half on average.
            preferred_baseline *= 2.0;
        }
    }
    let prior = intensity.baseline_prior(&state.trend_parameters);
    let lambda = prior.fixed().or(init.lambda);
    state.lambda = lambda.unwrap_or_else(|| prior.start_near(preferred_baseline, uniform(rng)));
    Ok(state)
}

/// If each point has its own radius, draws it from the kernel's distribution, truncated at
/// `ceiling(birth times, point's index)`. Returns false if some ceiling allows no radius.
pub fn draw_radii_below(state: &mut TypeState, ceiling: impl Fn(&[f64], usize) -> f64) -> bool {
    let TypeState { kernel, times, radii, rng, .. } = state;
    kernel.radii().map_or(true, |law| {
        radii.iter_mut().enumerate().all(|(point, radius)| {
            draw_below(law, ceiling(times, point), rng).map(|drawn| *radius = drawn).is_some()
        })
    })
}

/// If each point has its own radius, draws those radii so that no disc holds a younger point.
/// Returns false if that is impossible.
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

/// Brings a trend on a grid near the data, by a few updates that treat the points as a Poisson
/// process. Does nothing if the user gave a start for the intensity.
pub fn settle_trend<const D: usize>(view: &mut View<D>, init: &Init) -> Result<()> {
    if !init.has_intensity() && matches!(view.model.intensity, Intensity::Gridded(_)) {
        let mut none_thinned = PrimaryUpdate::default();
        for iteration in 0..FIRST_TRAJECTORIES {
            let (moves_trend, phase) = (true, Phase { iteration, warming_up: true });
            none_thinned.update_intensity(view, moves_trend, phase)?;
        }
    }
    Ok(())
}

/// Brings any trend near the data. If exact areas are affordable (`has_exact_areas`), also redraws
/// the gaps between births, and then the baseline, to agree with the kernel. The Gibbs sampler
/// could take thousands of iterations to do so. That step is skipped for an exact Gaussian process,
/// and if the user gave a start for the intensity.
pub fn settle(view: &mut View, init: &Init, has_exact_areas: bool) -> Result<()> {
    settle_trend(view, init)?;
    if has_exact_areas && !init.has_intensity() && view.model.knows_whole_intensity() {
        // `hold` finds the exact areas that the discs leave free after each birth.
        let mut held = HeldDiscs::default();
        held.hold(view)?;
        held.draw_gaps(&mut view.state.rng);
        held.release_and_update_baseline(view);
    }
    Ok(())
}

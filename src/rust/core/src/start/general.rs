//! The first state of a chain under any kernel. The kernel's parameters are drawn near a rough
//! guess from the points' spacing, or from a *scan*: an approximate posterior of a disc's radius
//! and probability of deletion, which some models compute before the chains run.
//!
//! A *core* is a distance within which deletion is certain. Under some kernels each point has a
//! latent radius of its own. `inits` has a generator and any starting values that the user gave,
//! for each pattern and then each type.

use super::common::{draw_radii, draw_radii_below, settle_trend, start_with};
use super::order::order_births;
use crate::area::gap_after;
use crate::base::error::{Error, Result};
use crate::base::random::uniform;
use crate::geometry::Pattern;
use crate::model::{Group, GroupLevel, Kernel, Model, PatternModel, Values, SOFTCORE};
use crate::scan::SampledScan;
use crate::state::{Caches, Configuration, Init, State, View};
use crate::update::train::{birth_time, train_of};

/// How often a start may shrink its radii to find a state that the pattern allows.
const MAX_ATTEMPTS: i32 = 150;
/// The factor by which each attempt shrinks radii that depend on types, marks or covariates. Other
/// radii halve, but these shrink slowly, as the priors of their coefficients may be narrow.
const TABLE_SHRINKAGE: f64 = 0.85;

/// The first state of a model that has no start of its own. Trains have [`start_trains`], and the
/// simplest planar model, of one disc for all points, has [`super::start_discs`]. Any `scan` gives
/// the radius and the probability, unless the user gave a start for the kernel.
pub fn start_general<const D: usize>(
    model: &Model<D>,
    scan: Option<&SampledScan>,
    mut inits: Vec<Vec<Init>>,
    caches: &mut Caches,
) -> Result<State> {
    if let Some(SampledScan { posterior, .. }) = scan.filter(|_| !inits[0][0].has_kernel()) {
        let Init { kernel, rng, .. } = &mut inits[0][0];
        let radius = posterior.disperse(rng);
        kernel[..2].copy_from_slice(&[
            Some(radius),
            posterior.disperse_prob(radius, &model.prior.disc_prior().prob, rng),
        ]);
    }
    start_by_shrinking(model, inits, caches, &|types| {
        // If the points differ in their kernels and the birth times are latent, only some orders of
        // birth may be possible.
        if !model.kernel.is_uniform() && types[0].model.births.is_none() {
            order_births(types);
        }
        Ok(draw_radii(&mut types[0])?
            && Configuration::from_state(types).log_survival().is_finite())
    })
}

/// The first state for trains: patterns on a line whose events are born from left to right, such as
/// nerve spikes. Any radius of a single event is drawn below the gap to the next event.
pub fn start_trains(model: &Model<1>, inits: Vec<Vec<Init>>, caches: &mut Caches) -> Result<State> {
    start_by_shrinking(model, inits, caches, &|types| {
        let has_radii = types.iter_mut().all(|View { pattern, state, .. }| {
            state.times =
                pattern.points.iter().map(|&location| birth_time(pattern, location)).collect();
            draw_radii_below(state, |_, point| gap_after(pattern, point))
        });
        let can_survive =
            |type_index: usize| train_of(types, type_index).log_survival().is_finite();
        Ok(has_radii && (0..types.len()).all(can_survive))
    })
}

/// Shrinks the radii until the patterns allow a start, and then brings any trend in the intensity
/// near the data. `arrange` completes a pattern's latent variables, and says whether its points
/// allow them. Fails if the radii hold too many pairs of points to list.
fn start_by_shrinking<const D: usize>(
    model: &Model<D>,
    mut inits: Vec<Vec<Init>>,
    caches: &mut Caches,
    arrange: &dyn Fn(&mut [View<D>]) -> Result<bool>,
) -> Result<State> {
    let shrinkage = if model.kernel.table().has_factor() { TABLE_SHRINKAGE } else { 0.5 };
    'attempts: for attempt in 0..MAX_ATTEMPTS {
        let kernels = draw_kernels(model, &mut inits, shrinkage.powi(attempt));
        let mut state = match start_with(model, &inits, kernels) {
            Err(Error::StartRuledOut) => continue,
            outcome => outcome?,
        };
        let mut patterns = caches.views(&model.patterns, &mut state.patterns);
        for (types, inits) in patterns.iter_mut().zip(&inits) {
            Configuration::from_state(types).check_reach()?;
            if !arrange(types)? {
                continue 'attempts;
            }
            types.iter_mut().zip(inits).try_for_each(|(view, init)| settle_trend(view, init))?;
        }
        return Ok(state);
    }
    Err(Error::StartRuledOut)
}

/// About the largest core that every pair of points allows, whatever their types. This is the
/// closest distance in any pattern, kept between a thousandth of the pattern's spacing and the
/// whole of it.
fn closest_of_all<const D: usize>(model: &Model<D>) -> f64 {
    let of_pattern = |pattern: &Pattern<D>| {
        pattern.closest_distance().clamp(1e-3 * pattern.spacing, pattern.spacing)
    };
    model.patterns.iter().map(PatternModel::all_types).map(of_pattern).fold(f64::INFINITY, f64::min)
}

/// Draws a kernel for each pattern. Its lengths are multiplied by `scale`, as far as their priors
/// allow. Each parameter takes the value of an earlier pattern that shares it, or else its fixed
/// value, or else the user's, or else a guess that is moved into the bulk of its prior.
fn draw_kernels<const D: usize>(
    model: &Model<D>,
    inits: &mut [Vec<Init>],
    scale: f64,
) -> Vec<Kernel> {
    let (kernel, priors) = (&model.kernel, &model.prior.parameters);
    let cores: Vec<usize> = kernel.table().cores().map(|(value_index, _)| value_index).collect();
    let closest = if cores.is_empty() { 0.0 } else { closest_of_all(model) };
    let mut kernels = Vec::<Kernel>::new();
    // For each parameter, `first_holders` has the index of the first pattern that shares it.
    for ((pattern, inits), first_holders) in
        model.patterns.iter().zip(inits).zip(model.first_holders())
    {
        let Init { kernel: given, rng, .. } = &mut inits[0];
        let uniforms = model.prior.draw_each(uniform, rng);
        let mut guess = kernel.table().guess(pattern.types[0].pattern.spacing, scale, &uniforms);
        // All patterns share the cores, so only the first pattern needs a guess at them.
        for &k in cores.iter().filter(|_| kernels.is_empty()) {
            guess[k] = scale * uniforms[k] * closest;
        }
        // Each grouping factor has a standard deviation, and a deviation for each of its levels.
        for Group { levels, sd_index, sd_prior } in model.groups.iter() {
            let Some(value_index) = *sd_index else { continue };
            guess[value_index] =
                sd_prior.start_near(0.05 + 0.25 * uniforms[value_index], uniforms[value_index]);
            // The deviations start well within their prior, however narrow that is.
            let sd = sd_prior.fixed().unwrap_or(guess[value_index]).min(0.3);
            for &GroupLevel { value_index, .. } in levels {
                guess[value_index] = scale * sd * (uniforms[value_index] - 0.5);
            }
        }
        if kernel.is_of_family(&SOFTCORE) {
            // Each point's radius is uniform between the first two parameters. The upper limit must
            // start above the lower, however high the user or the prior puts the lower.
            guess[1] += given[0].unwrap_or(0.0).max(priors[0].lower);
        }
        let value = |k: usize| {
            let prior = priors[k];
            let shrinks = scale < 1.0 && (kernel.is_radius(k) || cores.binary_search(&k).is_ok());
            // If the prior put a length above its guess, shrink it towards the prior's lower end.
            let near = || match prior.start_near(guess[k], uniforms[k]) {
                value if shrinks && value > guess[k] => {
                    guess[k].max(prior.lower + scale * (value - prior.lower))
                }
                value => value,
            };
            let shared = kernels.get(first_holders[k]).map(|holder| holder.values()[k]);
            shared.or(prior.fixed()).or(given[k]).unwrap_or_else(near)
        };
        let values: Values = (0..priors.len()).map(value).collect();
        kernels.push(kernel.with(&values));
    }
    kernels
}

//! The start of any kernel, from its family's guess, a scan or a pilot run.

use super::common::{draw_radii, draw_radii_below, ruled_out, settle_trend, start_with};
use crate::area::gap_after;
use crate::base::error::Result;
use crate::base::random::uniform;
use crate::model::{Kernel, Model, Values};
use crate::scan::SampledScan;
use crate::state::{Caches, Init, State, Survival, View};
use crate::update::train::{birth_time, train_of};

/// How often a start may halve its radius to find a state that the pattern allows.
const MAX_HALVINGS: i32 = 40;

pub fn start_general<const D: usize>(
    model: &Model<D>,
    scan: Option<&SampledScan>,
    mut inits: Vec<Init>,
    caches: &mut Caches,
) -> Result<State> {
    if model.is_open() && !inits.iter().any(Init::has_kernel) {
        take_pilot_draw(model, &mut inits);
    }
    if let Some(SampledScan { table, .. }) = scan.filter(|_| !inits[0].has_kernel()) {
        let Init { kernel, rng, .. } = &mut inits[0];
        let radius = table.disperse(rng);
        *kernel = vec![Some(radius), table.disperse_prob(radius, &model.prior.of_disc().prob, rng)];
    }
    start_by_halving(model, inits, caches, &|view| {
        Ok(draw_radii(view)? && Survival::of(view).log_at_points(view.pattern.len()).is_finite())
    })
}

pub fn start_trains(model: &Model<1>, inits: Vec<Init>, caches: &mut Caches) -> Result<State> {
    start_by_halving(model, inits, caches, &|view| {
        let pattern = view.pattern;
        view.state.times = pattern.points.iter().map(|&place| birth_time(pattern, place)).collect();
        let has_radii = draw_radii_below(view.state, |_, point| gap_after(pattern, point));
        Ok(has_radii && train_of(view).log_survival().is_finite())
    })
}

fn take_pilot_draw<const D: usize>(model: &Model<D>, inits: &mut [Init]) {
    let share = uniform(&mut inits[0].rng);
    for (band, init) in model.patterns.iter().filter_map(|own| own.band.as_ref()).zip(inits) {
        let kernels = &band.pilot.kernels;
        if let Some(values) = kernels.get((share * kernels.len() as f64) as usize) {
            init.kernel = values.iter().copied().map(Some).collect();
        }
    }
}

/// `arrange` completes a pattern's latent variables, and says whether its points allow them.
fn start_by_halving<const D: usize>(
    model: &Model<D>,
    mut inits: Vec<Init>,
    caches: &mut Caches,
    arrange: &dyn Fn(&mut View<D>) -> Result<bool>,
) -> Result<State> {
    'attempts: for halvings in 0..MAX_HALVINGS {
        let kernels = disperse(model, &mut inits, 0.5_f64.powi(halvings));
        let Ok(mut state) = start_with(model, &inits, kernels) else {
            continue;
        };
        for (mut view, init) in caches.views(model, &mut state.patterns).into_iter().zip(&inits) {
            view.check_reach()?;
            if !arrange(&mut view)? {
                continue 'attempts;
            }
            settle_trend(&mut view, init)?;
        }
        return Ok(state);
    }
    Err(ruled_out())
}

/// A kernel for each pattern. Its lengths shrink by `scale`, as far as their priors allow.
fn disperse<const D: usize>(model: &Model<D>, inits: &mut [Init], scale: f64) -> Vec<Kernel> {
    let (kernel, priors) = (&model.kernel, &model.prior.parameters);
    let mut kernels: Vec<Kernel> = Vec::new();
    for (own, Init { kernel: given, rng, .. }) in model.patterns.iter().zip(inits) {
        let shares = model.prior.draw_each(uniform, rng);
        let guess = kernel.guess(scale * own.pattern.spacing, &shares);
        let value = |k: usize| {
            let (prior, is_size) = (priors[k], k == kernel.family.size);
            let shrinks = scale < 1.0 && (is_size || kernel.has_own_radii());
            let near = || match prior.start_near(guess[k], shares[k]) {
                value if shrinks && value > guess[k] => {
                    guess[k].max(prior.lower + scale * (value - prior.lower))
                }
                value => value,
            };
            match kernels.first() {
                Some(first) if !is_size || model.population.is_none() => first.values()[k],
                _ => prior.fixed().or(given[k]).unwrap_or_else(near),
            }
        };
        let values: Values = (0..priors.len()).map(value).collect();
        kernels.push(kernel.with(&values));
    }
    kernels
}

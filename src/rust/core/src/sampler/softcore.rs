//! The samplers of the softcore model, in which each point has its own radius.

use super::{admissible, collapsed, gibbs, start, Init, Method, Sampler, State, Workspace};
use crate::error::{ensure, Result};
use crate::geometry::{Pattern, Window};
use crate::model::{Prior, Softcore, SoftcorePrior};
use crate::random::{between, uniform, Rng};

/// Thinned events are the cheaper way to the birth times and the radii while there are fewer
/// primary events than this to a point.
const FEW_PRIMARY: f64 = 30.0;

pub struct SoftcoreSampler {
    pattern: Pattern,
    lambda: Prior,
    prior: SoftcorePrior,
    method: Method,
    closest: f64,
    /// The largest radius for which exact areas are affordable.
    horizon: f64,
}

impl SoftcoreSampler {
    pub fn new(
        pattern: Pattern,
        lambda: Prior,
        prior: SoftcorePrior,
        method: Method,
    ) -> Result<Self> {
        let closest = pattern.closest_distance();
        ensure(
            prior.min.lower < closest.min(prior.max.upper) && prior.width_power.is_finite(),
            "The priors allow no limits of the radii that the pattern allows too.",
        )?;
        let horizon = collapsed::largest_radius(&pattern, prior.max.upper);
        Ok(Self { pattern, lambda, prior, method, closest, horizon })
    }

    /// Section 5 of the paper, but for the limits.
    fn gibbs_sweep(&self, state: &mut State<Softcore>, work: &mut Workspace) -> Result<()> {
        self.update_latent_by_gibbs(state, work)?;
        work.gibbs.update_intensity(&self.pattern, &self.lambda, state);
        Ok(())
    }

    fn update_latent_by_gibbs(
        &self,
        state: &mut State<Softcore>,
        work: &mut Workspace,
    ) -> Result<()> {
        let Workspace { gibbs, neighbours, .. } = work;
        gibbs.draw_thinned(&self.pattern, state)?;
        gibbs.update_birth_times(&self.pattern, neighbours, state)?;
        gibbs.update_radii(neighbours, state);
        Ok(())
    }

    fn collapsed_sweep(
        &self,
        state: &mut State<Softcore>,
        warming_up: bool,
        work: &mut Workspace,
    ) -> Result<()> {
        let Self { pattern, lambda, prior, horizon, .. } = self;
        let primary = state.lambda * pattern.window.volume();
        if self.method == Method::Auto && primary < FEW_PRIMARY * pattern.len() as f64 {
            self.update_latent_by_gibbs(state, work)?;
        } else {
            work.collapsed.update_birth_times(pattern, &mut work.neighbours, state)?;
            work.collapsed.update_radii(pattern, &mut work.neighbours, state)?;
        }
        let Workspace { collapsed, neighbours, .. } = work;
        collapsed.hold(pattern, neighbours, lambda, state)?;
        collapsed.update_gaps(lambda, state);
        if prior.min.is_free() || prior.max.is_free() {
            let priors = (lambda, prior);
            collapsed.update_limits(pattern, neighbours, priors, *horizon, warming_up, state)?;
        }
        collapsed.release(pattern, lambda, state);
        Ok(())
    }

    fn disperse(&self, [min, max]: [Option<f64>; 2], rng: &mut Rng) -> Softcore {
        let SoftcorePrior { min: min_prior, max: max_prior, .. } = &self.prior;
        let (min, spacing) = (min_prior.fixed().or(min), self.pattern.spacing);
        let floor = min.unwrap_or(min_prior.lower);
        let max = max_prior.fixed().or(max).unwrap_or_else(|| {
            let max = max_prior.start_near(spacing * between(0.25, 1.75, rng), uniform(rng));
            if max > floor {
                max
            } else {
                between(floor, max_prior.upper.min(floor + spacing), rng)
            }
        });
        let ceiling = max.min(self.closest).min(min_prior.upper);
        Softcore { min: min.unwrap_or_else(|| between(floor, ceiling, rng)), max }
    }
}

impl Sampler for SoftcoreSampler {
    type Kernel = Softcore;

    fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    fn start(&self, init: Init, mut rng: Rng, work: &mut Workspace) -> Result<State<Softcore>> {
        let kernel = self.disperse(init.kernel, &mut rng);
        let mut state = start::state(self, &self.lambda, init, kernel, rng)?;
        work.neighbours.find_points(&self.pattern, kernel.max)?;
        for (point, radius) in state.radii.iter_mut().enumerate() {
            let high =
                admissible::largest_radius(&state.times, &work.neighbours, point, kernel.max);
            *radius = between(kernel.min, high, &mut state.rng).min(high);
        }
        start::settle(&self.pattern, &self.lambda, init, kernel.max <= self.horizon, state, work)
    }

    fn admits(&self, state: &State<Softcore>) -> bool {
        let log_prior =
            self.lambda.log_density(state.lambda) + self.prior.log_density(&state.kernel, 0);
        log_prior.is_finite() && state.kernel.min < self.closest
    }

    fn iterate(
        &self,
        state: &mut State<Softcore>,
        warming_up: bool,
        work: &mut Workspace,
    ) -> Result<()> {
        gibbs::update_limits(&self.prior, state);
        // Neither sweep moves the upper limit across the horizon.
        if self.method == Method::Gibbs || state.kernel.max > self.horizon {
            self.gibbs_sweep(state, work)
        } else {
            self.collapsed_sweep(state, warming_up, work)
        }
    }
}

//! The samplers of the hardcore and the probabilistic model, in which all points share a radius.

use std::time::Instant;

use super::prob::{self, logistic};
use super::scan::{Surface, Table};
use super::{collapsed, start, Init, Method, Sampler, State, Workspace};
use crate::error::{ensure, Result};
use crate::geometry::{Neighbours, Pattern, Window};
use crate::model::{Disc, DiscPrior, Prior};
use crate::random::{normal, uniform, Rng};

/// If the radius can outgrow exact areas, Gibbs sweeps take over from this share of their limit.
const HANDOVER: f64 = 0.7;
/// Gibbs sweeps suit the hardcore model while there are fewer primary events than this to a point.
const FEW_PRIMARY: f64 = 1.5;

pub struct DiscSampler {
    pattern: Pattern,
    lambda: Prior,
    prior: DiscPrior,
    method: Method,
    /// The largest radius that both the prior and the data allow.
    ceiling: f64,
    /// The scan while it is under way.
    surface: Option<Surface>,
    /// None if every radius is too large for exact areas.
    table: Option<Table>,
}

impl DiscSampler {
    pub fn new(pattern: Pattern, lambda: Prior, prior: DiscPrior, method: Method) -> Result<Self> {
        let radius = prior.radius;
        let closest = if prior.is_hardcore() { pattern.closest_distance() } else { f64::INFINITY };
        let ceiling = radius.upper.min(closest);
        ensure(
            ceiling > 0.0 && (radius.lower < ceiling || radius.fixed() == Some(ceiling)),
            "The prior allows no positive radius that the pattern allows too.",
        )?;
        let high = collapsed::largest_radius(&pattern, ceiling);
        let low = match radius.fixed() {
            Some(value) => value * (1.0 - 1e-9),
            None => radius.lower.max(1e-4 * high.min(radius.bulk().1)),
        };
        let surface = (0.0 < low && low < high).then(|| Surface::new([low, high]));
        Ok(Self { pattern, lambda, prior, method, ceiling, surface, table: None })
    }

    /// Section 5 of the paper, with the radius kept above `floor`.
    fn gibbs_sweep(&self, state: &mut State<Disc>, floor: f64, work: &mut Workspace) -> Result<()> {
        let Self { pattern, prior, .. } = self;
        let Workspace { gibbs, neighbours, .. } = work;
        gibbs.draw_thinned(pattern, state)?;
        gibbs.update_birth_times(pattern, neighbours, state)?;
        gibbs.update_intensity(pattern, &self.lambda, state);
        if prior.radius.is_free() {
            let range = [floor.max(prior.radius.lower), self.ceiling];
            gibbs.update_radius(pattern, neighbours, &prior.radius, range, state)?;
        }
        if prior.prob.is_free() {
            gibbs.update_prob(&prior.prob, self.close_pairs(state, neighbours)?, state);
        }
        Ok(())
    }

    fn collapsed_sweep(
        &self,
        state: &mut State<Disc>,
        table: &Table,
        warming_up: bool,
        work: &mut Workspace,
    ) -> Result<()> {
        let Self { pattern, lambda, prior, .. } = self;
        let Workspace { gibbs, collapsed, neighbours } = work;
        if self.method == Method::Auto && self.thinned_events_are_cheap(state) {
            gibbs.draw_thinned(pattern, state)?;
            gibbs.update_birth_times(pattern, neighbours, state)?;
        } else if self.method == Method::Collapsed || state.iteration % 2 == 0 {
            // The order of birth matters too little to be worth half of every iteration.
            collapsed.update_birth_times(pattern, neighbours, state)?;
        }
        collapsed.hold(pattern, neighbours, lambda, state)?;
        collapsed.update_gaps(lambda, state);
        if prior.radius.is_free() {
            collapsed.jump(pattern, neighbours, (lambda, prior), table, warming_up, state)?;
        }
        if prior.prob.is_free() {
            let spread = table.ridge(state.kernel.radius).spread;
            let close_pairs = self.close_pairs(state, neighbours)?;
            collapsed.update_prob((lambda, prior), close_pairs, spread, state);
        }
        collapsed.release(pattern, lambda, state);
        Ok(())
    }

    /// This chooses how to update the birth times, so it must not depend on them.
    fn thinned_events_are_cheap(&self, state: &State<Disc>) -> bool {
        state.lambda * self.pattern.window.volume() < 3.0 * self.pattern.len() as f64
    }

    fn close_pairs(&self, state: &State<Disc>, neighbours: &mut Neighbours) -> Result<usize> {
        Ok(neighbours.pair_distances(&self.pattern, state.kernel.radius)?.len())
    }

    fn disperse(&self, [radius, prob]: [Option<f64>; 2], rng: &mut Rng) -> Disc {
        let DiscPrior { radius: radius_prior, prob: prob_prior } = &self.prior;
        let radius = radius_prior.fixed().or(radius).unwrap_or_else(|| match &self.table {
            Some(table) => table.disperse(rng),
            None => radius_prior.start_near(self.pattern.spacing, uniform(rng)).min(self.ceiling),
        });
        let prob = prob_prior.fixed().or(prob).unwrap_or_else(|| {
            let ridge = self.table.as_ref().map(|table| table.ridge(radius));
            let near_ridge = ridge.map(|at| logistic(at.centre + 2.0 * at.spread * normal(rng)));
            near_ridge
                .filter(|&prob| prob::log_prior(prob_prior, prob).is_finite())
                .unwrap_or_else(|| prob_prior.start_near(0.5 * uniform(rng), uniform(rng)))
        });
        Disc { radius, prob }
    }
}

impl Sampler for DiscSampler {
    type Kernel = Disc;

    fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    fn prepare(&mut self, deadline: Instant) -> Result<bool> {
        let Some(surface) = &mut self.surface else {
            return Ok(true);
        };
        let pattern = &self.pattern;
        if !surface.survey(pattern, &self.lambda, deadline)? {
            return Ok(false);
        }
        let mut neighbours = Neighbours::default();
        let pairs = neighbours.pair_distances(pattern, surface.range[1])?;
        self.table = Some(Table::new(surface, &self.prior, pairs, pattern.len()));

        // The hardcore radius mixes well under Gibbs, and so does the intensity if few are thinned.
        let primary = surface.hardcore_intensity() * pattern.window.volume();
        let few_thinned = primary < FEW_PRIMARY * pattern.len() as f64;
        if self.method == Method::Auto && self.prior.is_hardcore() && few_thinned {
            self.method = Method::Gibbs;
        }
        self.surface = None;
        Ok(true)
    }

    fn start(&self, init: Init, mut rng: Rng, work: &mut Workspace) -> Result<State<Disc>> {
        let kernel = self.disperse(init.kernel, &mut rng);
        let exact =
            self.table.as_ref().is_some_and(|table| kernel.radius <= table.largest_radius());
        let state = start::state(self, &self.lambda, init, kernel, rng)?;
        start::settle(&self.pattern, &self.lambda, init, exact, state, work)
    }

    fn admits(&self, state: &State<Disc>) -> bool {
        let Disc { radius, prob } = state.kernel;
        let log_prior = self.lambda.log_density(state.lambda)
            + self.prior.log_density(&state.kernel)
            + prob::log_prior(&self.prior.prob, prob);
        log_prior.is_finite() && 0.0 < radius && radius <= self.ceiling
    }

    fn iterate(
        &self,
        state: &mut State<Disc>,
        warming_up: bool,
        work: &mut Workspace,
    ) -> Result<()> {
        let Some(table) = self.table.as_ref().filter(|_| self.method != Method::Gibbs) else {
            return self.gibbs_sweep(state, 0.0, work);
        };
        // Each sweep keeps the radius within its own range, and the two ranges overlap.
        let limit = table.largest_radius();
        if limit < self.ceiling && state.kernel.radius > HANDOVER * limit {
            self.gibbs_sweep(state, HANDOVER * limit, work)?;
        }
        if state.kernel.radius <= limit {
            self.collapsed_sweep(state, table, warming_up, work)?;
        }
        Ok(())
    }
}

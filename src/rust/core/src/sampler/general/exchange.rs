//! The kernel and the level together, with no thinned events and no areas.
//!
//! The birth times keep their readings on the [`Clock`], and the radii their quantiles below the
//! nearest younger point. Let g and g' be the rates at which survivors arrive, by place and
//! reading, before and after. The acceptance ratio has the factor `exp(-integral of (g' - g))`,
//! which is unknown. So we draw a Poisson process of *witnesses* at the rate `g + 2 g'`. The reverse
//! move would draw them at `g' + 2 g`, and the ratio of those two densities cancels that factor
//! exactly. It leaves `(g' + 2 g) / (g + 2 g')` for each witness.

use super::clock::Clock;
use super::shade::Shade;
use super::walk::{Step, LEVEL};
use super::KernelPrior;
use crate::error::Result;
use crate::geometry::{Point, Window};
use crate::model::Kernel;
use crate::random::{accept, normal, poisson, uniform, Rng};
use crate::sampler::admissible;
use crate::sampler::gibbs::check_candidates;
use crate::sampler::member::Member;

/// The weights of the old rate and the new in that of the witnesses. They must differ by one.
const WEIGHTS: [f64; 2] = [1.0, 2.0];

/// What a member would become.
struct Proposed<K> {
    kernel: K,
    lambda: f64,
    times: Vec<f64>,
    radii: Vec<f64>,
}

/// The members share the free parameters. Their counts of thinned events are stale afterwards.
pub fn update<K: Kernel>(members: &mut [Member<K>], prior: &KernelPrior) -> Result<()> {
    let mut rng = members[0].state.rng.clone();
    let step = Step::new(prior, &mut rng);
    let spread = (members.len() as f64).powf(-0.5);
    let [first, second, third, _] = step.shifts(members[0].state, 0.0);
    let shift = |kernel: &K| prior.shift(kernel, [first, second, third]);
    let kernel = &members[0].state.kernel;
    let mut log_ratio = prior.log_density(&shift(kernel)) - prior.log_density(kernel);

    let mut proposals = Vec::new();
    for member in members.iter_mut() {
        let (kernel, rise) = (
            shift(&member.state.kernel),
            step.shifts(member.state, spread * normal(&mut rng))[LEVEL],
        );
        if log_ratio.is_finite() && prior.log_density(&kernel).is_finite() {
            let (proposed, term) = member.propose(kernel, rise)?;
            log_ratio += term;
            proposals.push(proposed);
        }
    }
    if log_ratio.is_finite() && proposals.len() == members.len() {
        let mut witnessed = members.iter().zip(&proposals);
        log_ratio = witnessed
            .try_fold(log_ratio, |sum, (m, to)| Some(sum + m.witness(to, &mut rng)?))
            .unwrap_or(f64::NAN);
        if accept(log_ratio, &mut rng) {
            for (Member { state, .. }, to) in members.iter_mut().zip(proposals) {
                (state.kernel, state.lambda, state.times, state.radii) =
                    (to.kernel, to.lambda, to.times, to.radii);
            }
        }
    }
    members[0].state.rng = rng;
    Ok(())
}

impl<K: Kernel> Member<'_, K> {
    /// Also returns the log ratio of the level's prior and of the terms at the observed points.
    fn propose(&mut self, kernel: K, rise: f64) -> Result<(Proposed<K>, f64)> {
        let (prior, from) = (self.level_prior(), self.state.lambda);
        let lambda = if prior.is_free() { from * rise.exp() } else { from };
        let mut log_ratio = prior.on_log_scale(lambda.ln()).0 - prior.on_log_scale(from.ln()).0;

        let [old, new] = [from, lambda].map(|lambda| Clock::new(self, lambda));
        let mut times = self.state.times.clone();
        for time in &mut times {
            let moved = new.time(old.read(*time));
            log_ratio += (lambda * new.pace(moved) / (from * old.pace(*time))).ln();
            *time = moved;
        }
        let mut radii = vec![kernel.reach(); times.len()];
        log_ratio += if K::OWN_RADII {
            self.carry_radii(&kernel, &mut radii)?
        } else {
            Shade::new(&self.site.pattern, &kernel, &times, &[]).log_escapes()
                - Shade::of(self).log_escapes()
        };
        Ok((Proposed { kernel, lambda, times, radii }, log_ratio))
    }

    /// Writes the new radii, and returns the log ratio of their density with its Jacobian.
    fn carry_radii(&mut self, kernel: &K, radii: &mut [f64]) -> Result<f64> {
        let (old, neighbours) = (&self.state.kernel, &mut self.work.neighbours);
        let horizon = old.reach().max(kernel.reach());
        neighbours.find_points(&self.site.pattern, horizon)?;
        let mut log_ratio = 0.0;
        for (point, radius) in radii.iter_mut().enumerate() {
            let ceiling = admissible::largest_radius(&self.state.times, neighbours, point, horizon);
            let [before, after] = [old, kernel].map(|kernel| kernel.radius_cdf(ceiling));
            let share = (old.radius_cdf(self.state.radii[point]) / before).clamp(0.0, 1.0);
            *radius = kernel.radius_quantile(share * after).min(ceiling);
            log_ratio += (after / before).ln();
        }
        Ok(log_ratio)
    }

    /// The log ratio at the witnesses. None if there would be too many in either direction.
    fn witness(&self, to: &Proposed<K>, rng: &mut Rng) -> Option<f64> {
        let (pattern, weights) = (&self.site.pattern, self.work.weights.as_ref());
        let shades = [Shade::of(self), Shade::new(pattern, &to.kernel, &to.times, &to.radii)];
        let levels = [self.state.lambda, to.lambda];
        let clocks = levels.map(|lambda| Clock::new(self, lambda));
        let candidates = levels.map(|lambda| self.candidates() * lambda / levels[0]);
        check_candidates(candidates[0].max(candidates[1])).ok()?;
        let shape = |place: &Point<2>| weights.map_or(1.0, |w| w.at(place) / w.largest);

        let mut log_ratio = 0.0;
        for (own, other) in [(0, 1), (1, 0)] {
            for _ in 0..poisson(WEIGHTS[own] * candidates[own], rng) as usize {
                let (place, time) = (pattern.window.draw(rng), uniform(rng));
                let luck = uniform(rng) / shape(&place);
                let escape = if luck < 1.0 { shades[own].escape(&place, time, luck) } else { 0.0 };
                if escape > luck {
                    let other_time = clocks[other].time(clocks[own].read(time));
                    let mut rates = [0.0; 2];
                    rates[own] = levels[own] * clocks[own].pace(time) * escape;
                    rates[other] = levels[other]
                        * clocks[other].pace(other_time)
                        * shades[other].escape(&place, other_time, 0.0);
                    let forward = WEIGHTS[0] * rates[0] + WEIGHTS[1] * rates[1];
                    log_ratio += ((WEIGHTS[0] * rates[1] + WEIGHTS[1] * rates[0]) / forward).ln();
                }
            }
        }
        Some(log_ratio)
    }
}

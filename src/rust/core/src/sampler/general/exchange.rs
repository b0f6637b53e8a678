//! The kernel and the level together, with no thinned events.
//!
//! The birth times keep their readings on the [`Clock`], and the radii their quantiles below the
//! nearest younger point. Beyond an open edge the primary events are held, and meet new fates. The
//! change in the open volume is found exactly where that is cheap, and otherwise by witnesses.

use super::clock::Clock;
use super::leap::Leaps;
use super::scene::Scene;
use super::walk::{Step, LEVEL};
use super::{Exposure, KernelPrior};
use crate::error::Result;
use crate::geometry::Window;
use crate::model::Kernel;
use crate::random::{accept, normal, poisson, uniform, Rng};
use crate::sampler::admissible;
use crate::sampler::gibbs::check_candidates;
use crate::sampler::member::Member;
use crate::sampler::open::Primary;
use crate::sampler::witness::{testimony, WEIGHTS};

/// Witnesses are cheaper than exact areas while there are fewer candidates than this to a point.
const FEW_CANDIDATES: f64 = 25.0;

/// A change to the coordinates of a kernel, and to the log level of each member.
pub struct Move {
    pub shifts: [f64; 3],
    pub rises: Vec<f64>,
    /// The log of the reverse over the forward density.
    pub log_ratio: f64,
    /// Whether it is too long for witnesses.
    pub far: bool,
}

/// What a member is, and what it would become.
struct Change<'a, K, const D: usize> {
    scenes: [Scene<'a, K, D>; 2],
    outside: Vec<Primary<D>>,
    exposure: Option<f64>,
}

/// The members share the free parameters. Their counts of thinned events are stale afterwards.
pub fn walk<K: Kernel, const D: usize>(
    members: &mut [Member<K, D>],
    prior: &KernelPrior,
) -> Result<()> {
    let mut rng = members[0].state.rng.clone();
    let step = Step::new(prior, &mut rng);
    let spread = (members.len() as f64).powf(-0.5);
    let [first, second, third, _] = step.shifts(members[0].state, 0.0);
    let rise = |member: &Member<K, D>| step.shifts(member.state, spread * normal(&mut rng))[LEVEL];
    let rises = members.iter().map(rise).collect();
    let proposal = Move { shifts: [first, second, third], rises, log_ratio: 0.0, far: false };
    attempt(members, prior, &proposal, rng)
}

/// As [`walk`], but to anywhere that a pilot run has been.
pub fn leap<K: Kernel, const D: usize>(
    members: &mut [Member<K, D>],
    prior: &KernelPrior,
    leaps: &Leaps,
) -> Result<()> {
    let mut rng = members[0].state.rng.clone();
    let proposal = leaps.draw(prior.coordinates(members[0].state.kernel.parameters()), &mut rng);
    attempt(members, prior, &proposal, rng)
}

fn attempt<K: Kernel, const D: usize>(
    members: &mut [Member<K, D>],
    prior: &KernelPrior,
    proposal: &Move,
    mut rng: Rng,
) -> Result<()> {
    let kernel = &members[0].state.kernel;
    let mut log_ratio = proposal.log_ratio
        + prior.log_density(&prior.shift(kernel, proposal.shifts))
        - prior.log_density(kernel);
    let mut changes = Vec::new();
    for (member, &rise) in members.iter_mut().zip(&proposal.rises) {
        let kernel = prior.shift(&member.state.kernel, proposal.shifts);
        if log_ratio.is_finite() && prior.log_density(&kernel).is_finite() {
            if let Some((change, term)) = member.propose(kernel, rise, &mut rng)? {
                log_ratio += term;
                changes.push(change);
            }
        }
    }
    if log_ratio.is_finite() && changes.len() == members.len() {
        for (member, change) in members.iter_mut().zip(&mut changes) {
            log_ratio += member.weigh_volume(change, proposal.far, &mut rng)?;
        }
        if accept(log_ratio, &mut rng) {
            members.iter_mut().zip(changes).for_each(|(member, change)| member.adopt(change));
        }
    }
    members[0].state.rng = rng;
    Ok(())
}

impl<'a, K: Kernel, const D: usize> Member<'a, K, D> {
    /// Also returns the log ratio of the level's prior and of the terms at the observed points.
    /// None if the prior rules the level out, or it would need too many events.
    fn propose(
        &mut self,
        kernel: K,
        rise: f64,
        rng: &mut Rng,
    ) -> Result<Option<(Change<'a, K, D>, f64)>> {
        let (prior, from) = (self.level_prior(), self.state.lambda);
        let lambda = if prior.is_free() { from * rise.exp() } else { from };
        let mut log_ratio = prior.on_log_scale(lambda.ln()).0 - prior.on_log_scale(from.ln()).0;
        let candidates = self.candidates().max(self.candidates_outside()) * lambda / from;
        if !log_ratio.is_finite() || check_candidates(candidates).is_err() {
            return Ok(None);
        }

        let [old, new] = [from, lambda].map(|lambda| Clock::new(self, lambda));
        let mut times = self.state.times.clone();
        log_ratio += old.carry(&new, &mut times) + times.len() as f64 * (lambda / from).ln();
        let mut radii = vec![kernel.reach(); times.len()];
        if K::OWN_RADII {
            log_ratio += self.carry_radii(&kernel, &mut radii)?;
        }

        let state = &*self.state;
        let (old_times, old_radii) = (state.times.clone(), state.radii.clone());
        let mut scenes = [
            Scene::new(self.site, state.kernel.clone(), from, old_times, old_radii),
            Scene::new(self.site, kernel, lambda, times, radii),
        ];
        let outside = self.carry_outside(&scenes[1].shade(), lambda, rng);
        scenes[0].admit(&self.work.outside.events)?;
        scenes[1].admit(&outside)?;
        log_ratio += scenes[1].log_escapes() - scenes[0].log_escapes();
        Ok(Some((Change { scenes, outside, exposure: None }, log_ratio)))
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

    /// The log ratio for the volume that is open. The choice of method treats both scenes alike.
    fn weigh_volume(&mut self, change: &mut Change<K, D>, far: bool, rng: &mut Rng) -> Result<f64> {
        let [from, to] = &change.scenes;
        let candidates = self.candidates() * (to.lambda / from.lambda).max(1.0);
        let many = candidates > FEW_CANDIDATES * self.site.observed as f64;
        if !(D == 1 || far || many) || !change.scenes.iter().all(Exposure::is_affordable) {
            return Ok(self.witness(&change.scenes, rng));
        }
        let (exposure, weights) = (&mut self.work.exposure, self.work.weights.as_ref());
        let before = exposure.known.map_or_else(|| exposure.find(from, weights), Ok)?;
        let after = exposure.find(to, weights)?;
        (exposure.known, change.exposure) = (Some(before), Some(after));
        Ok(from.lambda * before - to.lambda * after)
    }

    /// Rates are by place and by reading of the clock.
    fn witness(&self, scenes: &[Scene<K, D>; 2], rng: &mut Rng) -> f64 {
        let shades = [0, 1].map(|k| scenes[k].shade());
        let levels = [0, 1].map(|k| scenes[k].lambda);
        let clocks = levels.map(|lambda| Clock::new(self, lambda));
        let mut log_ratio = 0.0;
        for (own, other) in [(0, 1), (1, 0)] {
            let expected = WEIGHTS[own] * self.candidates() * levels[own] / levels[0];
            for _ in 0..poisson(expected, rng) as usize {
                let (place, time) = (self.site.pattern.window.draw(rng), uniform(rng));
                let luck = uniform(rng) / self.relative_shape(&place);
                let escape = if luck < 1.0 { shades[own].escape(&place, time, luck) } else { 0.0 };
                if escape > luck {
                    let other_time = clocks[other].time(clocks[own].read(time));
                    let mut rates = [0.0; 2];
                    rates[own] = levels[own] * clocks[own].pace(time) * escape;
                    rates[other] = levels[other]
                        * clocks[other].pace(other_time)
                        * shades[other].escape(&place, other_time, 0.0);
                    log_ratio += testimony(rates);
                }
            }
        }
        log_ratio
    }

    fn adopt(&mut self, Change { scenes: [_, mut to], outside, exposure }: Change<K, D>) {
        to.times.truncate(self.site.observed);
        to.radii.truncate(self.site.observed);
        let state = &mut *self.state;
        (state.kernel, state.lambda, state.times, state.radii) =
            (to.kernel, to.lambda, to.times, to.radii);
        (self.work.outside.events, self.work.exposure.known) = (outside, exposure);
    }
}

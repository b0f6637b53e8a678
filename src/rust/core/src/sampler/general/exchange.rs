//! The kernel and the level together, with no thinned events.
//!
//! The birth times keep their readings on the [`Clock`], and the radii their quantiles below the
//! nearest younger point. Beyond an open edge the primary events are held, and meet new fates. The
//! change in the open volume is found exactly where that is cheap, and otherwise by witnesses.

use super::clock::Clock;
use super::scene::Scene;
use super::walk::{Step, LEVEL};
use super::{Exposure, KernelPrior};
use crate::error::Result;
use crate::model::Kernel;
use crate::random::{accept, normal, Rng};
use crate::sampler::admissible;
use crate::sampler::gibbs::check_candidates;
use crate::sampler::member::Member;
use crate::sampler::open::Primary;

/// Witnesses are cheaper than exact areas while there are fewer candidates than this to a point.
const FEW_CANDIDATES: f64 = 25.0;

/// A new kernel for each member, and a change to its log level.
pub struct Move<K> {
    pub kernels: Vec<K>,
    pub rises: Vec<f64>,
    /// Of the kernel's prior, and of the reverse over the forward density.
    pub log_ratio: f64,
    /// Whether it is too long for witnesses.
    pub far: bool,
}

impl<K: Kernel> Move<K> {
    /// By a symmetric change to the coordinates of the kernel.
    pub fn shifted<const D: usize>(
        members: &[Member<K, D>],
        prior: &KernelPrior,
        shifts: [f64; 3],
        rises: Vec<f64>,
    ) -> Self {
        let kernels: Vec<K> =
            members.iter().map(|m| prior.shift(&m.state.kernel, shifts)).collect();
        let log_ratio = if kernels.iter().all(|kernel| prior.log_density(kernel).is_finite()) {
            prior.log_density(&kernels[0]) - prior.log_density(&members[0].state.kernel)
        } else {
            f64::NEG_INFINITY
        };
        Self { kernels, rises, log_ratio, far: false }
    }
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
    members[0].state.rng = rng;
    attempt(members, Move::shifted(members, prior, [first, second, third], rises)).map(drop)
}

/// Decides, and returns the whole log ratio.
pub fn attempt<K: Kernel, const D: usize>(
    members: &mut [Member<K, D>],
    Move { kernels, rises, mut log_ratio, far }: Move<K>,
) -> Result<f64> {
    let (mut rng, mut changes) = (members[0].state.rng.clone(), Vec::new());
    for ((member, kernel), rise) in members.iter_mut().zip(kernels).zip(rises) {
        if !log_ratio.is_finite() {
            break;
        }
        let Some((change, term)) = member.propose(kernel, rise, &mut rng)? else {
            log_ratio = f64::NEG_INFINITY;
            break;
        };
        log_ratio += term;
        changes.push(change);
    }
    if log_ratio.is_finite() {
        for (member, change) in members.iter_mut().zip(&mut changes) {
            log_ratio += member.weigh_volume(change, far, &mut rng)?;
        }
        if accept(log_ratio, &mut rng) {
            members.iter_mut().zip(changes).for_each(|(member, change)| member.adopt(change));
        }
    }
    members[0].state.rng = rng;
    Ok(log_ratio)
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
        let many = candidates > FEW_CANDIDATES * self.site.pattern.len() as f64;
        if !(D == 1 || far || many) || !change.scenes.iter().all(Exposure::is_affordable) {
            return Ok(self.call_witnesses(&change.scenes, rng));
        }
        let (exposure, weights) = (&mut self.work.exposure, self.work.weights.as_ref());
        let before = exposure.known.map_or_else(|| exposure.find(from, weights), Ok)?;
        let after = exposure.find(to, weights)?;
        (exposure.known, change.exposure) = (Some(before), Some(after));
        Ok(from.lambda * before - to.lambda * after)
    }

    fn adopt(&mut self, Change { scenes: [_, mut to], outside, exposure }: Change<K, D>) {
        to.times.truncate(self.site.pattern.len());
        to.radii.truncate(self.site.pattern.len());
        let state = &mut *self.state;
        (state.kernel, state.lambda, state.times, state.radii) =
            (to.kernel, to.lambda, to.times, to.radii);
        (self.work.outside.events, self.work.exposure.known) = (outside, exposure);
    }
}

//! The sampler for any kernel, and for observed birth times. It needs no areas.
//!
//! The birth times, the radii and the intensity are updated given the thinned events, as in the
//! paper. The kernel and the level then move together without them, by the exchange update.

mod clock;
mod exchange;
mod latent;
mod parameters;
mod shade;
mod walk;

pub use latent::Shadows;
pub use parameters::KernelPrior;

use super::member::Member;
use super::{admissible, start, Init, Joint, Method, Phase, Population, Sampler, Site, Workspace};
use crate::error::{ensure, Result};
use crate::model::{Kernel, Prior};
use crate::random::uniform;
use shade::Shade;

/// Exchange updates to an iteration.
const EXCHANGES: usize = 3;
/// How often a start may halve its radius to find a state that the pattern allows.
const MAX_HALVINGS: usize = 40;

pub struct GeneralSampler<K> {
    sites: Vec<Site>,
    /// Any kernel of the right kind.
    kernel: K,
    prior: KernelPrior,
    /// If given, each site has its own value of the parameter [`Kernel::SIZE`].
    population: Option<Population>,
    method: Method,
}

impl<K: Kernel> GeneralSampler<K> {
    pub fn new(
        sites: Vec<Site>,
        kernel: K,
        mut prior: KernelPrior,
        population: Option<Population>,
        mut method: Method,
    ) -> Result<Self> {
        ensure(!sites.is_empty(), "There must be a pattern.")?;
        if let Some(population) = population {
            prior.parameters[K::SIZE] = population.wide_prior();
        }
        if !sites.iter().all(Site::can_collapse) {
            method = Method::Gibbs;
        }
        Ok(Self { sites, kernel, prior, population, method })
    }

    /// Calls `update` for the parameters that all members share, and then for each one's own. In
    /// the prior that it gets, all others are fixed.
    fn for_each_move(
        &self,
        members: &mut [Member<K>],
        population: [f64; 2],
        mut update: impl FnMut(&mut [Member<K>], &KernelPrior) -> Result<()>,
    ) -> Result<()> {
        if self.population.is_none() {
            return update(members, &self.prior);
        }
        let mut shared = self.prior;
        shared.parameters[K::SIZE] = Prior::default();
        update(members, &shared)?;
        let mut own = KernelPrior { parameters: Default::default(), ..self.prior };
        own.parameters[K::SIZE] = Population::radius_prior(population);
        members.chunks_mut(1).try_for_each(|member| update(member, &own))
    }

    /// A kernel for each site. Its lengths shrink by `scale`, as far as their priors allow.
    fn disperse(&self, inits: &mut [Init], scale: f64) -> Vec<K> {
        let mut kernels: Vec<K> = Vec::new();
        for (Site { pattern, .. }, Init { kernel: given, rng, .. }) in self.sites.iter().zip(inits)
        {
            let shares = [(); 3].map(|()| uniform(rng));
            let guess = self.kernel.guess(scale * pattern.spacing, shares);
            let mut values: [f64; 3] = std::array::from_fn(|k| {
                let prior = self.prior.parameters[k];
                let near = || match prior.start_near(guess[k], shares[k]) {
                    value if scale < 1.0 && k == K::SIZE && value > guess[k] => {
                        guess[k].max(prior.lower + scale * (value - prior.lower))
                    }
                    value => value,
                };
                prior.fixed().or(given[k]).unwrap_or_else(near)
            });
            if let Some(first) = kernels.first() {
                let size = values[K::SIZE];
                values = first.parameters();
                values[K::SIZE] = if self.population.is_some() { size } else { values[K::SIZE] };
            }
            kernels.push(self.kernel.with(values));
        }
        kernels
    }

    /// None if the pattern rules the kernels out.
    fn try_start(
        &self,
        inits: &[Init],
        kernels: Vec<K>,
        work: &mut Workspace,
    ) -> Result<Option<Joint<K>>> {
        let Ok(mut joint) = start::joint(self, self.population.as_ref(), inits, kernels) else {
            return Ok(None);
        };
        for (mut member, init) in work.members(&self.sites, &mut joint.sites).into_iter().zip(inits)
        {
            let possible = admissible::draw_radii(&mut member)?;
            if !possible || !Shade::of(&member).log_escapes().is_finite() {
                return Ok(None);
            }
            start::settle(&mut member, init, false)?;
        }
        Ok(Some(joint))
    }
}

impl<K: Kernel> Sampler for GeneralSampler<K> {
    type Kernel = K;

    fn sites(&self) -> &[Site] {
        &self.sites
    }

    fn kernel(&self) -> K {
        self.kernel.clone()
    }

    fn start(&self, mut inits: Vec<Init>, work: &mut Workspace) -> Result<Joint<K>> {
        for halvings in 0..MAX_HALVINGS {
            let kernels = self.disperse(&mut inits, 0.5_f64.powi(halvings as i32));
            if let Some(joint) = self.try_start(&inits, kernels, work)? {
                return Ok(joint);
            }
        }
        Err(start::ruled_out())
    }

    fn admits(&self, joint: &Joint<K>) -> bool {
        let first = joint.sites[0].kernel.parameters();
        joint.sites.iter().all(|state| {
            let own = state.kernel.parameters();
            let agrees =
                |k: usize| own[k] == first[k] || (k == K::SIZE && self.population.is_some());
            let allowed = |k: usize| self.prior.parameters[k].log_density(own[k]).is_finite();
            (0..3).all(|k| agrees(k) && allowed(k))
                && self.prior.log_density(&state.kernel).is_finite()
        })
    }

    fn iterate(&self, joint: &mut Joint<K>, phase: Phase, work: &mut Workspace) -> Result<()> {
        let members = &mut work.members(&self.sites, &mut joint.sites);
        if let Some(prior) = &self.population {
            prior.update(&mut joint.population, members);
        }
        if self.method != Method::Gibbs {
            for _ in 0..EXCHANGES {
                self.for_each_move(members, joint.population, exchange::update)?;
            }
        }
        for member in members.iter_mut() {
            member.draw_thinned()?;
            member.update_latent()?;
            member.update_intensity_given_thinned(phase)?;
        }
        // Given the radii, the parameters of their distribution cost next to nothing.
        if self.method == Method::Gibbs || K::OWN_RADII {
            self.for_each_move(members, joint.population, |members, prior| {
                parameters::update(members, prior);
                Ok(())
            })?;
        }
        if phase.warming_up {
            members.iter_mut().for_each(|member| walk::learn(member.state, &self.prior, phase));
        }
        Ok(())
    }
}

//! Any kernel with its prior, and how the sites share it.

use super::KernelPrior;
use crate::error::Result;
use crate::model::{Kernel, Prior};
use crate::random::uniform;
use crate::sampler::member::Member;
use crate::sampler::{start, Init, Joint, Population, Sampler, Site, Workspace};

/// How often a start may halve its radius to find a state that the pattern allows.
const MAX_HALVINGS: i32 = 40;

pub struct KernelModel<K> {
    /// Any kernel of the right kind.
    pub kernel: K,
    pub prior: KernelPrior,
    /// If given, each site has its own value of the parameter [`Kernel::SIZE`].
    pub population: Option<Population>,
}

impl<K: Kernel> KernelModel<K> {
    pub fn new(kernel: K, mut prior: KernelPrior, population: Option<Population>) -> Self {
        if let Some(population) = population {
            prior.parameters[K::SIZE] = population.wide_prior();
        }
        Self { kernel, prior, population }
    }

    /// Calls `update` for the parameters that all members share, and then for each one's own. In
    /// the prior that it gets, all others are fixed.
    pub(in crate::sampler) fn for_each_move<const D: usize>(
        &self,
        members: &mut [Member<K, D>],
        population: [f64; 2],
        mut update: impl FnMut(&mut [Member<K, D>], &KernelPrior) -> Result<()>,
    ) -> Result<()> {
        if self.population.is_none() {
            return update(members, &self.prior);
        }
        let mut shared = self.prior;
        shared.parameters[K::SIZE] = Prior::default();
        update(members, &shared)?;
        let mut own = self.prior.all_fixed();
        own.parameters[K::SIZE] = Population::radius_prior(population);
        members.chunks_mut(1).try_for_each(|member| update(member, &own))
    }

    /// A kernel for each site. Its lengths shrink by `scale`, as far as their priors allow.
    fn disperse<const D: usize>(
        &self,
        sites: &[Site<D>],
        inits: &mut [Init],
        scale: f64,
    ) -> Vec<K> {
        let mut kernels: Vec<K> = Vec::new();
        for (Site { pattern, .. }, Init { kernel: given, rng, .. }) in sites.iter().zip(inits) {
            let shares = [(); 3].map(|()| uniform(rng));
            let guess = self.kernel.guess(scale * pattern.spacing, shares);
            let mut values: [f64; 3] = std::array::from_fn(|k| {
                let prior = self.prior.parameters[k];
                let near = || match prior.start_near(guess[k], shares[k]) {
                    value if scale < 1.0 && (k == K::SIZE || K::OWN_RADII) && value > guess[k] => {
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

    /// `arrange` completes a member's latent variables, and says whether its pattern allows them.
    pub(in crate::sampler) fn start<const D: usize>(
        &self,
        sampler: &impl Sampler<D, Kernel = K>,
        mut inits: Vec<Init>,
        work: &mut Workspace<D>,
        arrange: impl Fn(&mut Member<K, D>) -> Result<bool>,
    ) -> Result<Joint<K>> {
        'attempts: for halvings in 0..MAX_HALVINGS {
            let kernels = self.disperse(sampler.sites(), &mut inits, 0.5_f64.powi(halvings));
            let Ok(mut joint) = start::joint(sampler, self.population.as_ref(), &inits, kernels)
            else {
                continue;
            };
            let members = work.members(sampler.sites(), &mut joint.sites);
            for (mut member, init) in members.into_iter().zip(&inits) {
                member.check_reach()?;
                if !arrange(&mut member)? {
                    continue 'attempts;
                }
                start::settle_trend(&mut member, init)?;
            }
            return Ok(joint);
        }
        Err(start::ruled_out())
    }

    pub fn admits(&self, joint: &Joint<K>) -> bool {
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
}

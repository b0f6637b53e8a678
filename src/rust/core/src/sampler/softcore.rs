//! The samplers of the softcore model, in which each point has its own radius.

use super::member::Member;
use super::{admissible, collapsed, gibbs, start};
use super::{Init, Joint, Method, Phase, Population, Sampler, Site, Workspace};
use crate::error::{ensure, Result};
use crate::model::{Prior, Softcore, SoftcorePrior};
use crate::random::{between, uniform, Rng};

/// Thinned events are the cheaper way to the birth times and the radii while there are fewer
/// candidates than this to a point.
const FEW_CANDIDATES: f64 = 30.0;

pub struct SoftcoreSampler {
    sites: Vec<Site>,
    prior: SoftcorePrior,
    /// If given, each site has its own upper limit.
    population: Option<Population>,
    method: Method,
    closest: f64,
    /// For each site, the largest radius for which exact areas are affordable.
    horizons: Vec<f64>,
}

impl SoftcoreSampler {
    pub fn new(
        sites: Vec<Site>,
        mut prior: SoftcorePrior,
        population: Option<Population>,
        mut method: Method,
    ) -> Result<Self> {
        prior.max = population.map_or(prior.max, |population| population.wide_prior());
        let patterns = || sites.iter().map(|site| &site.pattern);
        let closest =
            patterns().map(|pattern| pattern.closest_distance()).fold(f64::INFINITY, f64::min);
        ensure(
            !sites.is_empty()
                && prior.min.lower < closest.min(prior.max.upper)
                && prior.width_power.is_finite(),
            "The priors allow no limits of the radii that the pattern allows too.",
        )?;
        let horizons =
            patterns().map(|pattern| collapsed::largest_radius(pattern, prior.max.upper)).collect();
        if !sites.iter().all(Site::can_collapse) {
            method = Method::Gibbs;
        }
        Ok(Self { sites, prior, population, method, closest, horizons })
    }

    /// The limits that one update moves: all that are shared, and then each site's own. The
    /// update gets its members, their prior, and the horizon of the upper limit if that moves.
    fn for_each_move(
        &self,
        members: &mut [Member<Softcore>],
        population: [f64; 2],
        mut update: impl FnMut(&mut [Member<Softcore>], &SoftcorePrior, Option<f64>) -> Result<()>,
    ) -> Result<()> {
        let (first, mut shared) = (members[0].state.kernel, self.prior);
        if self.population.is_some() {
            shared.max = Prior::at(first.max);
        }
        if shared.min.is_free() || shared.max.is_free() {
            let horizon = self.horizons.iter().copied().reduce(f64::min);
            update(members, &shared, horizon.filter(|_| shared.max.is_free()))?;
        }
        if self.population.is_some() {
            let min = Prior::at(members[0].state.kernel.min);
            let own =
                SoftcorePrior { min, max: Population::radius_prior(population), ..self.prior };
            for (member, &horizon) in members.chunks_mut(1).zip(&self.horizons) {
                update(member, &own, Some(horizon))?;
            }
        }
        Ok(())
    }

    fn collapsed_sweep(
        &self,
        members: &mut [Member<Softcore>],
        population: [f64; 2],
        phase: Phase,
    ) -> Result<()> {
        for member in members.iter_mut() {
            let cheap = member.candidates() < FEW_CANDIDATES * member.site.pattern.len() as f64;
            if self.method == Method::Auto && cheap {
                update_latent_by_gibbs(member)?;
            } else {
                member.update_birth_times()?;
                member.update_radii()?;
            }
            member.update_trend(phase)?;
            member.hold()?;
            member.update_gaps();
        }
        self.for_each_move(members, population, |members, prior, horizon| {
            collapsed::update_limits(members, prior, horizon, phase)
        })?;
        members.iter_mut().for_each(Member::release);
        Ok(())
    }

    fn disperse_max(&self, site: &Site, given: Option<f64>, floor: f64, rng: &mut Rng) -> f64 {
        let (prior, spacing) = (&self.prior.max, site.pattern.spacing);
        prior.fixed().or(given).unwrap_or_else(|| {
            match prior.start_near(spacing * between(0.25, 1.75, rng), uniform(rng)) {
                max if max > floor => max,
                _ => between(floor, prior.upper.min(floor + spacing), rng),
            }
        })
    }

    fn disperse(&self, inits: &mut [Init]) -> Vec<Softcore> {
        let prior = &self.prior.min;
        let min = prior.fixed().or(inits[0].kernel[0]);
        let floor = min.unwrap_or(prior.lower);
        let mut maxima: Vec<f64> = (self.sites.iter().zip(inits.iter_mut()))
            .map(|(site, init)| self.disperse_max(site, init.kernel[1], floor, &mut init.rng))
            .collect();
        if self.population.is_none() {
            maxima = vec![maxima[0]; maxima.len()];
        }
        let ceiling = maxima.iter().copied().fold(self.closest.min(prior.upper), f64::min);
        let min = min.unwrap_or_else(|| between(floor, ceiling, &mut inits[0].rng));
        maxima.into_iter().map(|max| Softcore { min, max }).collect()
    }
}

fn update_latent_by_gibbs(member: &mut Member<Softcore>) -> Result<()> {
    member.draw_thinned()?;
    member.update_birth_times_given_thinned()?;
    member.work.gibbs.update_radii(&member.work.neighbours, member.state);
    Ok(())
}

impl Sampler for SoftcoreSampler {
    type Kernel = Softcore;

    fn sites(&self) -> &[Site] {
        &self.sites
    }

    fn kernel(&self) -> Softcore {
        Softcore::default()
    }

    fn start(&self, mut inits: Vec<Init>, work: &mut Workspace) -> Result<Joint<Softcore>> {
        let kernels = self.disperse(&mut inits);
        let mut joint = start::joint(self, self.population.as_ref(), &inits, kernels)?;
        let members = work.members(&self.sites, &mut joint.sites);
        for ((mut member, init), &horizon) in members.into_iter().zip(&inits).zip(&self.horizons) {
            admissible::draw_radii(&mut member)?;
            let exact = member.state.kernel.max <= horizon;
            start::settle(&mut member, init, exact)?;
        }
        Ok(joint)
    }

    fn admits(&self, joint: &Joint<Softcore>) -> bool {
        let first = joint.sites[0].kernel;
        joint.sites.iter().map(|state| state.kernel).all(|kernel| {
            let shared = kernel.min == first.min && (self.population.is_some() || kernel == first);
            shared && self.prior.log_density(&kernel).is_finite() && kernel.min < self.closest
        })
    }

    fn iterate(
        &self,
        joint: &mut Joint<Softcore>,
        phase: Phase,
        work: &mut Workspace,
    ) -> Result<()> {
        let members = &mut work.members(&self.sites, &mut joint.sites);
        if let Some(prior) = &self.population {
            prior.update(&mut joint.population, members);
        }
        self.for_each_move(members, joint.population, |members, prior, _| {
            gibbs::update_limits(members, prior);
            Ok(())
        })?;

        // Neither sweep moves an upper limit across its horizon.
        let mut limits = members.iter().map(|member| member.state.kernel.max).zip(&self.horizons);
        if self.method != Method::Gibbs && limits.all(|(max, &horizon)| max <= horizon) {
            return self.collapsed_sweep(members, joint.population, phase);
        }
        // The rest of section 5 of the paper.
        for member in members {
            update_latent_by_gibbs(member)?;
            member.update_intensity_given_thinned(phase)?;
        }
        Ok(())
    }
}

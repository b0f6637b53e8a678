//! The samplers of the hardcore and the probabilistic model, in which a pattern has one radius.

mod group;
mod prepare;

use std::time::Instant;

use super::member::Member;
use super::{collapsed, gibbs, prob, start};
use super::{Init, Joint, Method, Phase, Population, Sampler, Site, Workspace};
use crate::error::{ensure, Result};
use crate::model::{Disc, DiscPrior, Prior};
use group::Group;
use prepare::Preparation;

/// Thinned events are the cheaper way to the birth times while there are fewer candidates than
/// this to a point.
const FEW_CANDIDATES: f64 = 3.0;
/// The share of jumps that are random walks, for a shared radius and for a site's own. The table
/// of the latter knows nothing of the other sites.
const WALK_SHARES: [f64; 2] = [0.08, 0.4];

pub struct DiscSampler {
    sites: Vec<Site>,
    prior: DiscPrior,
    /// If given, each site has its own radius.
    population: Option<Population>,
    method: Method,
    groups: Vec<Group>,
    /// None once the tables are ready.
    preparation: Option<Preparation>,
}

impl DiscSampler {
    pub fn new(
        sites: Vec<Site>,
        mut prior: DiscPrior,
        population: Option<Population>,
        mut method: Method,
    ) -> Result<Self> {
        ensure(!sites.is_empty(), "There must be a pattern.")?;
        prior.radius = population.map_or(prior.radius, |population| population.wide_prior());
        let size = if population.is_some() { 1 } else { sites.len() };
        let groups =
            (0..sites.len()).step_by(size).map(|k| Group::new(&sites, k..k + size, &prior));
        let groups = groups.collect::<Result<Vec<_>>>()?;
        if !sites.iter().all(Site::can_collapse) || groups.iter().any(|group| group.scan.is_none())
        {
            method = Method::Gibbs;
        }
        let preparation = Some(Preparation::default());
        Ok(Self { sites, prior, population, method, groups, preparation })
    }

    /// The prior of one group's kernel, given all else.
    fn group_prior(&self, population: [f64; 2], prob: f64) -> DiscPrior {
        match self.population {
            Some(_) => {
                DiscPrior { radius: Population::radius_prior(population), prob: Prior::at(prob) }
            }
            None => self.prior,
        }
    }

    /// Section 5 of the paper. If `confined`, some group's radius stays above its handover.
    fn gibbs_sweep(
        &self,
        members: &mut [Member<Disc>],
        population: [f64; 2],
        confined: bool,
        phase: Phase,
    ) -> Result<()> {
        for member in members.iter_mut() {
            member.draw_thinned()?;
            member.update_birth_times_given_thinned()?;
            member.update_intensity_given_thinned(phase)?;
        }
        let prior = self.group_prior(population, members[0].state.kernel.prob).radius;
        for group in self.groups.iter().filter(|_| prior.is_free()) {
            let mut others = self.groups.iter().filter(|other| other.sites != group.sites);
            let alone = confined && !others.any(|other| other.is_past_handover(members));
            let floor = if alone { group.handover() } else { 0.0 };
            let range = [floor.max(prior.lower), group.ceiling];
            gibbs::update_radius(&mut members[group.sites.clone()], &prior, range)?;
        }
        if self.prior.prob.is_free() {
            gibbs::update_prob(members, &self.prior.prob)?;
        }
        Ok(())
    }

    fn collapsed_sweep(
        &self,
        members: &mut [Member<Disc>],
        population: &mut [f64; 2],
        phase: Phase,
    ) -> Result<()> {
        for member in members.iter_mut() {
            self.update_birth_times(member, phase)?;
            member.update_trend(phase)?;
            member.hold()?;
            member.update_gaps();
        }
        let prior = self.group_prior(*population, members[0].state.kernel.prob);
        let walk_share = WALK_SHARES[usize::from(self.population.is_some())];
        let mut precision = 0.0;
        for (group, table) in self.groups.iter().filter_map(|g| Some((g, g.table.as_ref()?))) {
            let members = &mut members[group.sites.clone()];
            if prior.radius.is_free() {
                collapsed::jump(members, &prior, table, walk_share, phase)?;
            }
            precision += table.ridge(members[0].state.kernel.radius).spread.powi(-2);
        }
        if self.prior.prob.is_free() {
            collapsed::update_prob(members, &self.prior.prob, precision.powf(-0.5))?;
        }
        if let Some(prior) = &self.population {
            let limits = self.groups.iter().map(Group::limit);
            collapsed::move_population(members, prior, limits, population)?;
        }
        members.iter_mut().for_each(Member::release);
        Ok(())
    }

    /// The choice of method must not depend on the birth times.
    fn update_birth_times(&self, member: &mut Member<Disc>, phase: Phase) -> Result<()> {
        let cheap = member.candidates() < FEW_CANDIDATES * member.site.pattern.len() as f64;
        if self.method == Method::Auto && phase.iteration % 2 == 1 {
            // The order of birth matters too little to be worth its cost in every iteration.
            Ok(())
        } else if self.method == Method::Auto && cheap {
            member.draw_thinned()?;
            member.update_birth_times_given_thinned()
        } else {
            member.update_birth_times()
        }
    }
}

impl Sampler for DiscSampler {
    type Kernel = Disc;

    fn sites(&self) -> &[Site] {
        &self.sites
    }

    fn kernel(&self) -> Disc {
        Disc::default()
    }

    fn prepare(&mut self, deadline: Instant) -> Result<bool> {
        while let Some(preparation) = self.preparation.take() {
            self.preparation = preparation.step(self)?;
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(self.preparation.is_none())
    }

    fn start(&self, mut inits: Vec<Init>, work: &mut Workspace) -> Result<Joint<Disc>> {
        let mut kernels: Vec<Disc> = Vec::new();
        for group in &self.groups {
            let first = group.sites.start;
            let kernel = group.disperse(&self.sites[first], &self.prior, &mut inits[first]);
            let prob = kernels.first().map_or(kernel.prob, |first| first.prob);
            kernels.resize(group.sites.end, Disc { prob, ..kernel });
        }
        let mut joint = start::joint(self, self.population.as_ref(), &inits, kernels)?;
        let mut members = work.members(&self.sites, &mut joint.sites);
        for group in &self.groups {
            let exact = group.radius(&members) <= group.limit();
            for site in group.sites.clone() {
                start::settle(&mut members[site], &inits[site], exact)?;
            }
        }
        Ok(joint)
    }

    fn admits(&self, joint: &Joint<Disc>) -> bool {
        let prob = joint.sites[0].kernel.prob;
        self.groups.iter().all(|group| {
            let states = &joint.sites[group.sites.clone()];
            let kernel = Disc { prob, ..states[0].kernel };
            let log_prior =
                self.prior.log_density(&kernel) + prob::log_prior(&self.prior.prob, prob);
            states.iter().all(|state| state.kernel == kernel)
                && log_prior.is_finite()
                && (f64::MIN_POSITIVE..=group.ceiling).contains(&kernel.radius)
        })
    }

    fn iterate(&self, joint: &mut Joint<Disc>, phase: Phase, work: &mut Workspace) -> Result<()> {
        let members = &mut work.members(&self.sites, &mut joint.sites);
        if let Some(prior) = &self.population {
            prior.update(&mut joint.population, members);
        }
        if self.method == Method::Gibbs {
            return self.gibbs_sweep(members, joint.population, false, phase);
        }
        // Each sweep keeps the radii within its own range, and the two ranges overlap.
        if self.groups.iter().any(|group| group.is_past_handover(members)) {
            self.gibbs_sweep(members, joint.population, true, phase)?;
        }
        if self.groups.iter().all(|group| group.radius(members) <= group.limit()) {
            self.collapsed_sweep(members, &mut joint.population, phase)?;
        }
        Ok(())
    }
}

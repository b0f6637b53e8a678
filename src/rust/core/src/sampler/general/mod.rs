//! The sampler for any kernel, dimension and edge, and for observed birth times.
//!
//! The birth times, the radii and the intensity are updated given the thinned events, as in the
//! paper. The kernel and the level then move together without them, by the exchange update.

mod clock;
mod exchange;
mod exposure;
mod guide;
mod horizon;
mod latent;
mod leap;
mod model;
mod parameters;
mod scene;
mod shade;
pub(super) mod walk;
mod witnesses;

pub use exposure::Exposure;
pub use latent::Shadows;
pub use model::KernelModel;
pub use parameters::KernelPrior;
pub(super) use shade::Shade;

use std::time::Instant;

use super::member::{count_points, Member};
use super::{admissible, deleted, open};
use super::{Deleted, Init, Joint, Method, Phase, Sampler, Site, State, Workspace};
use crate::error::{ensure, Result};
use crate::model::Kernel;
use guide::Guide;
use leap::Leaps;

/// How often an iteration repeats the random walk, or else the sweep given the thinned events.
const REPEATS: usize = 3;
/// Further proposals from a guide, which are tried only if they could reach another mode.
const FAR_JUMPS: usize = 5;

pub struct GeneralSampler<K, const D: usize = 2> {
    sites: Vec<Site<D>>,
    model: KernelModel<K>,
    method: Method,
    guide: Option<Guide>,
    leaps: Option<Leaps>,
}

impl<K: Kernel, const D: usize> GeneralSampler<K, D> {
    pub fn new(sites: Vec<Site<D>>, model: KernelModel<K>, mut method: Method) -> Result<Self> {
        ensure(!sites.is_empty(), "There must be a pattern.")?;
        let open = sites.iter().filter(|site| site.band.is_some()).count();
        ensure(open == 0 || open == sites.len(), "All patterns must have the same edge.")?;
        if !sites.iter().all(Site::can_collapse) {
            method = Method::Gibbs;
        }
        let leaps = Leaps::new(&sites, &model);
        Ok(Self { sites, model, method, guide: None, leaps })
    }

    fn is_open(&self) -> bool {
        self.sites[0].band.is_some()
    }

    /// Points' own radii mix only given the thinned events, so they get the time of the walk. With
    /// an open edge a sweep costs little beside the band, and speeds the level.
    fn sweeps(&self) -> usize {
        let repeated = K::OWN_RADII || (self.is_open() && self.guide.is_some());
        if repeated && self.method != Method::Gibbs {
            REPEATS
        } else {
            1
        }
    }

    fn exchange(
        &self,
        members: &mut [Member<K, D>],
        population: [f64; 2],
        phase: Phase,
    ) -> Result<()> {
        members.iter_mut().for_each(|member| member.work.exposure.forget());
        let open = self.is_open();
        if let Some(guide) = &self.guide {
            guide.jump(members, phase, 0.0)?;
            guide.move_prob(members, phase)?;
            // With an open edge it is the level that mixes slowest.
            let apart = (count_points(members) as f64 + 1.0).powf(-0.5);
            for _ in 0..if open { 0 } else { FAR_JUMPS } {
                guide.jump(members, phase, apart)?;
            }
        } else if let Some(leaps) = &self.leaps {
            leaps.leap(members, &self.model.prior)?;
        }
        // Only the walk can leave the radii that a guide has scanned, or come back to them.
        let walks = match self.guide {
            Some(_) => usize::from(phase.iteration % 4 == 0),
            None => REPEATS / self.sweeps(),
        };
        for _ in 0..walks {
            self.model.for_each_move(members, population, exchange::walk)?;
        }
        // A guide's moves, and a step for many patterns, hardly change a level given the kernel.
        let shared = members.len() > 1 && self.model.population.is_none();
        if shared || open || self.guide.is_some() {
            let fixed = self.model.prior.all_fixed();
            members.chunks_mut(1).try_for_each(|member| exchange::walk(member, &fixed))?;
        }
        members.iter_mut().for_each(Member::move_horizon);
        Ok(())
    }

    fn update_given_thinned(
        &self,
        members: &mut [Member<K, D>],
        population: [f64; 2],
        phase: Phase,
    ) -> Result<()> {
        for member in members.iter_mut() {
            // A window and its band together have a free edge.
            if self.is_open() && self.method != Method::Gibbs {
                member.move_horizon();
            }
            member.draw_thinned()?;
            member.update_latent()?;
            member.update_intensity_given_thinned(phase)?;
        }
        // Given the radii, the parameters of their distribution cost next to nothing.
        if self.method == Method::Gibbs || K::OWN_RADII {
            self.model.for_each_move(members, population, |members, prior| {
                parameters::update(members, prior);
                Ok(())
            })?;
        }
        Ok(())
    }
}

impl<K: Kernel, const D: usize> Sampler<D> for GeneralSampler<K, D> {
    type Kernel = K;

    fn sites(&self) -> &[Site<D>] {
        &self.sites
    }

    fn kernel(&self) -> K {
        self.model.kernel.clone()
    }

    fn prepare(&mut self, _deadline: Instant) -> Result<bool> {
        if self.guide.is_none() && self.method != Method::Gibbs {
            self.guide = Guide::new(&self.sites, &self.model)?;
        }
        Ok(true)
    }

    fn start(&self, mut inits: Vec<Init>, work: &mut Workspace<D>) -> Result<Joint<K>> {
        open::start_from_pilot(&self.sites, &mut inits);
        if let Some(guide) = &self.guide {
            guide.disperse(&mut inits);
        }
        self.model.start(self, inits, work, |member| {
            let count = member.site.observed;
            Ok(admissible::draw_radii(member)? && Shade::of(member).log_escapes(count).is_finite())
        })
    }

    fn admits(&self, joint: &Joint<K>) -> bool {
        self.model.admits(joint)
    }

    fn iterate(&self, joint: &mut Joint<K>, phase: Phase, work: &mut Workspace<D>) -> Result<()> {
        let members = &mut work.members(&self.sites, &mut joint.sites);
        members.iter().try_for_each(Member::check_reach)?;
        if let Some(prior) = &self.model.population {
            prior.update(&mut joint.population, members);
        }
        members.iter_mut().try_for_each(Member::draw_outside)?;
        if self.method != Method::Gibbs {
            self.exchange(members, joint.population, phase)?;
        }
        members.iter_mut().for_each(Member::redraw_patches);
        open::with_band(members, |members| {
            (0..self.sweeps())
                .try_for_each(|_| self.update_given_thinned(members, joint.population, phase))
        })?;
        if phase.warming_up {
            for member in members {
                walk::learn(member.state, &self.model.prior, phase);
            }
        }
        Ok(())
    }

    fn thinned(&self, site: &Site<D>, state: State<K>) -> Result<Deleted<D>> {
        deleted::collect(site, state, open::draw_deleted)
    }
}

//! Starts and proposals from a scan, for one disc that all sites share.
//!
//! Each level moves by as much as the scan says that its posterior mean does.

use super::exchange::{self, Move};
use super::KernelModel;
use crate::error::Result;
use crate::model::{Disc, DiscPrior, Intensity, Kernel};
use crate::sampler::member::{count_points, Member};
use crate::sampler::scan::{Jump, SampledScan};
use crate::sampler::{Init, Phase, Site};

/// The scan keeps 70 kB for each.
const MAX_SITES: usize = 1000;
const WALK_SHARE: f64 = 0.2;

pub struct Guide {
    scan: SampledScan,
    prior: DiscPrior,
}

impl Guide {
    /// None unless the intensities are constant and the birth times latent.
    pub fn new<K: Kernel, const D: usize>(
        sites: &[Site<D>],
        model: &KernelModel<K>,
    ) -> Result<Option<Self>> {
        let [radius, prob, _] = model.prior.parameters;
        let suits = K::FLAT && !K::OWN_RADII && model.population.is_none() && radius.is_free();
        let plain = sites.iter().map(|site| match site.intensity {
            Intensity::Constant(prior) if site.births.is_none() => Some((&site.pattern, prior)),
            _ => None,
        });
        let Some(sites) =
            plain.collect::<Option<Vec<_>>>().filter(|_| suits && sites.len() <= MAX_SITES)
        else {
            return Ok(None);
        };
        let prior = DiscPrior { radius, prob };
        Ok(SampledScan::new(&sites, &prior)?.map(|scan| Self { scan, prior }))
    }

    /// Chooses the kernel, unless the user gave any of it.
    pub fn disperse(&self, inits: &mut [Init]) {
        let Init { kernel, rng, .. } = &mut inits[0];
        if *kernel == [None; 3] {
            let radius = self.scan.table.disperse(rng);
            let prob = self.scan.table.disperse_prob(radius, &self.prior.prob, rng);
            *kernel = [Some(radius), prob, None];
        }
    }

    /// It is dropped unless it changes the log radius by at least `apart`.
    pub fn jump<K: Kernel, const D: usize>(
        &self,
        members: &mut [Member<K, D>],
        phase: Phase,
        apart: f64,
    ) -> Result<()> {
        let count = count_points(members);
        let Member { state, work, .. } = &mut members[0];
        let table = (&self.scan.table, &mut work.proposal);
        let from = state.kernel.reach();
        Jump::new(table, &self.prior, if apart > 0.0 { 0.0 } else { WALK_SHARE }, count, state)
            .filter(|jump| (jump.to.radius / from).ln().abs() >= apart)
            .map_or(Ok(()), |jump| self.attempt(members, &jump, phase))
    }

    pub fn move_prob<K: Kernel, const D: usize>(
        &self,
        members: &mut [Member<K, D>],
        phase: Phase,
    ) -> Result<()> {
        let state = &mut *members[0].state;
        let (from, table) = (Disc::like(&state.kernel), &self.scan.table);
        if !self.prior.prob.is_free() || from.radius > table.largest_radius() {
            return Ok(());
        }
        let jump = Jump::across(table, &self.prior, from, &mut state.rng);
        self.attempt(members, &jump, phase)
    }

    fn attempt<K: Kernel, const D: usize>(
        &self,
        members: &mut [Member<K, D>],
        jump: &Jump,
        phase: Phase,
    ) -> Result<()> {
        let from = Disc::like(&members[0].state.kernel);
        let levels = self.scan.log_levels(from).zip(self.scan.log_levels(jump.to));
        let proposal = Move {
            kernels: vec![members[0].state.kernel.with(jump.to.parameters()); members.len()],
            rises: levels.map(|(before, after)| after - before).collect(),
            log_ratio: jump.log_ratio,
            far: jump.rise.is_some(),
        };
        let log_ratio = exchange::attempt(members, proposal)?;
        jump.learn_tilt(members[0].state, phase, log_ratio);
        Ok(())
    }
}

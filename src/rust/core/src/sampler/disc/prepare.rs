//! Making each group's table, in steps short enough to interrupt.
//!
//! A scan needs the shape of each intensity. If any has one, a short pilot chain follows the first
//! scan, and its last shapes serve for the next. The pilot has a seed of its own, so the tables
//! still depend on the data and the priors alone.

use super::DiscSampler;
use crate::error::Result;
use crate::geometry::Neighbours;
use crate::model::{Disc, Intensity};
use crate::random::stream;
use crate::sampler::scan::{Sheet, Surface, Table};
use crate::sampler::{Init, Joint, Method, Phase, Sampler, Workspace};

const PILOT_ROUNDS: u64 = 2;
const PILOT_ITERATIONS: u64 = 40;
/// Gibbs sweeps suit the hardcore model while there are fewer primary events than this to a point.
const FEW_PRIMARY: f64 = 1.5;

#[derive(Default)]
pub struct Preparation {
    /// The group that is being scanned; past the last while the pilot runs.
    group: usize,
    surface: Surface,
    pilot: Option<Joint<Disc>>,
    work: Workspace,
}

impl Preparation {
    /// None if that was the last step.
    pub fn step(mut self, sampler: &mut DiscSampler) -> Result<Option<Self>> {
        if self.group < sampler.groups.len() {
            self.scan(sampler)?;
            return Ok(Some(self));
        }
        let gridded =
            sampler.sites.iter().any(|site| matches!(site.intensity, Intensity::Gridded(_)));
        let done = self.pilot.as_ref().map_or(0, |pilot| pilot.iteration);
        if !gridded || sampler.method == Method::Gibbs || done == PILOT_ROUNDS * PILOT_ITERATIONS {
            return Ok(None);
        }
        // Each round starts afresh, so that it can take any mode of the latest table.
        let mut pilot = match self.pilot.take().filter(|_| done % PILOT_ITERATIONS != 0) {
            Some(pilot) => pilot,
            None => {
                let streams = (0..sampler.sites.len() as u64).map(|site| stream(u64::MAX, site));
                sampler.start(streams.map(Init::dispersed).collect(), &mut self.work)?
            }
        };
        let phase = Phase { iteration: done % PILOT_ITERATIONS, warming_up: true };
        sampler.iterate(&mut pilot, phase, &mut self.work)?;
        pilot.iteration = done + 1;
        if pilot.iteration % PILOT_ITERATIONS == 0 {
            self.group = 0;
        }
        self.pilot = Some(pilot);
        Ok(Some(self))
    }

    /// Adds one knot to the group's surface, and makes its table after the last.
    fn scan(&mut self, sampler: &mut DiscSampler) -> Result<()> {
        let group = &mut sampler.groups[self.group];
        let Some(range) = group.scan else {
            self.group += 1;
            return Ok(());
        };
        let members =
            self.pilot.as_mut().map(|pilot| self.work.members(&sampler.sites, &mut pilot.sites));
        let sheets: Vec<Sheet> = (group.sites.clone())
            .map(|index| match &members {
                Some(members) => Sheet::of(&members[index]),
                None => Sheet::flat(&sampler.sites[index]),
            })
            .collect();
        if !self.surface.add_knot(range, &sheets)? {
            return Ok(());
        }

        let (surface, mut pairs) = (std::mem::take(&mut self.surface), Vec::new());
        for Sheet { pattern, .. } in &sheets {
            pairs.extend_from_slice(Neighbours::default().pair_distances(pattern, range[1])?);
        }
        pairs.sort_by(f64::total_cmp);
        let count: usize = sheets.iter().map(|sheet| sheet.pattern.len()).sum();
        group.table = Some(Table::new(&surface, &sampler.prior, &pairs, count));
        (self.group, self.work) = (self.group + 1, Workspace::default());

        // The hardcore radius mixes well under Gibbs, and so does the intensity if few are thinned.
        let constant = sampler.sites.iter().all(|s| matches!(s.intensity, Intensity::Constant(_)));
        let simple = constant && sampler.population.is_none() && sampler.prior.is_hardcore();
        let few_thinned = surface.hardcore_events() < FEW_PRIMARY * count as f64;
        if sampler.method == Method::Auto && simple && few_thinned {
            sampler.method = Method::Gibbs;
        }
        Ok(())
    }
}

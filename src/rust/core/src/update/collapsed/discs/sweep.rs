//! The collapsed sweep of plain discs.
//!
//! With `may_use_gibbs`, a step conditions on thinned events wherever that does the same work for
//! less. No such choice depends on a variable that the step changes.

use std::slice::from_mut;
use std::sync::Arc;

use super::held::HeldDiscs;
use super::moves::{try_disc, update_prob};
use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::{Disc, Intensity};
use crate::scan::{learn_tilt, Jump, Proposal, Table};
use crate::state::{count_points, sole_views, Configuration, View};
use crate::update::collapsed::birth_times::BirthTimes;
use crate::update::common::{Iteration, Update};
use crate::update::intensity::{update_shared_trend, Hamiltonian};
use crate::update::thinned::{self, Thinned};

/// Thinned events are the cheaper way to the birth times while there are fewer candidates than this
/// to a point.
const FEW_CANDIDATES: f64 = 3.0;
/// The share of jumps that are random walks.
const WALKS: f64 = 0.08;

pub struct DiscCollapsed {
    table: Arc<Table>,
    proposal: Proposal,
    may_use_gibbs: bool,
    birth_times: BirthTimes,
    thinned: Thinned<2>,
    births_given_thinned: thinned::BirthTimes,
    /// For each pattern.
    held: Vec<HeldDiscs>,
    regressions: Vec<Hamiltonian>,
}

impl Update for DiscCollapsed {
    fn apply(&mut self, Iteration { model, patterns, phase, .. }: &mut Iteration) -> Result<()> {
        self.held.resize_with(patterns.len(), HeldDiscs::default);
        self.regressions.resize_with(patterns.len(), Hamiltonian::default);
        for (pattern, view) in patterns.iter_mut().flatten().enumerate() {
            // With one radius, the order matters too little to be worth its cost every time.
            if !self.may_use_gibbs || phase.iteration % 2 == 0 {
                self.update_birth_times(view, pattern)?;
            }
            self.update_trend(view, pattern, *phase)?;
        }
        update_shared_trend(patterns, self.regressions.iter_mut(), *phase);

        let (count, views) = (count_points(patterns.iter().flatten()), &mut sole_views(patterns));
        for (view, held) in views.iter_mut().zip(&mut self.held) {
            held.hold(view)?;
            held.update_gaps(&mut view.state.rng);
        }
        let prior = model.prior.of_disc();
        let from = (Disc::of(&views[0].state.kernel), &prior.prob);
        let scan = (&*self.table, &mut self.proposal);
        let jump =
            prior.radius.is_free().then(|| Jump::new(scan, from, WALKS, count, views[0].state));
        if let Some(jump) = jump.flatten() {
            let log_ratio = try_disc(views, &mut self.held, jump.to, jump.log_ratio(&prior))?;
            learn_tilt(jump.rise, views[0].state, *phase, log_ratio);
        }
        if prior.prob.is_free() {
            let spread = self.table.ridge(views[0].state.kernel.reach()).spread;
            update_prob(views, &mut self.held, &prior.prob, spread)?;
        }
        views
            .iter_mut()
            .zip(&self.held)
            .for_each(|(view, held)| held.release_and_update_level(view));
        Ok(())
    }
}

impl DiscCollapsed {
    pub fn new(table: Arc<Table>, may_use_gibbs: bool) -> Self {
        let (birth_times, thinned, births_given_thinned, held, regressions) = Default::default();
        let proposal = Proposal::antithetic();
        Self {
            table,
            proposal,
            may_use_gibbs,
            birth_times,
            thinned,
            births_given_thinned,
            held,
            regressions,
        }
    }

    fn update_birth_times(&mut self, view: &mut View, pattern: usize) -> Result<()> {
        let (mut survivors, cells) = (Configuration::of_one(view), &mut self.held[pattern].area);
        if self.may_use_gibbs && view.has_fewer_candidates_than(FEW_CANDIDATES) {
            self.thinned.draw(view, &survivors.survival(0))?;
            self.births_given_thinned.update(view, &mut self.thinned);
        } else {
            cells.lay(view, None)?;
            self.birth_times.update(from_mut(view), &mut survivors, [cells]);
        }
        Ok(())
    }

    /// A Poisson regression, in which each pixel is exposed for as long as it is free.
    fn update_trend(&mut self, view: &mut View, pattern: usize, phase: Phase) -> Result<()> {
        if let Intensity::Gridded(gridded) = &view.model.intensity {
            let (cells, regression) =
                (&mut self.held[pattern].area, &mut self.regressions[pattern]);
            cells.lay(view, None)?;
            let survivors = Configuration::of_one(view);
            cells.pixel_exposures(gridded, &survivors.survival(0), &mut regression.exposures);
            regression.update_given_exposures(gridded, view, phase);
        }
        Ok(())
    }
}

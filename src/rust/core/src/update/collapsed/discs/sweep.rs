//! One iteration for plain discs, with the deleted, or *thinned*, events integrated out: the birth
//! times, any trend, the radius, the probability of deletion, and the intensity's baseline
//! `lambda`.
//!
//! With `may_use_gibbs`, a step conditions on thinned events wherever that does the same work for
//! less. No such choice depends on a variable that the step changes.
//!
//! *Plain discs* are planar patterns, seen exactly, whose points all delete within one radius and
//! with one probability. A *jump* proposes a new disc, mostly from an approximate posterior that
//! was computed in advance.

use std::slice::from_mut;
use std::sync::Arc;

use super::held::HeldDiscs;
use super::moves::{try_disc, update_prob};
use crate::base::error::Result;
use crate::base::parallel::{map_patterns, map_patterns_with, WORK_PER_POINT};
use crate::mcmc::Phase;
use crate::model::{Disc, Intensity};
use crate::scan::{learn_tilt, Jump, Proposal, RadiusPosterior};
use crate::state::{count_points, sole_views, Configuration, View};
use crate::update::collapsed::birth_times::BirthTimes;
use crate::update::common::{Iteration, Update};
use crate::update::intensity::{update_shared_trend, Hamiltonian};
use crate::update::thinned::{self, ThinnedEvents};

/// Thinned events are the cheaper way to the birth times while there are fewer candidates than this
/// number to a point.
const FEW_CANDIDATES: f64 = 3.0;
/// The fraction of jumps that are random walks.
const WALKS: f64 = 0.08;

pub struct DiscCollapsed {
    posterior: Arc<RadiusPosterior>,
    proposal: Proposal,
    may_use_gibbs: bool,
    /// The buffers of the birth times' updates, for each thread.
    births: Vec<Births>,
    /// The held order and the cells of each pattern.
    held: Vec<HeldDiscs>,
    regressions: Vec<Hamiltonian>,
}

/// The buffers of the two updates of a pattern's birth times.
#[derive(Default)]
struct Births {
    given_cells: BirthTimes,
    thinned: ThinnedEvents<2>,
    given_thinned: thinned::BirthTimes,
}

impl Update for DiscCollapsed {
    fn apply(&mut self, Iteration { model, patterns, phase, .. }: &mut Iteration) -> Result<()> {
        self.held.resize_with(patterns.len(), HeldDiscs::default);
        self.regressions.resize_with(patterns.len(), Hamiltonian::default);
        let work = WORK_PER_POINT * model.count_points();
        let with_buffers =
            patterns.iter_mut().flatten().zip(&mut self.held).zip(&mut self.regressions);
        let outcomes = map_patterns_with(
            &mut self.births,
            with_buffers,
            work,
            |births, ((view, held), regression)| {
                // With one radius, the order matters too little to be worth its cost every time.
                if !self.may_use_gibbs || phase.iteration % 2 == 0 {
                    births.update(view, held, self.may_use_gibbs)?;
                }
                update_trend(view, held, regression, *phase)
            },
        );
        outcomes.into_iter().collect::<Result<()>>()?;
        update_shared_trend(patterns, self.regressions.iter_mut(), *phase);

        let (count, views) = (count_points(patterns.iter().flatten()), &mut sole_views(patterns));
        let outcomes = map_patterns(views.iter_mut().zip(&mut self.held), work, |(view, held)| {
            held.hold(view).map(|()| held.update_gaps(&mut view.state.rng))
        });
        outcomes.into_iter().collect::<Result<()>>()?;
        let prior = model.prior.disc_prior();
        let from = (Disc::from_kernel(&views[0].state.kernel), &prior.prob);
        let scan = (&*self.posterior, &mut self.proposal);
        let jump =
            prior.radius.is_free().then(|| Jump::new(scan, from, WALKS, count, views[0].state));
        if let Some(jump) = jump.flatten() {
            let log_ratio = try_disc(views, &mut self.held, jump.to, jump.log_ratio(&prior))?;
            learn_tilt(jump.rise, views[0].state, *phase, log_ratio);
        }
        if prior.prob.is_free() {
            let spread = self.posterior.ridge(views[0].state.kernel.reach()).spread;
            update_prob(views, &mut self.held, &prior.prob, spread)?;
        }
        views
            .iter_mut()
            .zip(&self.held)
            .for_each(|(view, held)| held.release_and_update_baseline(view));
        Ok(())
    }
}

impl DiscCollapsed {
    pub fn new(posterior: Arc<RadiusPosterior>, may_use_gibbs: bool) -> Self {
        let (births, held, regressions) = Default::default();
        Self {
            posterior,
            proposal: Proposal::antithetic(),
            may_use_gibbs,
            births,
            held,
            regressions,
        }
    }
}

impl Births {
    fn update(&mut self, view: &mut View, held: &mut HeldDiscs, may_use_gibbs: bool) -> Result<()> {
        let mut survivors = Configuration::from_sole_type(view);
        if may_use_gibbs && view.has_fewer_candidates_than(FEW_CANDIDATES) {
            self.thinned.draw(view, &survivors.survival(0))?;
            self.given_thinned.update(view, &mut self.thinned);
        } else {
            held.area.lay(view, None)?;
            self.given_cells.update(from_mut(view), &mut survivors, [&mut held.area]);
        }
        Ok(())
    }
}

/// Updates any trend as a Poisson regression, in which each pixel is exposed for as long as it is
/// free.
fn update_trend(
    view: &mut View,
    held: &mut HeldDiscs,
    regression: &mut Hamiltonian,
    phase: Phase,
) -> Result<()> {
    if let Intensity::Gridded(gridded) = &view.model.intensity {
        held.area.lay(view, None)?;
        let survivors = Configuration::from_sole_type(view);
        held.area.pixel_exposures(gridded, &survivors.survival(0), &mut regression.exposures);
        regression.update_given_exposures(gridded, view, phase);
    }
    Ok(())
}

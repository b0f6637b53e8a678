//! One iteration for planar patterns without errors, whose points all delete within one radius and
//! with one probability. The iteration updates the birth times, any spatial trend, the radius, the
//! probability of deletion, and the factor `lambda` that scales the intensity.
//!
//! The deleted, or *thinned*, events are integrated out, by the exact areas of the *cells* into
//! which the discs cut the window. While the disc moves, the order of birth and the scaled gaps
//! between births are *held* fixed, and the birth times and `lambda` change to suit the disc. A gap
//! is scaled by dividing it by its approximate mean, which grows as discs cover the window, and the
//! results are taken as fractions of their sum.
//!
//! With `may_use_gibbs`, a step conditions on thinned events wherever that does the same work for
//! less. No such choice depends on a variable that the step changes.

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

/// The birth times are cheaper to update given the thinned events while drawing those takes fewer
/// than this many simulated events for each observed point.
const FEW_CANDIDATES: f64 = 3.0;
/// The probability that a radius is proposed by a random walk, and not from the approximate
/// posterior.
const WALK_PROBABILITY: f64 = 0.08;

pub struct DiscCollapsed {
    /// An approximate posterior of the radius and the probability, computed before the chains
    /// start.
    posterior: Arc<RadiusPosterior>,
    /// Draws radii from that posterior, mostly on the other side of its median from the present
    /// radius.
    proposal: Proposal,
    may_use_gibbs: bool,
    /// The buffers of the birth times' updates, for each thread.
    births: Vec<Births>,
    /// The held order and the cells of each pattern.
    held: Vec<HeldDiscs>,
    /// The Hamiltonian Monte Carlo update of each pattern's trend.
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
        // A guess at the running time, which decides how many threads share the patterns.
        let work = WORK_PER_POINT * model.count_points();
        let with_buffers =
            patterns.iter_mut().flatten().zip(&mut self.held).zip(&mut self.regressions);
        let outcomes = map_patterns_with(
            &mut self.births,
            with_buffers,
            work,
            |births, ((view, held), regression)| {
                // With one radius, the order of birth matters too little to be worth an update of
                // the birth times in every iteration.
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
        // Propose a new radius, with a probability that suits it. There is no proposal if the old
        // or the new radius is above the range of the approximate posterior.
        let jump = prior
            .radius
            .is_free()
            .then(|| Jump::new(scan, from, WALK_PROBABILITY, count, views[0].state));
        if let Some(jump) = jump.flatten() {
            let log_ratio = try_disc(views, &mut self.held, jump.to, jump.log_ratio(&prior))?;
            // In warm-up, learn from the ratio a linear correction to the approximate log
            // posterior.
            learn_tilt(jump.rise, views[0].state, *phase, log_ratio);
        }
        if prior.prob.is_free() {
            // About the posterior standard deviation of the probability's logit, at this radius.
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
    /// Draws each birth time of one pattern, given either fresh thinned events or the cells.
    fn update(&mut self, view: &mut View, held: &mut HeldDiscs, may_use_gibbs: bool) -> Result<()> {
        let mut survivors = Configuration::from_sole_type(view);
        if may_use_gibbs && view.has_fewer_candidates_than(FEW_CANDIDATES) {
            self.thinned.draw(view, &survivors.survival(0))?;
            self.given_thinned.update(view, &mut self.thinned);
        } else {
            held.cells.lay(view, None)?;
            self.given_cells.update(from_mut(view), &mut survivors, [&mut held.cells]);
        }
        Ok(())
    }
}

/// Updates any trend as a Poisson regression on pixels. A pixel's exposure is the integral, over
/// the pixel and over time, of the probability that an event would survive.
fn update_trend(
    view: &mut View,
    held: &mut HeldDiscs,
    regression: &mut Hamiltonian,
    phase: Phase,
) -> Result<()> {
    if let Intensity::Gridded(gridded) = &view.model.intensity {
        held.cells.lay(view, None)?;
        let survivors = Configuration::from_sole_type(view);
        held.cells.pixel_exposures(gridded, &survivors.survival(0), &mut regression.exposures);
        regression.update_given_exposures(gridded, view, phase);
    }
    Ok(())
}

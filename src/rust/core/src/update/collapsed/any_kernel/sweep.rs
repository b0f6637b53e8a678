//! One iteration of the sampler that integrates out the *thinned events*, the latent events that
//! older survivors deleted, for any kernel. It updates the spatial trends, then the kernels, and
//! then the birth times and the *baselines*, the factors `lambda` that scale the intensities.
//!
//! The kernels move under a likelihood that is approximated on a *raster* of pixels, and an exact
//! step corrects the result. For some models the *cells*, into which the points' discs cut the
//! window, give exact areas.

use super::buffers::has_cells;
use super::kernels::KernelUpdate;
use super::latent::UpdateGivenCells;
use super::trend::update_trends;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns_with, WORK_PER_POINT};
use crate::base::random::{fork, Rng};
use crate::model::Model;
use crate::scan::first_regression;
use crate::state::Configuration;
use crate::update::common::walk::learn_moments;
use crate::update::common::{Iteration, Update};

/// Once the mean squared error of the raster's log likelihood ratios passes this, the kernels also
/// move on exact cells, if every pattern has them. Warm-up learns that error, as
/// `adaptation.correction`.
const POOR_RASTER: f64 = 1.5;

/// The sweep, which is named for holding the order of birth fixed while the kernels move.
pub struct HeldOrderSweep<const D: usize> {
    kernels: KernelUpdate<D>,
    moves_kernels: bool,
    /// Whether points' own radii may be updated given a draw of the thinned events, where that is
    /// cheaper than cells.
    may_use_gibbs: bool,
    /// The update of the birth times and the baselines given the cells, with a copy for each
    /// thread.
    given_cells: Vec<UpdateGivenCells<D>>,
    /// The update of the same variables given the thinned events, for use where there are no cells.
    given_thinned: Box<dyn Update<D>>,
}

impl<const D: usize> Update<D> for HeldOrderSweep<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let model = iteration.model;
        let mut rng = fork(&mut iteration.patterns[0][0].state.rng);
        // At the first iteration, set up each kernel's regression, which helps to propose that
        // kernel.
        for types in iteration.patterns.iter_mut() {
            types[0]
                .state
                .adaptation
                .surrogates
                .resize_with(model.kernel.table().kernels.len(), first_regression);
        }
        if !model.has_constant_intensities() {
            update_trends(
                model,
                &mut iteration.patterns,
                &mut self.kernels.buffers,
                iteration.phase,
                &mut rng,
            )?;
        }

        if self.moves_kernels {
            self.update_kernels(iteration, &mut rng)?;
        }

        if !all_have_cells(iteration) {
            return self.given_thinned.apply(iteration);
        }
        // If two points delete each other alike whichever is older, the order of birth matters too
        // little to be worth an update of the birth times in every iteration. Without the kernels'
        // moves, though, a Gaussian process in the intensity mixes only as fast as the birth times
        // do.
        let moves_order = !(self.moves_kernels && model.kernel.ignores_order())
            || iteration.phase.iteration % 2 == 0;
        let with_buffers = iteration.patterns.iter_mut().zip(&mut self.kernels.buffers);
        let work = WORK_PER_POINT * model.count_points();
        let outcomes =
            map_patterns_with(&mut self.given_cells, with_buffers, work, |step, pattern| {
                step.update(pattern, self.may_use_gibbs, moves_order)
            });
        outcomes.into_iter().collect()
    }

    fn forget_points(&mut self) {
        self.kernels.forget_points();
    }

    fn name(&self) -> String {
        let option = if self.moves_kernels { "" } else { "-kernels" };
        format!("HeldOrderSweep{option}({})", self.given_thinned.name())
    }
}

/// Whether the model has cells, and they are affordable in every pattern at its present radii.
fn all_have_cells<const D: usize>(Iteration { model, patterns, .. }: &Iteration<D>) -> bool {
    model.has_cells()
        && patterns.iter().all(|types| has_cells(model, &Configuration::from_state(types)))
}

impl<const D: usize> HeldOrderSweep<D> {
    pub fn new(model: &Model<D>, may_use_gibbs: bool, given_thinned: Box<dyn Update<D>>) -> Self {
        let (kernels, given_cells) = (KernelUpdate::new(model), Vec::new());
        Self { kernels, moves_kernels: true, may_use_gibbs, given_cells, given_thinned }
    }

    /// The same sweep, for a model whose kernels another update moves.
    pub fn without_kernels(self) -> Self {
        Self { moves_kernels: false, ..self }
    }

    /// Moves the kernels on the rasters, and again on exact cells if the rasters are poor.
    fn update_kernels(&mut self, iteration: &mut Iteration<D>, rng: &mut Rng) -> Result<()> {
        self.kernels.update(iteration, false, rng)?;
        let is_poor = iteration
            .patterns
            .iter()
            .flatten()
            .any(|view| view.state.adaptation.correction > POOR_RASTER);
        if is_poor && all_have_cells(iteration) {
            self.kernels.update(iteration, true, rng)?;
        }

        // The proposals for a kernel with more than two free parameters use their covariance, which
        // warm-up learns here.
        if self.kernels.shared_priors().any(|prior| prior.free().count() > 2) {
            learn_moments(&iteration.model.prior, iteration.patterns[0][0].state, iteration.phase);
        }
        Ok(())
    }
}

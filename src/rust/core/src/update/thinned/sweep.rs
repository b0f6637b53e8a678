//! The Gibbs sweeps of section 5 of Rao, Adams and Dunson (2017): for plain discs, and for any
//! kernel.
//!
//! Each sweep draws the *thinned events*, which older survivors deleted, and updates the other
//! variables given them. *Plain discs* are the model in which all points delete within one radius
//! and with one probability, the patterns are planar and recorded without errors, the birth times
//! are latent, and no events lie outside the window. A *baseline* is the factor `lambda` that
//! scales one type's intensity.

use super::birth_times::BirthTimes;
use super::events::ThinnedEvents;
use super::latent::TimesAndRadiiUpdate;
use super::parameters::update_kernels;
use super::primary::{draw_thinned, PrimaryUpdate};
use super::prob::update_prob;
use super::radius::RadiusUpdate;
use crate::base::error::Result;
use crate::base::parallel::{map_patterns_with, WORK_PER_POINT};
use crate::model::DiscPrior;
use crate::state::{sole_views, Configuration};
use crate::update::common::{Iteration, Update};
use crate::update::intensity::{move_stopping_time, update_shared_trend};

/// The sweep for plain discs. It draws the thinned events, and then updates the birth times, the
/// intensities, the radius and the probability of deletion.
pub struct DiscGibbs {
    /// The radius stays in this range.
    range: [f64; 2],
    /// For each pattern, its thinned events and the update of its intensity.
    primary: Vec<PrimaryUpdate<2>>,
    birth_times: BirthTimes,
    radius: RadiusUpdate,
}

impl DiscGibbs {
    pub fn new(range: [f64; 2]) -> Self {
        let (primary, birth_times, radius) = Default::default();
        Self { range, primary, birth_times, radius }
    }
}

impl Update for DiscGibbs {
    fn apply(&mut self, Iteration { model, patterns, phase, .. }: &mut Iteration) -> Result<()> {
        self.primary.resize_with(patterns.len(), PrimaryUpdate::default);
        for (view, primary) in patterns.iter_mut().flatten().zip(&mut self.primary) {
            primary.draw_thinned(view, &Configuration::from_sole_type(view).survival(0))?;
            self.birth_times.update(view, &mut primary.thinned);
            // `true` lets the pattern's own spatial trend move.
            primary.update_intensity(view, true, *phase)?;
        }
        let regressions = self.primary.iter_mut().map(|primary| &mut primary.hamiltonian);
        update_shared_trend(patterns, regressions, *phase);
        let (DiscPrior { radius, prob }, views) =
            (model.prior.disc_prior(), &mut sole_views(patterns));
        if radius.is_free() {
            let range = [self.range[0].max(radius.lower), self.range[1]];
            self.radius.update(views, &mut self.primary, &radius, range)?;
        }
        if prob.is_free() {
            update_prob(views, &self.primary, &prob)?;
        }
        Ok(())
    }
}

/// What a [`GeneralGibbs`] update includes, as other updates may do some of its work.
#[derive(Clone, Copy)]
pub struct GibbsOptions {
    /// The number of sweeps in an iteration.
    pub sweeps: usize,
    /// Whether each sweep starts by redrawing the baseline with each birth time multiplied by it
    /// held fixed. On that scale, the baseline is the time at which the process stopped.
    /// [`move_stopping_time`] skips the models that this move does not suit.
    pub moves_stopping_time: bool,
    /// Whether each sweep updates the parameters of a spatial trend that no other pattern shares.
    pub moves_own_trends: bool,
    /// Whether each sweep ends by updating the kernel's parameters.
    pub moves_kernel: bool,
}

/// The sweep for any kernel. It draws the thinned events, and then updates the birth times, any
/// radii that the points have of their own, the intensities, and perhaps the kernel.
pub struct GeneralGibbs<const D: usize> {
    options: GibbsOptions,
    /// For each type of each pattern, its thinned events and the update of its intensity.
    primary: Vec<Vec<PrimaryUpdate<D>>>,
    /// The update of the birth times and the radii, with a copy for each thread.
    latent: Vec<TimesAndRadiiUpdate>,
}

impl<const D: usize> GeneralGibbs<D> {
    pub fn new(options: GibbsOptions) -> Self {
        Self { options, primary: Vec::new(), latent: Vec::new() }
    }

    /// The thinned events of the last sweep, for each type of each pattern in turn.
    pub fn thinned(&self) -> impl Iterator<Item = &ThinnedEvents<D>> {
        self.primary.iter().flatten().map(|primary| &primary.thinned)
    }
}

impl<const D: usize> Update<D> for GeneralGibbs<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let Iteration { model, patterns, log_radii, phase } = iteration;
        let Self { options, primary, latent } = self;
        model.ensure_buffers(primary);
        for _ in 0..options.sweeps {
            let (with_events, work) =
                (patterns.iter_mut().zip(&mut *primary), WORK_PER_POINT * model.count_points());
            let outcomes =
                map_patterns_with(latent, with_events, work, |latent, (types, primary)| {
                    if options.moves_stopping_time {
                        move_stopping_time(types);
                    }
                    let mut survivors = Configuration::from_state(types);
                    draw_thinned(types, primary, &survivors)?;
                    latent.update_times_and_radii(types, &mut survivors, primary)?;
                    for (view, primary) in types.iter_mut().zip(primary) {
                        primary.update_intensity(view, options.moves_own_trends, *phase)?;
                    }
                    Ok(())
                });
            outcomes.into_iter().collect::<Result<()>>()?;
            let regressions = primary.iter_mut().flatten().map(|primary| &mut primary.hamiltonian);
            update_shared_trend(patterns, regressions, *phase);
            if options.moves_kernel {
                update_kernels(model, (patterns, log_radii), primary);
            }
        }
        Ok(())
    }

    /// The name with a suffix for each option but `moves_own_trends`, where `+level` stands for the
    /// move of the stopping time.
    fn name(&self) -> String {
        let GibbsOptions { sweeps, moves_stopping_time, moves_kernel, .. } = self.options;
        let options =
            [(sweeps > 1, "+repeats"), (moves_stopping_time, "+level"), (moves_kernel, "+kernel")];
        let chosen = options.iter().filter(|option| option.0);
        chosen.fold("GeneralGibbs".to_owned(), |name, option| name + option.1)
    }
}

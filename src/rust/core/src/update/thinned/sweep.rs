//! The Gibbs sweeps of section 5 of the paper: for discs, for the softcore, and for any kernel.

use super::birth_times::BirthTimes;
use super::latent::Latent;
use super::parameters::update_parameters;
use super::primary::Primary;
use super::prob::update_prob;
use super::radii::update_radii;
use super::radius::Radius;
use crate::base::error::Result;
use crate::model::Prior;
use crate::scan::Group;
use crate::state::View;
use crate::update::common::{Iteration, Update};
use crate::update::intensity::move_stopping_time;

#[derive(Default)]
pub struct DiscGibbs {
    groups: Vec<Group>,
    /// Whether some group's radius must stay above its handover to the collapsed sweep.
    confined: bool,
    primary: Vec<Primary<2>>,
    birth_times: BirthTimes,
    radius: Radius,
}

impl DiscGibbs {
    pub fn new(groups: &[Group], confined: bool) -> Self {
        Self { groups: groups.to_vec(), confined, ..Self::default() }
    }

    /// That of each group in turn.
    fn update_radius(&mut self, views: &mut [View], prior: &Prior) -> Result<()> {
        for group in self.groups.iter().filter(|_| prior.is_free()) {
            let mut others = self.groups.iter().filter(|other| other.patterns != group.patterns);
            let alone = self.confined && !others.any(|other| other.is_past_handover(views));
            let range =
                [if alone { group.handover() } else { 0.0 }.max(prior.lower), group.ceiling];
            let own = || group.patterns.clone();
            self.radius.update(&mut views[own()], &mut self.primary[own()], prior, range)?;
        }
        Ok(())
    }
}

impl Update for DiscGibbs {
    fn apply(
        &mut self,
        Iteration { model, views, log_radii, phase }: &mut Iteration,
    ) -> Result<()> {
        self.primary.resize_with(views.len(), Primary::default);
        for (view, primary) in views.iter_mut().zip(&mut self.primary) {
            primary.draw_thinned(view)?;
            self.birth_times.update(view, &mut primary.thinned)?;
            primary.update_intensity(view, *phase)?;
        }
        self.update_radius(views, &model.size_prior(**log_radii))?;
        let prior = model.prior.of_disc().prob;
        if prior.is_free() {
            update_prob(views, &self.primary, &prior)?;
        }
        Ok(())
    }
}

/// All but the limits, which need no thinned events, and so serve the collapsed sweep too.
#[derive(Default)]
pub struct SoftcoreGibbs {
    primary: Primary<2>,
    birth_times: BirthTimes,
}

impl Update for SoftcoreGibbs {
    fn apply(&mut self, Iteration { views, phase, .. }: &mut Iteration) -> Result<()> {
        let Self { primary, birth_times } = self;
        for view in views {
            primary.draw_thinned(view)?;
            birth_times.update(view, &mut primary.thinned)?;
            update_radii(view, &mut primary.thinned);
            primary.update_intensity(view, *phase)?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct GeneralGibbs<const D: usize> {
    pub sweeps: usize,
    /// Whether each sweep starts with the level as a stopping time.
    pub moves_stopping_time: bool,
    /// Whether each sweep ends with the kernel's parameters.
    pub moves_kernel: bool,
    /// For each pattern. They hold the thinned events of the last sweep.
    pub primary: Vec<Primary<D>>,
    pub latent: Latent,
}

impl<const D: usize> Update<D> for GeneralGibbs<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        let Iteration { model, views, log_radii, phase } = iteration;
        let (primary, latent) = (&mut self.primary, &mut self.latent);
        primary.resize_with(views.len(), Primary::default);
        for _ in 0..self.sweeps {
            for (view, primary) in views.iter_mut().zip(&mut *primary) {
                if self.moves_stopping_time {
                    move_stopping_time(view);
                }
                primary.draw_thinned(view)?;
                latent.update_times_and_radii(view, &primary.thinned)?;
                primary.update_intensity(view, *phase)?;
            }
            for (patterns, prior) in model.blocks(**log_radii).filter(|_| self.moves_kernel) {
                update_parameters(&mut views[patterns.clone()], &primary[patterns], &prior);
            }
        }
        Ok(())
    }
}

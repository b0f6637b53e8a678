//! The exact step of the surrogate transition. Its ratio is `exp(error - error')`, where a run's
//! error is the integral over time of the free area, less that on the raster.
//!
//! Flat discs have exact areas. For other kernels auxiliary points cancel the factor.

use super::forward::{HeldOrder, Run};
use crate::area::{disc_radii, Cells};
use crate::base::error::Result;
use crate::base::random::Rng;
use crate::geometry::{resize, Pattern, Point, Window};
use crate::model::Survivor;
use crate::state::{Configuration, Survival, Unseen, View};
use crate::update::collapsed::raster_error::by_auxiliary_points;

/// What one pattern keeps from step to step: the cells of its present state, and of a proposal.
#[derive(Default)]
pub struct ExactStep<const D: usize>([Exposure<D>; 2]);

impl<const D: usize> ExactStep<D> {
    /// Of going from the first run, which is the present state, to the second.
    pub fn log_ratio(
        &mut self,
        view: &View<D>,
        held: &HeldOrder<D>,
        runs: [&Run<D>; 2],
        rng: &mut Rng,
    ) -> Result<f64> {
        let present = survivors_of(view, held, runs[0], view.state.unseen.iter().copied())?;
        let both = [present, survivors_of(view, held, runs[1], runs[1].unseen_in_period())?];
        let survivals = [both[0].survival(0), both[1].survival(0)];
        if !survivals.iter().all(Cells::suits) {
            let raster = (&held.area, held.weights(view));
            return Ok(by_auxiliary_points(view, raster, runs.map(Run::level), &survivals, rng));
        }
        let mut error = |k: usize| {
            Ok(runs[k].level() * self.0[k].find(view, held, &survivals[k])? - runs[k].exposure)
        };
        Ok(error(0)? - error(1)?)
    }

    pub fn adopt(&mut self) {
        self.0.swap(0, 1);
    }
}

/// Those that stamp the raster.
fn survivors_of<'a, const D: usize>(
    view: &View<'a, D>,
    held: &HeldOrder<D>,
    run: &Run<D>,
    unseen: impl Iterator<Item = Unseen>,
) -> Result<Configuration<'a, D>> {
    let mut survivors =
        Configuration::under(std::slice::from_ref(view), run.kernel.clone(), &run.radii);
    held.write_times(run, &mut survivors.times);
    let near =
        held.within(view, &run.kernel).grown(held.area.reach_at_any_place(run.kernel.reach()));
    let survivor = |Unseen { place, time, radius, .. }| {
        (resize(&place), time, Survivor { kind: 0, radius, terms: &[] })
    };
    survivors.enlarge(unseen.map(survivor).filter(|own| near.contains(&own.0)))?;
    Ok(survivors)
}

#[derive(Default)]
struct Exposure<const D: usize> {
    /// The centres and the radii of the discs.
    discs: Option<(Vec<Point<D>>, Vec<f64>)>,
    window: Cells,
    /// Of the window and the band together.
    region: Cells,
}

impl<const D: usize> Exposure<D> {
    /// The integral of the free area over the period.
    fn find(&mut self, view: &View<D>, held: &HeldOrder<D>, survival: &Survival<D>) -> Result<f64> {
        let (count, discs) =
            (view.pattern.len(), (survival.pattern.points.clone(), disc_radii(survival)));
        if D == 2 && self.discs.take().as_ref() == Some(&discs) {
            self.window.reweigh(view.weights());
            self.region.reweigh(held.band.as_ref().and(held.weights(view)));
        } else {
            self.window.lay_survivors(survival, count, view.weights())?;
            if held.band.is_some() {
                let pattern = &Pattern::new(discs.0.clone(), view.model.region().clone())?;
                let in_region = Survival { pattern, ..*survival };
                self.region.lay_survivors(&in_region, pattern.len(), held.weights(view))?;
            }
        }
        self.discs = Some(discs);
        if held.band.is_none() {
            return Ok(self.window.exposure(survival));
        }
        let mut times = survival.times.to_vec();
        times[..count].fill(0.0);
        let observed_first = Survival { times: &times, ..*survival };
        let of_band = self.region.exposure(&observed_first) - self.window.exposure(&observed_first);
        Ok(self.region.exposure(survival) - of_band)
    }
}

//! The second stage of annealed importance sampling, for any pattern but a train (whose events are
//! born from left to right on a line). The stage multiplies the intensity by a *power* that goes
//! from 0 to 1, and a *rise* is one step of that power. Each rise is weighted, and the latent
//! variables are then updated.
//!
//! The likelihood has a factor `exp(-power * lambda * V)` for each type. The *exposure* V is the
//! integral over time of the *free area*, which is the integral over the window of the probability
//! that a new point would survive the points born so far. *Survivors* are the points that were not
//! deleted, and *thinned events* are the latent points that were.
//!
//! Discs that stay the same through the run, and delete with one probability outside any hard core,
//! can have exact free areas. Latent birth times are then updated without the thinned events.
//! Otherwise the free areas are estimated from random locations, and the latent variables are
//! updated given the thinned events.

use super::exposure::{LocationSample, ShadowedType, Times};
use super::path::{Path, PowerStep};
use super::warp::warp_times;
use super::waves::basis_of;
use crate::area::Cells;
use crate::base::error::Result;
use crate::base::numeric::{dot, sort_by_number};
use crate::geometry::Region;
use crate::state::{count_points, Configuration, View};
use crate::update::collapsed::BirthTimes;
use crate::update::thinned::{draw_thinned, PrimaryUpdate, TimesAndRadiiUpdate};

/// Where there is repulsion and free areas are estimated, the stage takes at least one step for
/// each batch of this many points, so that no step takes long.
const POINTS_PER_STEP: usize = 300;

/// The second stage in a window with a free edge, beyond which there are no points. Each vector has
/// an element for each type, as does the slice `types` that the methods take.
#[derive(Default)]
pub struct FreeEdgePath<const D: usize> {
    /// The pieces into which the discs cut the window, which give exact free areas. Empty if the
    /// `samples` serve instead.
    areas: Vec<Cells>,
    /// The random locations that estimate the free areas. Empty if those areas are exact.
    samples: Vec<LocationSample>,
    /// The update of the birth times that integrates the thinned events out.
    birth_times: BirthTimes,
    /// The thinned events, with the buffers for drawing them and for updating the intensity.
    primary: Vec<PrimaryUpdate<D>>,
    /// The update of the birth times and any latent radii, given the thinned events.
    times_and_radii: TimesAndRadiiUpdate,
}

impl<const D: usize> Path<D> for FreeEdgePath<D> {
    /// Chooses between exact and estimated free areas, and returns the fewest steps for the stage.
    fn begin(&mut self, types: &mut [View<D>]) -> Result<usize> {
        let survivors = Configuration::from_state(types);
        // Exact areas need a free edge, an intensity with no latent coefficients, and discs with no
        // shape or decay that lie on a line, or lie in the plane and overlap little.
        let has_cells = |(type_index, view): (usize, &View<D>)| {
            view.model.band.is_none()
                && basis_of(view).is_none()
                && Cells::suits(&survivors.survival(type_index))
        };
        // The discs stay the same unless each point has a latent radius of its own.
        let has_fixed_discs = survivors.reach() > 0.0 && !survivors.kernel.has_own_radii();
        if !has_fixed_discs || !types.iter().enumerate().all(has_cells) {
            self.samples.resize_with(types.len(), LocationSample::default);
            return Ok(
                1 + count_points(&*types) / POINTS_PER_STEP * usize::from(survivors.reach() > 0.0)
            );
        }
        self.areas.resize_with(types.len(), Cells::default);
        for (type_index, (area, view)) in self.areas.iter_mut().zip(&*types).enumerate() {
            area.lay_survivors(
                &survivors.survival(type_index),
                survivors.times.len(),
                view.weights(),
            )?;
            area.sort_cells(&survivors.times);
        }
        Ok(1)
    }

    fn step(&mut self, types: &mut [View<D>], rise: PowerStep) -> Result<f64> {
        self.rise_and_update(types, rise, None)
    }
}

impl<const D: usize> FreeEdgePath<D> {
    /// Makes a rise, updates the latent variables unless the rise was the last, and returns the
    /// rise's log weight.
    ///
    /// An open edge uses this method too, on a window that is widened by a margin of latent
    /// survivors. If the caller has already simulated the margin up to the new power, `window` is
    /// the observed window, and only the observed points' times are warped. Otherwise `window` is
    /// None.
    pub(super) fn rise_and_update(
        &mut self,
        types: &mut [View<D>],
        rise: PowerStep,
        window: Option<&Region<D>>,
    ) -> Result<f64> {
        let mut survivors = Configuration::from_state(types);
        let log_weight = self.warp_and_weigh(types, &mut survivors, rise, window);
        survivors.store(types);
        if rise.to < 1.0 {
            self.update_latent(types, &mut survivors, rise.to)?;
        }
        Ok(log_weight)
    }

    /// Updates the birth times, any latent radii, and any coefficients (`waves`) of a Gaussian
    /// process's basis, at a `power`. The model's `births` are None if no times were observed.
    fn update_latent(
        &mut self,
        types: &mut [View<D>],
        survivors: &mut Configuration<D>,
        power: f64,
    ) -> Result<()> {
        if !self.areas.is_empty() && types[0].model.births.is_none() {
            self.birth_times.update(types, survivors, &mut self.areas);
            return Ok(());
        }
        self.primary.resize_with(types.len(), PrimaryUpdate::default);
        draw_thinned(types, &mut self.primary, survivors)?;
        self.times_and_radii.update_times_and_radii(types, survivors, &self.primary)?;
        for (view, primary) in types.iter_mut().zip(&mut self.primary) {
            if let Some(gridded) = basis_of(view) {
                primary.count_events(gridded, view);
                primary.hamiltonian.update_waves(gridded, view, power);
            }
        }
        Ok(())
    }

    /// Moves any latent birth times to suit the new power, keeping their order. Returns the rise's
    /// log weight: the log Jacobian of that warp, less the change in `power * lambda * V` summed
    /// over the types. The `baselines` are each type's `lambda` at the power 1, and `steps` is the
    /// number of rises in the stage.
    fn warp_and_weigh(
        &mut self,
        types: &mut [View<D>],
        survivors: &mut Configuration<D>,
        PowerStep { from, to, baselines, steps }: PowerStep,
        window: Option<&Region<D>>,
    ) -> f64 {
        let (mut rng, mut after) = (types[0].state.rng.clone(), survivors.times.clone());
        let order = warped_points(types, survivors, window.is_some());
        // The times that the rise starts from, multiplied by the old power. The margin's times,
        // which are not warped, have already been rescaled, and so take the new power. A power of
        // zero is replaced by a tiny one, which keeps the order of the times.
        let mut before: Vec<f64> = after.iter().map(|time| to * time).collect();
        order
            .iter()
            .for_each(|&point| before[point as usize] = from.max(1e-100) * after[point as usize]);
        let of_type = |type_index: usize| ShadowedType {
            view: &types[type_index],
            survival: survivors.survival(type_index),
            before: &before,
            window,
        };

        // Element k is the rate at which survivors are born after k births, at the power 1.
        let mut rates = vec![0.0; order.len() + 1];
        for (type_index, baseline) in baselines.iter().enumerate() {
            let areas = match self.areas.get_mut(type_index) {
                Some(area) => area.areas_under(&survivors.shadows[type_index], &order),
                None => self.samples[type_index].free_areas(&of_type(type_index), &order, &mut rng),
            };
            rates.iter_mut().zip(areas).for_each(|(rate, area)| *rate += baseline * area);
        }
        let is_latent = types[0].model.births.is_none();
        let mut log_weight =
            if is_latent { warp_times(&mut after, &order, &rates, [from, to]) } else { 0.0 };

        let later: Vec<f64> = after.iter().map(|time| to * time).collect();
        let times =
            Times { births: [&before, &later], ends: [from, to], keeps_order: window.is_none() };
        if self.samples.is_empty() {
            let shift = |&point: &u32| later[point as usize] - before[point as usize];
            let shifts: Vec<f64> = order.iter().map(shift).chain([to - from]).collect();
            // The exact change is the sum, over the gaps between births, of the rate times the
            // gap's growth. Each gap grows by the shift at its end, less that at its start.
            log_weight -= dot(&rates, &shifts) - dot(&rates[1..], &shifts);
        }
        for (type_index, sample) in self.samples.iter_mut().enumerate() {
            // The stage makes this many estimates, which divide a fixed total variance among them.
            let estimates = steps * baselines.len();
            log_weight += sample.log_estimate(
                &of_type(type_index),
                (baselines[type_index], &times),
                estimates,
                &mut rng,
            );
        }
        (types[0].state.rng, survivors.times) = (rng, after);
        log_weight
    }
}

/// The indices of the survivors whose times are warped, oldest first: all survivors, or only the
/// observed ones.
fn warped_points<const D: usize>(
    types: &[View<D>],
    survivors: &Configuration<D>,
    only_observed: bool,
) -> Vec<u32> {
    let of_type = |(type_index, view): (usize, &View<D>)| {
        survivors.points_of(type_index).take(if only_observed {
            view.model.observed
        } else {
            usize::MAX
        })
    };
    let mut order: Vec<u32> =
        types.iter().enumerate().flat_map(of_type).map(|point| point as u32).collect();
    sort_by_number(&mut order, |&point| survivors.times[point as usize]);
    order
}

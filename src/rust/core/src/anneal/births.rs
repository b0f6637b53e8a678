//! The second stage for any pattern but a train.
//!
//! Flat discs that last through the run have exact free areas, and birth times without the thinned
//! events. All else is updated given those.
//!
//! Beyond an open edge the unseen survivors come and go by patches. If the order within a pair has
//! no bearing on its escape, a rise leaves each at its time times the power, and runs the band on
//! for the rest of the period. Otherwise they are warped with the observed points, and count as
//! those do.

use super::exposure::{OfType, Sample, Times};
use super::path::{Path, Rise};
use super::warp::warp_times;
use super::waves::basis_of;
use crate::area::FreeArea;
use crate::base::error::Result;
use crate::base::numeric::dot;
use crate::geometry::{Region, Window};
use crate::model::PatternModel;
use crate::state::{count_points, Configuration, View};
use crate::update::band::{redraw_patches, BandEvents};
use crate::update::collapsed::BirthTimes;
use crate::update::open::WideViews;
use crate::update::thinned::{draw_thinned, Latent, Primary};

/// The Poisson estimator takes a step for every so many points, so that each is short.
const POINTS_TO_A_STEP: usize = 300;

#[derive(Default)]
pub struct Births<const D: usize> {
    /// One for each type, or none if the samples serve instead.
    areas: Vec<FreeArea>,
    samples: Vec<Sample>,
    birth_times: BirthTimes,
    primary: Vec<Primary<D>>,
    latent: Latent,
    band: BandEvents<D>,
    wide: WideViews,
}

impl<const D: usize> Path<D> for Births<D> {
    fn begin(&mut self, types: &mut [View<D>]) -> Result<usize> {
        let survivors = Configuration::of(types);
        let has_cells = |(kind, view): (usize, &View<D>)| {
            view.model.band.is_none()
                && basis_of(view).is_none()
                && FreeArea::suits(&survivors.survival(kind))
        };
        let discs_last = survivors.reach() > 0.0 && !survivors.kernel.has_own_radii();
        if !discs_last || !types.iter().enumerate().all(has_cells) {
            self.samples.resize_with(types.len(), Sample::default);
            return Ok(
                1 + count_points(types) / POINTS_TO_A_STEP * usize::from(survivors.reach() > 0.0)
            );
        }
        self.areas.resize_with(types.len(), FreeArea::default);
        for (kind, (area, view)) in self.areas.iter_mut().zip(&*types).enumerate() {
            area.lay_survivors(&survivors.survival(kind), survivors.times.len(), view.weights())?;
            area.sort_cells(&survivors.times);
        }
        Ok(1)
    }

    fn step(&mut self, types: &mut [View<D>], rise: Rise) -> Result<f64> {
        let View { model, state, .. } = &types[0];
        if model.band.is_none() {
            return self.rise_and_update(types, rise, None);
        }
        let window = state.kernel.ignores_order().then_some(&model.pattern.window);
        let unseen: usize = types.iter().map(|view| view.state.unseen.len()).sum();
        let mut log_weight = 0.0;
        if window.is_some() {
            self.band.run_on(types, rise.from / rise.to)?;
        } else if unseen > 0 {
            log_weight = unseen as f64 * (rise.to / rise.from).ln();
        }
        let mut wide = std::mem::take(&mut self.wide);
        log_weight +=
            wide.with(types, types.len(), |mut all| self.rise_and_update(&mut all, rise, window))?;
        self.wide = wide;
        if rise.to < 1.0 {
            self.band.draw(types, &Configuration::of(types))?;
            let effort = if window.is_some() { 1.0 } else { renewing_effort(types[0].model) };
            redraw_patches(types, &mut self.band, effort);
        }
        Ok(log_weight)
    }
}

impl<const D: usize> Births<D> {
    /// With a free edge, or one round a band. If that band has been run on, `window` is within it.
    fn rise_and_update(
        &mut self,
        types: &mut [View<D>],
        rise: Rise,
        window: Option<&Region<D>>,
    ) -> Result<f64> {
        let mut survivors = Configuration::of(types);
        let log_weight = self.rise(types, &mut survivors, rise, window);
        survivors.store(types);
        if rise.to < 1.0 {
            self.update_latent(types, &mut survivors, rise.to)?;
        }
        Ok(log_weight)
    }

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
        self.primary.resize_with(types.len(), Primary::default);
        draw_thinned(types, &mut self.primary, survivors)?;
        self.latent.update_times_and_radii(types, survivors, &self.primary)?;
        for (view, primary) in types.iter_mut().zip(&mut self.primary) {
            if let Some(gridded) = basis_of(view) {
                primary.see(gridded, view);
                primary.hamiltonian.update_waves(gridded, view, power);
            }
        }
        Ok(())
    }

    /// Warps any latent times, and returns the log of the Jacobian less the change in the
    /// exposures.
    fn rise(
        &mut self,
        types: &mut [View<D>],
        survivors: &mut Configuration<D>,
        Rise { from, to, levels, steps }: Rise,
        window: Option<&Region<D>>,
    ) -> f64 {
        let (mut rng, mut after) = (types[0].state.rng.clone(), survivors.times.clone());
        let order = warped_points(types, survivors, window.is_some());
        // The times that the rise starts from, multiplied by the power. A trifle for zero keeps
        // their order.
        let mut before: Vec<f64> = after.iter().map(|time| to * time).collect();
        order
            .iter()
            .for_each(|&point| before[point as usize] = from.max(1e-100) * after[point as usize]);
        let of_type = |kind: usize| OfType {
            view: &types[kind],
            survival: survivors.survival(kind),
            before: &before,
            window,
        };

        let mut rates = vec![0.0; order.len() + 1];
        for (kind, level) in levels.iter().enumerate() {
            let areas = match self.areas.get_mut(kind) {
                Some(area) => area.areas_under(&survivors.shadows[kind], &order),
                None => self.samples[kind].free_areas(&of_type(kind), &order, &mut rng),
            };
            rates.iter_mut().zip(areas).for_each(|(rate, area)| *rate += level * area);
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
            // Each gap grows by the shift at its end, less that at its start.
            log_weight -= dot(&rates, &shifts) - dot(&rates[1..], &shifts);
        }
        for (kind, sample) in self.samples.iter_mut().enumerate() {
            let estimates = steps * levels.len();
            log_weight +=
                sample.log_estimate(&of_type(kind), (levels[kind], &times), estimates, &mut rng);
        }
        (types[0].state.rng, survivors.times) = (rng, after);
        log_weight
    }
}

/// That with which patches renew about the whole of a band, however narrow. Where they alone bring
/// unseen survivors, less would let their number lag behind the power.
fn renewing_effort<const D: usize>(model: &PatternModel<D>) -> f64 {
    let width = 0.5 * (model.region().frame().side(0) - model.pattern.window.frame().side(0));
    (2.0 * model.all_types().spacing / width).max(1.0)
}

/// In order of birth: all the survivors, or only those that were observed.
fn warped_points<const D: usize>(
    types: &[View<D>],
    survivors: &Configuration<D>,
    only_observed: bool,
) -> Vec<u32> {
    let of_type = |(kind, view): (usize, &View<D>)| {
        survivors.points_of(kind).take(if only_observed { view.model.observed } else { usize::MAX })
    };
    let mut order: Vec<u32> =
        types.iter().enumerate().flat_map(of_type).map(|point| point as u32).collect();
    order.sort_unstable_by_key(|&point| survivors.times[point as usize].to_bits());
    order
}

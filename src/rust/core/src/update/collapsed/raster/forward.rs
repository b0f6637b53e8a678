//! Running the process forward, in the time `lambda t`, with the order of birth held.
//!
//! A move holds each gap's hazard, which is the integral over the gap of the free area plus an offset.
//! The hazards are then independent exponentials, and the kernel sets the times and the level.

use super::band::{HeldBand, HeldEvents};
use crate::area::{RasterArea, Stamps};
use crate::base::error::Result;
use crate::base::numeric::{sort_by_number, LogProduct};
use crate::base::random::{exponential, uniform, Rng};
use crate::geometry::{resize, Cuboid, Weights, Window};
use crate::model::{Disc, Kernel, PatternModel, Survivor};
use crate::state::{Unseen, View};
use crate::update::intensity::HeldLevel;
use crate::update::thinned::MAX_CANDIDATES;

/// No one move changes the level by more than this factor.
const MOST_CHANGE: f64 = 8.0;

/// The held coordinates, and what they come to under one kernel.
#[derive(Clone)]
pub struct Run<const D: usize> {
    pub kernel: Kernel,
    /// Empty unless each point has its own.
    pub radii: Vec<f64>,
    hazards: Vec<f64>,
    pub band: HeldEvents<D>,
    /// Where each gap ends: at each birth in order, and then at the level.
    pub ends: Vec<f64>,
    /// The survivors of the band.
    unseen: Vec<Unseen>,
    /// The integral of the raster's free area, up to the level.
    pub exposure: f64,
    /// All but the exponentials, the band's events and the points' own radii.
    pub log_density: f64,
}

impl<const D: usize> Run<D> {
    pub fn level(&self) -> f64 {
        self.ends[self.ends.len() - 1]
    }

    /// With their times as a state has them.
    pub fn unseen_in_period(&self) -> impl Iterator<Item = Unseen> + '_ {
        self.unseen.iter().map(|own| Unseen { time: own.time / self.level(), ..*own })
    }

    /// Proposals start from the kernel and the radii that the state has.
    pub fn store_kernel(&self, view: &mut View<D>) {
        view.state.set_kernel(self.kernel.clone());
        view.state.radii[..self.radii.len()].copy_from_slice(&self.radii);
    }

    /// The last hazards afresh, for they set the level. How many is random.
    pub fn redraw_hazards(&mut self, rng: &mut Rng) {
        let count = self.hazards.len() as f64;
        let kept = count - count.powf(1.0 - uniform(rng).powi(2));
        self.hazards[kept as usize..].fill_with(|| exponential(rng));
    }
}

/// That of one pattern.
pub struct HeldOrder<const D: usize> {
    /// Of the window and any band.
    pub area: RasterArea,
    pub band: Option<HeldBand<D>>,
    level: HeldLevel,
    /// The observed points, oldest first.
    pub order: Vec<usize>,
}

impl<const D: usize> HeldOrder<D> {
    pub fn new(model: &PatternModel<D>, stamps: &Stamps) -> Self {
        let area = RasterArea::new(model, stamps.clone());
        let band = model.band.is_some().then(|| HeldBand::new(model, &area));
        Self { area, band, level: HeldLevel::default(), order: Vec::new() }
    }

    pub fn weights<'a>(&'a self, view: &'a View<D>) -> Option<&'a Weights> {
        weights_of(&self.band, view)
    }

    /// Beyond this box a kernel leaves the free area as it is.
    pub fn within(&self, view: &View<D>, kernel: &Kernel) -> Cuboid<D> {
        view.pattern.window.frame().grown(self.area.reach_at_any_place(kernel.reach()))
    }

    /// Returns the present state as a run, unless it has too many close pairs or events.
    pub fn hold(&mut self, view: &mut View<D>) -> Result<Option<Run<D>>> {
        let band = self.band.as_mut().map(|band| band.draw(view)).transpose()?.unwrap_or_default();
        self.area.weigh(weights_of(&self.band, view));
        self.level = HeldLevel::new(view);
        let (lambda, state) = (view.state.lambda, &mut *view.state);
        if self.level.has_auxiliary_rate() {
            self.level.draw_rate_at(lambda, &mut state.rng);
        }
        self.order = (0..state.times.len()).collect();
        sort_by_number(&mut self.order, |&point| state.times[point]);
        let ends: Vec<f64> =
            self.order.iter().map(|&k| lambda * state.times[k]).chain([lambda]).collect();
        let mut run = Run {
            kernel: state.kernel.clone(),
            radii: if state.kernel.has_own_radii() { state.radii.clone() } else { Vec::new() },
            hazards: vec![0.0; ends.len()],
            band,
            ends,
            unseen: Vec::new(),
            exposure: 0.0,
            log_density: 0.0,
        };
        Ok(self.run(view, &mut run, false).map(|()| run))
    }

    /// Finds the rest of a run from its held coordinates. False if that is impossible.
    pub fn follow(&mut self, view: &mut View<D>, run: &mut Run<D>) -> bool {
        let from = run.level();
        self.run(view, run, true).is_some() && run.level() * MOST_CHANGE > from
    }

    /// The hazards give the ends of the gaps if it `follows` them, and otherwise the reverse.
    fn run(&mut self, view: &mut View<D>, run: &mut Run<D>, follows: bool) -> Option<()> {
        let peak = self.weights(view).map_or(1.0, |weights| weights.largest);
        let highest = MAX_CANDIDATES / (peak * view.model.region().volume());
        let (latest, offset) = (highest.min(MOST_CHANGE * run.level()), self.level.offset);
        let (within, log_escapes) =
            (self.within(view, &run.kernel), log_escapes(view, &run.kernel)?);
        let Run { kernel, radii, hazards, band: events, ends, unseen, .. } = run;
        let shadow = |radius: f64| kernel.shadow(&Survivor { kind: 0, radius, terms: &[] }, 0);
        let (common, Self { area, band, order, .. }) = (shadow(kernel.reach()), &mut *self);
        area.stamps.follow(kernel);
        let stamps = (&area.stamps, &common);
        let of_band = band.as_mut().map_or(0.0, |own| own.start(view, stamps, &within));
        let mut free = area.clear() - of_band;
        let (mut rates, mut now, mut total) = (LogProduct::default(), 0.0, 0.0);
        unseen.clear();
        for rank in 0..ends.len() {
            let mut hazard = 0.0;
            loop {
                let rate = free.max(0.0) + offset;
                if follows {
                    ends[rank] = now + (hazards[rank] - hazard).max(0.0) / rate;
                }
                let end = Some(ends[rank]).filter(|&end| end < latest)?;
                let next = band
                    .as_mut()
                    .and_then(|own| Some((own.next_survivor(view, kernel, events, end)?, own)));
                let Some((survivor, band)) = next else {
                    (hazard, now) = (hazard + rate * (end - now), end);
                    rates.multiply(rate);
                    break;
                };
                (hazard, now) = (hazard + rate * (survivor.time - now), survivor.time);
                free += band.stamp(&common, &survivor, &within)
                    - area.stamp(&common, &resize(&survivor.place), &within);
                unseen.push(survivor);
            }
            total += hazard;
            if !follows {
                hazards[rank] = hazard;
            }
            if let Some(&point) = order.get(rank) {
                let own = radii.get(point).map_or(common, |&radius| common.with_radius(radius));
                free -= area.stamp(&own, &view.pattern.points[point], &within);
            }
        }
        events.end_at(now);
        run.exposure = total - offset * now;
        run.log_density = log_escapes - rates.ln() + self.level.log_prior(now) + offset * now;
        run.log_density.is_finite().then_some(())
    }

    /// The observed points' birth times in a run.
    pub fn write_times(&self, run: &Run<D>, times: &mut [f64]) {
        self.order.iter().zip(&run.ends).for_each(|(&k, end)| times[k] = end / run.level());
    }

    /// Makes a run the present state. The count of thinned events is stale afterwards.
    pub fn store(&self, view: &mut View<D>, run: &Run<D>) {
        self.write_times(run, &mut view.state.times);
        (view.state.unseen, view.state.lambda) = (run.unseen_in_period().collect(), run.level());
        run.store_kernel(view);
    }
}

/// The shape of the intensity, on the window and any band.
fn weights_of<'a, const D: usize>(
    band: &'a Option<HeldBand<D>>,
    view: &'a View<D>,
) -> Option<&'a Weights> {
    band.as_ref().map_or(view.weights(), |band| band.source.weights(0))
}

/// That the observed points spare each other. None if that is impossible, or takes too many pairs.
fn log_escapes<const D: usize>(view: &mut View<D>, kernel: &Kernel) -> Option<f64> {
    if kernel.has_own_radii() {
        return Some(0.0);
    }
    let close = view.neighbours.pair_distances(view.pattern, kernel.reach()).ok()?;
    let log_escapes = if kernel.is_flat() {
        Disc::of(kernel).log_escape(close.len())
    } else {
        let mut escapes = LogProduct::default();
        close.iter().for_each(|&distance| escapes.multiply(1.0 - kernel.deletes(distance, 0.0)));
        escapes.ln()
    };
    log_escapes.is_finite().then_some(log_escapes)
}

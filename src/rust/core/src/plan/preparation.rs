//! Makes the scan, in short steps, between which R can show its progress. A *scan* is an
//! approximate posterior of a disc's radius and probability of deletion, computed on a grid before
//! the chains start. The scan supplies starts and proposals. Its *knots* are the radii at which it
//! is evaluated.
//!
//! An exact scan needs each relative intensity. If any intensity varies, a short pilot chain
//! follows the first scan, and the pilot's last relative intensities serve for the next scan. The
//! pilot has a separate seed, so the scan still depends on the data and the priors alone.

use std::sync::Arc;

use super::scheme::{collapses, is_all_gibbs, Method, Scheme};
use super::transition::Transition;
use super::updates::{plan, Scan};
use crate::base::error::Result;
use crate::base::random::stream;
use crate::geometry::Neighbours;
use crate::mcmc::Phase;
use crate::model::{in_any_dimension, AnyModel, Intensity, Model};
use crate::scan::{ExactScan, RadiusPosterior, SampledScan, Surface, WeightedPattern};
use crate::start::start_truths;
use crate::state::{true_model, Caches, Init, State};

const PILOT_ROUNDS: u64 = 2;
const PILOT_ITERATIONS: u64 = 40;

pub struct Preparation {
    pub scan: Scan,
    pub is_done: bool,
    /// Whether the scan is of the pilot's latest round, or there is nothing to scan.
    is_scanned: bool,
    surface: Surface,
    caches: Caches,
    pilot: Option<(State, Box<dyn Transition>)>,
}

impl Preparation {
    pub fn new(model: &AnyModel, method: Method) -> Result<Self> {
        let scan = match model {
            AnyModel::Plane(model) if matches!(Scheme::choose(model, method), Scheme::Discs) => {
                Scan::Exact(ExactScan::new(model)?)
            }
            _ => Scan::None,
        };
        let (surface, caches) = Default::default();
        Ok(Self { scan, is_done: false, is_scanned: false, surface, caches, pilot: None })
    }

    pub fn step(&mut self, any_model: &AnyModel, method: Method) -> Result<()> {
        let (AnyModel::Plane(model), Scan::Exact(scan)) = (any_model, &self.scan) else {
            let exchanges = in_any_dimension!(any_model, model => {
             Scheme::choose(model, method) == Scheme::Gibbs && collapses(model, method)
            });
            let scan = if exchanges { sample(any_model)? } else { None };
            (self.scan, self.is_done) =
                (scan.map_or(Scan::None, |scan| Scan::Sampled(Arc::new(scan))), true);
            return Ok(());
        };
        if !self.is_scanned {
            return self.scan_next_knot(model);
        }
        let has_trend =
            model.each_type().any(|model| matches!(model.intensity, Intensity::Gridded(_)));
        let pilot_iterations = self.pilot.as_ref().map_or(0, |pilot| pilot.0.iteration);
        if !has_trend
            || is_all_gibbs(model, method, scan)
            || pilot_iterations == PILOT_ROUNDS * PILOT_ITERATIONS
        {
            (self.is_done, self.pilot) = (true, None);
            return Ok(());
        }
        // Each round starts afresh, so that it can take any mode of the latest scan.
        let (mut state, mut sweep) =
            match self.pilot.take().filter(|_| pilot_iterations % PILOT_ITERATIONS != 0) {
                Some(pilot) => pilot,
                None => {
                    let mut sweep = plan(any_model, method, &self.scan);
                    let init =
                        |pattern| vec![Init::dispersed(&model.kernel, stream(u64::MAX, pattern))];
                    (sweep.start((0..model.patterns.len() as u64).map(init).collect())?, sweep)
                }
            };
        sweep.iterate(
            &mut state,
            Phase { iteration: pilot_iterations % PILOT_ITERATIONS, warming_up: true },
        )?;
        state.iteration = pilot_iterations + 1;
        if state.iteration % PILOT_ITERATIONS == 0 {
            self.is_scanned = false;
        }
        self.pilot = Some((state, sweep));
        Ok(())
    }

    /// Adds one knot to the scan's surface, and makes the radius's posterior after the last knot.
    fn scan_next_knot(&mut self, model: &Model) -> Result<()> {
        let Scan::Exact(scan) = &mut self.scan else { return Ok(()) };
        let Some(range) = scan.range else {
            self.is_scanned = true;
            return Ok(());
        };
        let views = self
            .pilot
            .as_mut()
            .map(|(state, _)| self.caches.views(&model.patterns, &mut state.patterns));
        let weighted = |index: usize| match &views {
            Some(views) => WeightedPattern::from_view(&views[index][0]),
            None => WeightedPattern::flat(&model.patterns[index].types[0]),
        };
        let patterns: Vec<WeightedPattern> = (0..model.patterns.len()).map(weighted).collect();
        if !self.surface.add_knot(range, &patterns)? {
            return Ok(());
        }

        let (surface, mut pairs) = (std::mem::take(&mut self.surface), Vec::new());
        for WeightedPattern { pattern, .. } in &patterns {
            pairs.extend_from_slice(Neighbours::default().pair_distances(pattern, range[1])?);
        }
        pairs.sort_by(f64::total_cmp);
        let count: usize = patterns.iter().map(|weighted| weighted.pattern.len()).sum();
        scan.posterior = Some(Arc::new(RadiusPosterior::new(
            &surface,
            &model.prior.disc_prior(),
            &pairs,
            count,
        )));
        scan.primary_per_point = surface.hardcore_events() / count as f64;
        self.is_scanned = true;
        Ok(())
    }
}

fn sample(model: &AnyModel) -> Result<Option<SampledScan>> {
    match model {
        AnyModel::Line(model) => scan_of(model),
        AnyModel::Plane(model) => scan_of(model),
        AnyModel::Space(model) => scan_of(model),
        AnyModel::Higher(model) => SampledScan::new(model),
    }
}

/// The sampled scan of a model. Under an imperfect record, the scan is of one pattern that could be
/// true. A hard core then gets no scan, since the closest pair of that pattern would bound the
/// radius.
fn scan_of<const D: usize>(model: &Model<D>) -> Result<Option<SampledScan>> {
    if !model.is_imperfect() {
        return SampledScan::new(model);
    }
    if !model.kernel.is_one_disc() || model.prior.disc_prior().is_hardcore() {
        return Ok(None);
    }
    let truths = start_truths(model, &[], &mut stream(u64::MAX, 0))?;
    Ok(SampledScan::new(&true_model(model, &truths)?)?.map(SampledScan::into_rough))
}

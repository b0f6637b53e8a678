//! Makes the scan, in short steps, between which R can show its progress. A *scan* is an
//! approximate posterior of a disc's radius and probability of deletion, computed on a grid before
//! the chains start. It supplies starts and proposals. An *exact* scan, for planar discs, uses
//! exact areas. A *sampled* scan finds areas by quadrature, and serves a disc that the exchange
//! algorithm updates. Other models have no scan.
//!
//! An exact scan needs to know how each intensity varies in space, and first takes it to be
//! constant. If any intensity does vary, and the chains will make more than Gibbs sweeps, a short
//! *pilot* chain follows, and the scan is made again under the pilot's last intensities. A *round*
//! is one pilot chain and the scan after it. The pilot has a seed of its own, so the scan still
//! depends on the data and the priors alone.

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
/// The number of iterations in each round.
const PILOT_ITERATIONS: u64 = 40;

/// A scan, and the progress towards it.
pub struct Preparation {
    pub scan: Scan,
    pub is_done: bool,
    /// Whether the exact scan is up to date with the pilot's latest round. Also true once the scan
    /// is found to have no `range` of radii, because every radius is too large for exact areas.
    is_scanned: bool,
    /// The smooth part of the log likelihood, at the radii that the scan has reached so far.
    surface: Surface,
    caches: Caches,
    /// The pilot's state and its updates. The state counts the iterations of all rounds.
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

    /// Does one short piece of work: a whole sampled scan, one radius of an exact scan, or one
    /// iteration of the pilot. Sets `is_done` once nothing is left. An exact scan needs no pilot if
    /// the chains will make only Gibbs sweeps.
    pub fn step(&mut self, any_model: &AnyModel, method: Method) -> Result<()> {
        let (AnyModel::Plane(model), Scan::Exact(scan)) = (any_model, &self.scan) else {
            // If `Scheme::Gibbs` moves the kernel without the deleted events, it uses exchange.
            let exchanges = in_any_dimension!(any_model, model => {
             Scheme::choose(model, method) == Scheme::Gibbs && collapses(model, method)
            });
            let scan = if exchanges { sampled_scan(any_model)? } else { None };
            (self.scan, self.is_done) =
                (scan.map_or(Scan::None, |scan| Scan::Sampled(Arc::new(scan))), true);
            return Ok(());
        };
        if !self.is_scanned {
            return self.scan_next_radius(model);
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
        let (mut state, mut transition) =
            match self.pilot.take().filter(|_| pilot_iterations % PILOT_ITERATIONS != 0) {
                Some(pilot) => pilot,
                None => {
                    let mut transition = plan(any_model, method, &self.scan);
                    let init =
                        |pattern| vec![Init::dispersed(&model.kernel, stream(u64::MAX, pattern))];
                    (
                        transition.start((0..model.patterns.len() as u64).map(init).collect())?,
                        transition,
                    )
                }
            };
        transition.iterate(
            &mut state,
            Phase { iteration: pilot_iterations % PILOT_ITERATIONS, warming_up: true },
        )?;
        state.iteration = pilot_iterations + 1;
        if state.iteration % PILOT_ITERATIONS == 0 {
            self.is_scanned = false;
        }
        self.pilot = Some((state, transition));
        Ok(())
    }

    /// Evaluates the surface at one more radius. After the last radius, makes the approximate
    /// posterior.
    fn scan_next_radius(&mut self, model: &Model) -> Result<()> {
        let Scan::Exact(scan) = &mut self.scan else { return Ok(()) };
        let Some(range) = scan.range else {
            self.is_scanned = true;
            return Ok(());
        };
        let views = self
            .pilot
            .as_mut()
            .map(|(state, _)| self.caches.views(&model.patterns, &mut state.patterns));
        // Each pattern has the pilot's intensity, or a constant one before the first pilot.
        let weighted = |index: usize| match &views {
            Some(views) => WeightedPattern::from_view(&views[index][0]),
            None => WeightedPattern::flat(&model.patterns[index].types[0]),
        };
        let patterns: Vec<WeightedPattern> = (0..model.patterns.len()).map(weighted).collect();
        if !self.surface.add_knot(range, &patterns)? {
            return Ok(());
        }

        let (surface, mut distances) = (std::mem::take(&mut self.surface), Vec::new());
        for WeightedPattern { pattern, .. } in &patterns {
            distances.extend_from_slice(Neighbours::default().pair_distances(pattern, range[1])?);
        }
        distances.sort_by(f64::total_cmp);
        let count: usize = patterns.iter().map(|weighted| weighted.pattern.len()).sum();
        scan.posterior = Some(Arc::new(RadiusPosterior::new(
            &surface,
            &model.prior.disc_prior(),
            &distances,
            count,
        )));
        // The events, deleted or not, per observed point, if deletion is certain and the radius is
        // the largest of the range.
        scan.primary_per_point = surface.hardcore_events() / count as f64;
        self.is_scanned = true;
        Ok(())
    }
}

/// The sampled scan of a model in any dimension, or None if the model does not suit one.
fn sampled_scan(model: &AnyModel) -> Result<Option<SampledScan>> {
    match model {
        AnyModel::Line(model) => scan_of(model),
        AnyModel::Plane(model) => scan_of(model),
        AnyModel::Space(model) => scan_of(model),
        AnyModel::Higher(model) => SampledScan::new(model),
    }
}

/// The sampled scan of a model. If the data have errors, the scan is of one pattern that could be
/// the true one, and is marked as rough. Certain deletion then gets no scan, since the closest pair
/// of that pattern would bound the radius.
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

//! The one place that says which updates a model gets.

use std::sync::Arc;

use super::record::over_record;
use super::transition::{transition, Transition, Updates};
use crate::area::{is_affordable, is_past_handover, largest_exact_radius, Stamps};
use crate::model::{AnyModel, Intensity, Model, PatternModel};
use crate::scan::{Group, SampledScan};
use crate::start::{start_discs, start_general, start_softcore, start_trains};
use crate::state::{Configuration, View};
use crate::update::collapsed::{
    DiscCollapsed, RasterCollapsed, SoftcoreCollapsed, TableCollapsed, TableOnRaster,
};
use crate::update::common::{check_reach, learn_walk, update_population, when};
use crate::update::exchange::Exchange;
use crate::update::open::{OpenEdge, WithBand};
use crate::update::thinned::{update_limits, DiscGibbs, GeneralGibbs, SharedTrend, SoftcoreGibbs};
use crate::update::train::TrainSweep;

/// Gibbs sweeps suit the hardcore model while there are fewer primary events than this to a point.
const FEW_PRIMARY: f64 = 1.5;
/// How often an iteration repeats the random walk, or else the sweep given the thinned events.
const REPEATS: usize = 3;
/// The moves on a raster renew a band quickly enough round fewer points than this. A longer one
/// needs patches too.
const SHORT_BAND: usize = 400;
/// A prior of the level is narrow if it is worth more than about this share of the points.
const NARROW_PRIOR: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The paper's sampler.
    Gibbs,
    /// No thinned events, unless the discs overlap too much for exact areas.
    Collapsed,
    /// The collapsed sampler, with a Gibbs step wherever that does the same work for less.
    Auto,
}

/// What is known of the posterior before any chain starts.
pub enum Scan {
    /// Of planar discs with latent times and a free edge, from exact areas.
    Exact(Vec<Group>),
    Sampled(Arc<SampledScan>),
    None,
}

impl Scan {
    fn sampled(&self) -> Option<Arc<SampledScan>> {
        if let Self::Sampled(scan) = self {
            Some(scan.clone())
        } else {
            None
        }
    }
}

macro_rules! updates {
    ($($update:expr),* $(,)?) => { vec![$(Box::new($update)),*] };
}

pub fn plan(model: &AnyModel, method: Method, scan: &Scan) -> Box<dyn Transition> {
    match (model, scan) {
        (AnyModel::Plane(model), Scan::Exact(groups)) => discs(model, method, groups),
        (AnyModel::Plane(model), _) if model.has_exact_areas() => match model.kernel.table() {
            None => softcore(model, method),
            Some(_) if method != Method::Gibbs && model.knows_whole_shapes() => table(model),
            Some(_) => general(model, method, None),
        },
        (AnyModel::Line(model), _) if model.in_order => over_record(model, trains),
        (AnyModel::Line(model), _) => any_kernel(model, method, scan),
        (AnyModel::Plane(model), _) => match table_stamps(model, method) {
            Some(stamps) => table_on_raster(model, &stamps),
            None => any_kernel(model, method, scan),
        },
        (AnyModel::Space(model), _) => any_kernel(model, method, scan),
        (AnyModel::Higher(model), _) => general(model, method, scan.sampled()),
    }
}

fn trains(model: &Arc<Model<1>>) -> Box<dyn Transition> {
    let updates: Updates<1> =
        updates![check_reach, update_population, TrainSweep::default(), learn_walk];
    transition(model, start_trains, updates)
}

/// It also serves the true patterns behind an imperfect record, whose cells would not last.
fn any_kernel<const D: usize>(
    model: &Arc<Model<D>>,
    method: Method,
    scan: &Scan,
) -> Box<dyn Transition> {
    let scan = scan.sampled();
    over_record(model, move |model| general(model, method, scan.clone()))
}

/// Whether planar discs get no collapsed sweep.
pub fn is_all_gibbs(model: &Model, method: Method, groups: &[Group]) -> bool {
    // The hardcore radius mixes well under Gibbs, and so does the intensity if few are thinned.
    let gibbs_is_quicker =
        model.patterns.iter().all(|own| matches!(own.intensity, Intensity::Constant(_)))
            && model.population.is_none()
            && model.prior.of_disc().is_hardcore()
            && groups[0].primary_per_point < FEW_PRIMARY;
    method == Method::Gibbs
        || (method == Method::Auto && gibbs_is_quicker)
        || !model.knows_whole_shapes()
        || groups.iter().any(|group| group.scan.is_none())
}

fn discs(model: &Arc<Model>, method: Method, groups: &[Group]) -> Box<dyn Transition> {
    let [for_start, for_gibbs, for_collapsed] = [(); 3].map(|()| groups.to_vec());
    let updates: Updates<2> = if is_all_gibbs(model, method, groups) {
        updates![update_population, DiscGibbs::new(groups, false), SharedTrend::default()]
    } else {
        // Each sweep keeps the radii within its own range, and the two ranges overlap.
        let is_large =
            move |views: &[View]| for_gibbs.iter().any(|group| group.is_past_handover(views));
        let is_exact =
            move |views: &[View]| for_collapsed.iter().all(|group| group.has_exact_areas(views));
        updates![
            update_population,
            when(is_large, DiscGibbs::new(groups, true)),
            when(is_exact, DiscCollapsed::new(groups, method == Method::Auto)),
            SharedTrend::default(),
        ]
    };
    transition(
        model,
        move |model, inits, caches| start_discs(model, &for_start, inits, caches),
        updates,
    )
}

fn softcore(model: &Arc<Model>, method: Method) -> Box<dyn Transition> {
    let top = model.prior.of_limits().max.upper;
    let largest: Vec<f64> =
        model.patterns.iter().map(|own| largest_exact_radius(&own.pattern, top)).collect();
    let (collapses, limits) =
        (method != Method::Gibbs && model.knows_whole_shapes(), largest.clone());
    // Neither sweep moves an upper limit across the largest exact radius.
    let is_exact = move |views: &[View]| {
        collapses
            && views.iter().zip(&limits).all(|(view, &limit)| view.state.kernel.reach() <= limit)
    };
    let updates: Updates<2> = updates![
        update_population,
        update_limits,
        when(is_exact.clone(), SoftcoreCollapsed::new(&largest, method == Method::Auto)),
        when(move |views| !is_exact(views), SoftcoreGibbs::default()),
        SharedTrend::default(),
    ];
    transition(
        model,
        move |model, inits, caches| start_softcore(model, &largest, inits, caches),
        updates,
    )
}

/// Planar discs that differ by type or by point.
fn table(model: &Arc<Model>) -> Box<dyn Transition> {
    let count = model.kernel.types();
    let is_large = move |views: &[View]| {
        views.chunks(count).any(|types| is_past_handover(&Configuration::of(types)))
    };
    let is_exact = move |views: &[View]| {
        views.chunks(count).all(|types| is_affordable(&Configuration::of(types)))
    };
    let gibbs = GeneralGibbs {
        sweeps: 1,
        moves_kernel: true,
        confined_to: Some(is_past_handover),
        ..GeneralGibbs::default()
    };
    let updates: Updates<2> = updates![
        update_population,
        when(is_large, gibbs),
        when(is_exact, TableCollapsed::default()),
        SharedTrend::default(),
    ];
    transition(model, |model, inits, caches| start_general(model, None, inits, caches), updates)
}

/// The kernels of a table as a raster has them, if some shape is estimated. The exchange update is too
/// slow for so many parameters.
fn table_stamps(model: &Model, method: Method) -> Option<Stamps> {
    let suits = method != Method::Gibbs
        && model.kernel.table().is_some()
        && !model.kernel.estimated_shapes().is_empty()
        && model.knows_whole_shapes()
        && model.has_latent_times()
        && !(model.table_may_decay() || model.is_open() || model.is_imperfect());
    suits.then(|| Stamps::new(&model.kernel)).flatten()
}

fn table_on_raster(model: &Arc<Model>, stamps: &Stamps) -> Box<dyn Transition> {
    let updates: Updates<2> = updates![
        check_reach,
        update_population,
        TableOnRaster::new(model, stamps),
        GeneralGibbs { sweeps: 1, ..GeneralGibbs::default() },
        learn_walk,
    ];
    transition(model, |model, inits, caches| start_general(model, None, inits, caches), updates)
}

/// The kernel as a raster has it, if a raster suits the model.
fn stamps_of<const D: usize>(model: &Model<D>) -> Option<Stamps> {
    // There the level follows the kernel, which a narrow prior would prevent.
    let is_level_free = |own: &PatternModel<D>| {
        let prior = own.intensity.typical_level_prior();
        prior.is_free() && prior.gamma_like().shape < NARROW_PRIOR * (own.pattern.len() + 40) as f64
    };
    let suits = D <= 3
        && model.kernel.table().is_none()
        && !(model.kernel.has_own_radii() && model.is_open())
        && !model.may_decay()
        && model.has_latent_times()
        && model.patterns.iter().all(is_level_free);
    let has_use = |stamps: &Stamps| {
        let has_cells = D <= 2 && (model.is_open() || model.kernel.has_own_radii());
        !stamps.are_flat() || !model.kernel.cores().is_empty() || has_cells
    };
    suits.then(|| Stamps::new(&model.kernel)).flatten().filter(has_use)
}

/// The latent variables move given the thinned events. The kernel and the level move on a raster,
/// or else by exchange.
fn general<const D: usize>(
    model: &Arc<Model<D>>,
    method: Method,
    scan: Option<Arc<SampledScan>>,
) -> Box<dyn Transition> {
    let collapses = method != Method::Gibbs && model.knows_whole_shapes() && !model.is_poisson();
    let gibbs = GeneralGibbs {
        sweeps: 1,
        // A window and its band together have a free edge.
        moves_stopping_time: collapses && model.is_open(),
        // Given the radii, the parameters of their distribution cost next to nothing.
        moves_kernel: !collapses || model.kernel.has_own_radii(),
        ..GeneralGibbs::default()
    };
    let middle: Updates<D> = match stamps_of(model).filter(|_| collapses) {
        Some(stamps) => {
            on_raster(model, RasterCollapsed::new(model, scan.as_ref(), &stamps), gibbs)
        }
        None if collapses => by_exchange(model, scan.as_ref(), gibbs),
        None if model.is_open() => updates![OpenEdge::new(None), WithBand::new(gibbs)],
        None => updates![gibbs],
    };
    let mut updates: Updates<D> = updates![check_reach, update_population];
    updates.extend(middle);
    updates.push(Box::new(learn_walk));
    transition(
        model,
        move |model, inits, caches| start_general(model, scan.as_deref(), inits, caches),
        updates,
    )
}

fn on_raster<const D: usize>(
    model: &Model<D>,
    raster: RasterCollapsed<D>,
    gibbs: GeneralGibbs<D>,
) -> Updates<D> {
    if !model.is_open() {
        updates![raster, gibbs]
    } else if model.patterns.iter().all(|own| own.pattern.len() < SHORT_BAND) {
        updates![raster, WithBand::new(gibbs)]
    } else {
        updates![raster, OpenEdge::new(None), WithBand::new(gibbs)]
    }
}

fn by_exchange<const D: usize>(
    model: &Model<D>,
    scan: Option<&Arc<SampledScan>>,
    gibbs: GeneralGibbs<D>,
) -> Updates<D> {
    // Points' own radii mix only given the thinned events, so they repeat that sweep and not the
    // walk. With an open edge a sweep costs little beside the band, and speeds the level.
    let repeats_gibbs = model.kernel.has_own_radii() || (model.is_open() && scan.is_some());
    let (sweeps, walks) = if repeats_gibbs { (REPEATS, 1) } else { (1, REPEATS) };
    let (exchange, gibbs) = (Exchange::new(model, scan, walks), GeneralGibbs { sweeps, ..gibbs });
    if model.is_open() {
        updates![OpenEdge::new(Some(exchange)), WithBand::new(gibbs)]
    } else {
        updates![exchange, gibbs]
    }
}

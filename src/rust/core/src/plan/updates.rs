//! The start and the updates of each [`Scheme`], in the order in which an iteration applies them.
//!
//! A *baseline* is the constant `lambda` that multiplies one type's intensity, and a *trend* is the
//! intensity's variation in space. The *thinned events* are the latent events that older survivors
//! deleted, and a *collapsed* update integrates them out. A *scan* is an approximate posterior of a
//! disc's radius and probability of deletion, computed on a grid before the chains start. An *open*
//! edge has latent survivors in a *band* round the window, and a *free* edge has none. The *local
//! exchange* update moves the kernels by the exchange algorithm, with auxiliary points only where
//! the probability of deletion changes. Under some kernels each point has a latent radius of its
//! *own*.

use std::sync::Arc;

use super::local::AfterLocalExchange;
use super::record::UpdatesWithRecord;
use super::scheme::{
    can_redraw_gaps, collapses, exchanges_locally, is_all_gibbs, moves_locations_with_radii,
    Method, Scheme,
};
use super::transition::{Transition, UpdateList, Updates};
use crate::base::error::Result;
use crate::model::{in_any_dimension, AnyModel, Model};
use crate::scan::{ExactScan, SampledScan};
use crate::start::{start_discs, start_general, start_trains};
use crate::state::{Caches, Init, State};
use crate::update::collapsed::{DiscCollapsed, HeldOrderSweep, RadiiByCells};
use crate::update::common::{check_reach, learn_walk, update_groups, within_radius_range, Update};
use crate::update::exchange::Exchange;
use crate::update::intensity::redraw_gaps;
use crate::update::local::LocalExchange;
use crate::update::open::{OpenEdge, WithBand};
use crate::update::thinned::{
    update_law_of_radii, update_sole_prob, DiscGibbs, GeneralGibbs, GibbsOptions,
};
use crate::update::train::TrainSweep;

/// Under [`Scheme::Gibbs`] with the exchange update, an iteration repeats either that update's
/// random-walk proposal or the sweep given the thinned events this many times.
const REPEATS: usize = 3;
/// Under [`Scheme::Gibbs`] with the kernels left to the local exchange update, the number of sweeps
/// given the thinned events in an iteration. With so many, the baselines mix as fast as the
/// kernels.
const SWEEPS_PER_LOCAL_EXCHANGE: usize = 2;

/// What is known of the posterior before any chain starts.
pub enum Scan {
    /// The scan for [`Scheme::Discs`], from exact areas.
    Exact(ExactScan),
    /// The scan of a disc that moves by exchange, from areas found by quadrature.
    Sampled(Arc<SampledScan>),
    None,
}

macro_rules! updates {
    ($($update:expr),* $(,)?) => { vec![$(Box::new($update)),*] };
}

/// The whole Markov transition of a model: its start, and the updates of one iteration.
pub fn plan(model: &AnyModel, method: Method, scan: &Scan) -> Box<dyn Transition> {
    let later_updates = plan_of_scheme(model, method, scan);
    match model {
        AnyModel::Line(model) => after_any_local_exchange(model, method, later_updates),
        AnyModel::Plane(model) => after_any_local_exchange(model, method, later_updates),
        AnyModel::Space(model) => after_any_local_exchange(model, method, later_updates),
        AnyModel::Higher(_) => later_updates,
    }
}

/// Puts the local exchange update before the `later_updates`, if the model needs it. Either it
/// moves all the kernels' parameters, or it moves just the parameters that set the edges (rims) of
/// the discs, together with the true locations of points that were recorded with error.
fn after_any_local_exchange<const D: usize>(
    model: &Arc<Model<D>>,
    method: Method,
    later_updates: Box<dyn Transition>,
) -> Box<dyn Transition> {
    let only_rims = !exchanges_locally(model, method);
    if only_rims && !moves_locations_with_radii(model, method) {
        return later_updates;
    }
    let exchange = LocalExchange::new(model, only_rims);
    Box::new(AfterLocalExchange { model: model.clone(), exchange, later_updates })
}

fn plan_of_scheme(model: &AnyModel, method: Method, scan: &Scan) -> Box<dyn Transition> {
    let sampled = if let Scan::Sampled(scan) = scan { Some(scan.clone()) } else { None };
    match (model, in_any_dimension!(model, model => Scheme::choose(model, method)), scan) {
        (AnyModel::Line(model), Scheme::Train, _) => trains(model),
        (AnyModel::Plane(model), Scheme::Discs, Scan::Exact(scan)) => discs(model, method, scan),
        (AnyModel::Line(model), Scheme::HeldOrder, _) => held_order(model, method, Vec::new()),
        (AnyModel::Plane(model), Scheme::HeldOrder, _) => {
            held_order(model, method, updates_of_own_radii(model, method))
        }
        (AnyModel::Space(model), Scheme::HeldOrder, _) => held_order(model, method, Vec::new()),
        (AnyModel::Line(model), ..) => gibbs(model, method, sampled, with_either_edge),
        (AnyModel::Plane(model), ..) => gibbs(model, method, sampled, with_either_edge),
        (AnyModel::Space(model), ..) => gibbs(model, method, sampled, with_either_edge),
        // Beyond three dimensions there is no open edge to compile.
        (AnyModel::Higher(model), ..) => gibbs(model, method, sampled, with_free_edge),
    }
}

/// Joins a start and some updates. If the data have errors, each iteration first updates the latent
/// true points, and the given updates then act on those.
fn transition<const D: usize>(
    model: &Arc<Model<D>>,
    start: impl Fn(&Model<D>, Vec<Vec<Init>>, &mut Caches) -> Result<State> + Send + 'static,
    updates: Updates<D>,
) -> Box<dyn Transition> {
    let list = UpdateList::new(model, start, updates);
    if D <= 3 && model.is_imperfect() {
        Box::new(UpdatesWithRecord(list))
    } else {
        Box::new(list)
    }
}

/// The updates that open an iteration of [`Scheme::HeldOrder`] or [`Scheme::Gibbs`]: a check that
/// the radii do not take in too many pairs, and the update of the grouping factors' parameters. The
/// local exchange update keeps the birth times fixed, so with it the baselines need `redraw_gaps`,
/// which moves them with those times.
fn first_updates<const D: usize>(model: &Model<D>, method: Method) -> Updates<D> {
    let mut updates: Updates<D> = updates![check_reach, update_groups];
    if D <= 3 && exchanges_locally(model, method) {
        if can_redraw_gaps(model) {
            updates.push(Box::new(redraw_gaps));
        }
        // If all discs of several patterns share one `prob`, it gets an update given the thinned
        // events too. The local exchange proposes from an approximate likelihood, whose errors add
        // up over many patterns, so that it seldom moves `prob`.
        if model.patterns.len() > 1 && model.sole_prob().is_some() {
            updates.push(Box::new(update_sole_prob));
        }
    }
    updates
}

/// The transition that moves the kernels at a fixed order of birth, without the thinned events. Its
/// sweep also takes a Gibbs update given those events, for when the birth times cannot move by
/// exact areas. `Method::Auto` lets it use Gibbs steps wherever they are cheaper, too.
/// `radius_updates` move any radii of single points.
fn held_order<const D: usize>(
    model: &Arc<Model<D>>,
    method: Method,
    radius_updates: Updates<D>,
) -> Box<dyn Transition> {
    // The move of the stopping time redraws the baseline, and holds fixed its product with each
    // birth time. On that scale of time, the baseline is when the process stopped. An own trend is
    // one that no other pattern shares.
    let options = GibbsOptions {
        moves_stopping_time: model.is_open(),
        moves_own_trends: false,
        sweeps: 1,
        moves_kernel: false,
    };
    let mut updates = first_updates(model, method);
    let mut given_thinned: Box<dyn Update<D>> = Box::new(GeneralGibbs::new(options));
    if model.is_open() {
        updates.push(Box::new(OpenEdge::new(None)));
        given_thinned = Box::new(WithBand::new(GeneralGibbs::new(options)));
    }
    updates.extend(radius_updates);
    if model.kernel.has_own_radii() {
        updates.push(Box::new(update_law_of_radii));
    }
    let sweep = HeldOrderSweep::new(model, method == Method::Auto, given_thinned);
    let is_local = exchanges_locally(model, method);
    updates.push(Box::new(if is_local { sweep.without_kernels() } else { sweep }));
    transition(model, |model, inits, caches| start_general(model, None, inits, caches), updates)
}

/// The update, if any, that moves the points' own radii without the thinned events. It needs a
/// likelihood that follows from the areas of the *cells* into which the discs cut a planar window.
fn updates_of_own_radii(model: &Model, method: Method) -> Updates<2> {
    if model.has_cells() && model.kernel.has_own_radii() {
        updates![RadiiByCells { may_use_gibbs: method == Method::Auto }]
    } else {
        Vec::new()
    }
}

/// The transition for one planar disc. A collapsed sweep serves radii up to the scan's `limit`, the
/// largest with exact areas. A Gibbs sweep serves those from the smaller `handover` up to the
/// `ceiling`, the largest possible radius, or serves alone if nothing is collapsed.
fn discs(model: &Arc<Model>, method: Method, scan: &ExactScan) -> Box<dyn Transition> {
    let updates: Updates<2> =
        match scan.posterior.clone().filter(|_| !is_all_gibbs(model, method, scan)) {
            // Each sweep keeps the radius within its own range, and the two ranges overlap.
            Some(posterior) => updates![
                within_radius_range(
                    scan.handover()..=f64::MAX,
                    DiscGibbs::new([scan.handover(), scan.ceiling])
                ),
                within_radius_range(
                    0.0..=scan.limit(),
                    DiscCollapsed::new(posterior, method == Method::Auto)
                ),
            ],
            None => updates![DiscGibbs::new([0.0, scan.ceiling])],
        };
    let scan = scan.clone();
    transition(model, move |model, inits, caches| start_discs(model, &scan, inits, caches), updates)
}

/// The transition for events that are born from left to right on a line. `learn_walk` adapts the
/// covariance of a random-walk proposal in warm-up.
fn trains(model: &Arc<Model<1>>) -> Box<dyn Transition> {
    let updates: Updates<1> =
        updates![check_reach, update_groups, TrainSweep::default(), learn_walk];
    transition(model, start_trains, updates)
}

/// The transition in which the latent variables move given the thinned events. The kernel moves by
/// exchange, or given those events too. `with_edge` turns any exchange update and the Gibbs sweep
/// into the list of updates for the model's edge.
fn gibbs<const D: usize>(
    model: &Arc<Model<D>>,
    method: Method,
    scan: Option<Arc<SampledScan>>,
    with_edge: fn(&Model<D>, Option<Exchange>, GeneralGibbs<D>) -> Updates<D>,
) -> Box<dyn Transition> {
    // Two cases repeat the Gibbs sweep and not the exchange's random walk. Points' own radii mix
    // only given the thinned events. And with an open edge a sweep costs little beside the update
    // of the band, and helps the baseline to mix.
    let (exchanges, has_radii) = (collapses(model, method), model.kernel.has_own_radii());
    let repeats_sweep = exchanges && (has_radii || (model.is_open() && scan.is_some()));
    // The kernel has a random-walk proposal unless the local exchange update moves it.
    let has_walk = !exchanges_locally(model, method);
    let exchange = (exchanges && has_walk)
        .then(|| Exchange::new(scan.as_ref(), if repeats_sweep { 1 } else { REPEATS }));
    let sweep = GeneralGibbs::new(GibbsOptions {
        sweeps: if repeats_sweep {
            REPEATS
        } else if has_walk {
            1
        } else {
            SWEEPS_PER_LOCAL_EXCHANGE
        },
        // This move redraws the baseline, and holds fixed its product with each birth time. It
        // needs a free edge, which a window and its band have when taken together. Where the
        // model's own edge is free, any `Exchange` makes the move.
        moves_stopping_time: exchanges && model.is_open(),
        // Given the points' own radii, the parameters of their distribution cost next to nothing to
        // update.
        moves_kernel: !exchanges || has_radii,
        moves_own_trends: true,
    });

    let mut updates = first_updates(model, method);
    updates.extend(with_edge(model, exchange, sweep));
    if has_walk {
        updates.push(Box::new(learn_walk));
    }
    transition(
        model,
        move |model, inits, caches| start_general(model, scan.as_deref(), inits, caches),
        updates,
    )
}

/// With an open edge, an update of the band that includes any exchange update, and then the sweep
/// on the window and the band together. Otherwise as [`with_free_edge`].
fn with_either_edge<const D: usize>(
    model: &Model<D>,
    exchange: Option<Exchange>,
    sweep: GeneralGibbs<D>,
) -> Updates<D> {
    if model.is_open() {
        updates![OpenEdge::new(exchange), WithBand::new(sweep)]
    } else {
        with_free_edge(model, exchange, sweep)
    }
}

fn with_free_edge<const D: usize>(
    _: &Model<D>,
    exchange: Option<Exchange>,
    sweep: GeneralGibbs<D>,
) -> Updates<D> {
    match exchange {
        Some(exchange) => updates![exchange, sweep],
        None => updates![sweep],
    }
}

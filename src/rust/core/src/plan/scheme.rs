//! The only file that says which sampler a model gets.
//!
//! The *thinned events* are the latent events that older survivors deleted, and the *primary*
//! events are all events, deleted or not. To *collapse* is to integrate the thinned events out,
//! which needs either the *free area*, where a new event would survive, or the exchange algorithm.
//! *Cells* are the pieces into which the survivors' discs cut the window, and give exact free
//! areas. A *record* is a point as it stands in the data, which may be displaced from its true
//! location; data with such errors are *imperfect*. With *decay*, a survivor's repulsion fades with
//! its age. Under *additive* kernels, a pair of types has the mean of the types' radii. A model
//! *knows whole intensities* unless it has an exact Gaussian process, which is known only where it
//! was drawn.

use crate::base::error::{Error, Result};
use crate::mcmc::thresholds::POINTS;
use crate::model::{in_any_dimension, AnyModel, Model, Recording};
use crate::scan::ExactScan;

/// Gibbs sweeps suit the hardcore model while there are fewer primary events than this per observed
/// point.
const FEW_PRIMARY: f64 = 1.5;
/// If any records are displaced, and the patterns have more points than this in all, the moves of
/// the kernels that [`Scheme::HeldOrder`] makes add too little to the local exchange update to be
/// worth their cost. Tests can lower the number through `POINTS`.
const MANY_DISPLACED: f64 = 5000.0;

/// What the user asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// The sampler of Rao, Adams and Dunson (2017), which draws the thinned events.
    Gibbs,
    /// No thinned events, unless the discs overlap too much for exact areas.
    Collapsed,
    /// The collapsed sampler, with a Gibbs step wherever that does the same work for less.
    Auto,
}

impl Method {
    /// Fails if the model cannot be sampled in the way that the method's name says. A train with
    /// repulsion has no Gibbs sampler, and collapsing by name needs exact free areas.
    pub fn check(self, model: &AnyModel) -> Result<()> {
        let (is_train, can_collapse) = in_any_dimension!(model, model => {
            let has_cells =
                model.has_cells() && !model.is_imperfect() && !model.kernel.is_additive();
            let has_areas = has_cells || model.in_order || model.is_poisson();
            (model.in_order && !model.is_poisson(), has_areas && model.knows_whole_intensities())
        });
        match self {
            Self::Gibbs if is_train => Err(Error::NoThinnedEvents),
            Self::Collapsed if !can_collapse => Err(Error::NoExactAreas),
            _ => Ok(()),
        }
    }

    /// Whether the sampler learns the covariance of a random-walk proposal, for each type of each
    /// pattern. R asks because those matrices can take much memory. The one matrix that
    /// [`Scheme::HeldOrder`] may learn for the whole model does not count.
    pub fn learns_walk(self, model: &AnyModel) -> bool {
        in_any_dimension!(model, model => {
            matches!(Scheme::choose(model, self), Scheme::Train | Scheme::Gibbs)
                && !exchanges_locally(model, self)
        })
    }
}

/// The samplers. `docs/samplers.md` has a section on each.
#[derive(Clone, Copy, PartialEq)]
pub enum Scheme {
    /// Moves the kernels without the thinned events, while the order of birth stays fixed and the
    /// birth times follow. Can serve any kernels without decay in up to three dimensions, and any
    /// intensity on a grid, pooling, edge and errors in the data.
    HeldOrder,
    /// The fast path for one planar disc that all points share, with a free edge and latent birth
    /// times, in data without errors.
    Discs,
    /// For events that are born from left to right on a line, in which case the model is
    /// `in_order`.
    Train,
    /// Moves the latent variables given the thinned events, under any kernel. Even without
    /// [`Method::Gibbs`], this scheme serves Poisson models and exact Gaussian processes. It also
    /// serves decay, more than three dimensions and most models for which [`exchanges_locally`]
    /// holds, and there the kernel moves by exchange.
    Gibbs,
}

impl Scheme {
    pub fn choose<const D: usize>(model: &Model<D>, method: Method) -> Self {
        if model.in_order {
            Self::Train
        } else if model.has_plain_discs() {
            Self::Discs
        } else if collapses(model, method)
            && D <= 3
            && !model.may_decay()
            && (!exchanges_locally(model, method) || moves_field_by_cells(model))
        {
            Self::HeldOrder
        } else {
            Self::Gibbs
        }
    }
}

/// Whether [`Scheme::Discs`] makes only Gibbs sweeps, and no collapsed ones. The `scan` is an
/// approximate posterior, computed before the chains start. It has no `range` if every radius is
/// too large for exact areas.
pub fn is_all_gibbs(model: &Model, method: Method, scan: &ExactScan) -> bool {
    // The hardcore radius mixes well under Gibbs, and so does the intensity if few are thinned.
    let gibbs_is_quicker = model.has_constant_intensities()
        && model.prior.disc_prior().is_hardcore()
        && scan.primary_per_point < FEW_PRIMARY;
    !collapses(model, method)
        || (method == Method::Auto && gibbs_is_quicker)
        || scan.range.is_none()
}

/// Whether the kernel is to move without the thinned events.
pub fn collapses<const D: usize>(model: &Model<D>, method: Method) -> bool {
    method != Method::Gibbs && model.knows_whole_intensities() && !model.is_poisson()
}

/// Whether the local exchange update of [`exchanges_locally`] is possible. It is not for a train,
/// or if each point has a latent radius of its own.
fn suits_local_exchange<const D: usize>(model: &Model<D>, method: Method) -> bool {
    D <= 3 && collapses(model, method) && !model.in_order && !model.kernel.has_own_radii()
}

/// Whether the local exchange update moves all the kernels' parameters, in place of the scheme's
/// own moves of them. That update is an exchange algorithm whose auxiliary points fall only where a
/// survivor's repulsion changes, so it needs no areas.
pub fn exchanges_locally<const D: usize>(model: &Model<D>, method: Method) -> bool {
    let is_large = model.count_points() as f64 > POINTS.capped(MANY_DISPLACED)
        && moves_locations_with_radii(model, method)
        && can_redraw_gaps(model);
    let is_cheaper = method == Method::Auto && (model.kernel.table().has_many_types() || is_large);
    suits_local_exchange(model, method) && (model.kernel.is_additive() || is_cheaper)
}

/// Whether the gaps between births can be proposed as independent exponentials, given the order of
/// birth. That needs latent birth times, no points beyond the window, and no decay.
pub fn can_redraw_gaps<const D: usize>(model: &Model<D>) -> bool {
    model.has_latent_times() && !model.is_open() && !model.may_decay()
}

/// Whether the log intensity has a Gaussian field that is best updated with exact free areas. Given
/// the thinned events, the field could take only short steps. Cells cost little beside the field's
/// Hamiltonian trajectory, unless there are many types.
fn moves_field_by_cells<const D: usize>(model: &Model<D>) -> bool {
    let has_few_types = !(model.kernel.is_additive() || model.kernel.table().has_many_types());
    model.has_cells() && has_few_types && model.patterns[0].types[0].intensity.field().is_some()
}

/// Whether the local exchange update is to move the true locations of displaced records together
/// with the radii. At fixed locations, the pairs near a disc's edge would let its radius barely
/// move. A kernel whose probability falls gradually with distance (a shape) has no such edge.
pub fn moves_locations_with_radii<const D: usize>(model: &Model<D>, method: Method) -> bool {
    let displaces = model.each_type().flat_map(|model| &model.recording).any(Recording::displaces);
    suits_local_exchange(model, method) && displaces && !model.kernel.has_shape()
}

//! How long each sampler needs to forget its start, and to learn its proposals.
//!
//! A *scan* is an approximate posterior of a disc's radius and probability of deletion, computed on
//! a grid before the chains start.

use super::scheme::{exchanges_locally, Method, Scheme};
use crate::model::{in_any_dimension, AnyModel, Model};

/// With at least this many points in every pattern, the posterior is close to the scan, from which
/// the chains start.
const MANY_POINTS: usize = 500;

/// The default number of warm-up iterations.
pub fn default_warmup(model: &AnyModel, method: Method) -> u64 {
    in_any_dimension!(model, model => warmup(model, method))
}

fn warmup<const D: usize>(model: &Model<D>, method: Method) -> u64 {
    // The plain Gibbs sampler mixes slowest. It is also the only one for an exact Gaussian process,
    // whose intensity is not known everywhere.
    if method == Method::Gibbs || !model.knows_whole_intensities() {
        return 1000;
    }
    // The intensities are constant, with no grouping factors and no errors in the data.
    let is_simple =
        model.has_constant_intensities() && model.groups.is_empty() && !model.is_imperfect();
    let is_large = model.each_type().all(|model| model.pattern.len() >= MANY_POINTS);
    let kernel = &model.kernel;
    // The birth times are latent, and one kernel serves all points: no types or covariates (which
    // give a table its factor), and no probability that falls with distance (a shape).
    let has_plain_kernel =
        model.has_latent_times() && !(kernel.has_shape() || kernel.table().has_factor());
    match Scheme::choose(model, method) {
        // Some points' types were not recorded, and must be inferred.
        _ if model.has_untyped_records() => 300,
        Scheme::Discs if is_simple && is_large => 50,
        Scheme::Discs | Scheme::HeldOrder => 100,
        _ if exchanges_locally(model, method) => 150,
        // Nothing is deleted, and the intensities' parameters move in one joint update.
        _ if model.is_poisson() && model.patterns[0].types[0].intensity.shared().is_some() => 100,
        // The events are born from left to right on a line, or nothing is deleted.
        _ if model.in_order || model.is_poisson() => {
            if is_simple {
                100
            } else {
                300
            }
        }
        // The rest move the kernel by the exchange algorithm. With a shape, types, covariates or
        // observed times that update has no scan to propose from, only a random walk that it must
        // first learn.
        _ if is_simple && has_plain_kernel => 200,
        _ => 500,
    }
}

//! Tables of kernels from R, and the terms and the marks that they act on.
//!
//! A *table* has a kernel for each pair of an older and a younger type. The parameters of all its
//! kernels lie in one vector, the table's *values*. A point's *terms* are its row of the model
//! matrix, for kernels that vary with marks or covariates. A `spec` is the named R list that
//! describes the thing to be read.

use matern3_core::base::error::{ensure, Result};
use matern3_core::model::{
    family_named, Kernel, KernelFamily, Marks, PairKernel, Profile, Table, Terms, UnseenTerms,
    Varying,
};

use crate::intensity::raster;
use crate::prior::linear;
use crate::read::{malformed, NamedList};

/// Reads a kernel's family from its `name`.
pub fn family(spec: &NamedList) -> Result<&'static KernelFamily> {
    family_named(&spec.text("name")?).ok_or_else(|| malformed("kernel"))
}

/// Reads a kernel's shape: the factor on its probability of deletion at each distance. The element
/// `values` has that factor at even steps from 0 to `support` radii. Returns None if there is no
/// such element.
pub fn profile(spec: &NamedList) -> Result<Option<Profile>> {
    let profile = || Profile::new(&spec.numbers("values")?, spec.number("support")?);
    spec.has("values").then(profile).transpose()
}

/// Reads a table. Its `index` has a row for each older type and a column for each younger type, row
/// after row. Each entry is an index in `kernels`, from one, or zero for no deletion.
pub fn read(spec: &NamedList) -> Result<Table> {
    Table::new(spec.indices_from_one("index")?, spec.each("kernels", pair_kernel)?)
}

/// Reads a kernel's family and shape, and ignores any terms. `after` counts the table's values that
/// come before this kernel's. With `renewal`, a point on a line stops deleting at the next point of
/// its own type.
pub fn constant_kernel(spec: &NamedList, after: usize) -> Result<PairKernel> {
    let kernel = PairKernel::new(family(spec)?, after, profile(spec)?);
    Ok(PairKernel { is_renewal: spec.has("renewal"), ..kernel })
}

/// Reads one kernel of a table, which has `count` values after the first `after`. If a pair of
/// types has the mean of the two types' radii, those radii are the last `type_radii` of the
/// kernel's values. `radius` and `prob` are present if they vary with terms. `spacing` is the
/// typical distance between the points on which the kernel acts, and scales its starting radius.
fn pair_kernel(spec: &NamedList) -> Result<PairKernel> {
    let varying = |name| spec.named_list(name).ok().map(|terms| varying(&terms)).transpose();
    let (after, count) = (spec.count("after")? as usize, spec.count("count")? as usize);
    let types = spec.has("type_radii").then(|| spec.count("type_radii")).transpose()?;
    Ok(PairKernel {
        values: after..after + count,
        type_radii: types.map(|types| after + count.saturating_sub(types as usize)..after + count),
        varying_radius: varying("radius")?,
        varying_prob: varying("prob")?,
        spacing: Some(spec.number("spacing")?),
        ..constant_kernel(spec, after)?
    })
}

/// Reads the linear predictor of a log radius or a logit probability. `after` counts the columns of
/// the terms, and then the table's values, that come before this predictor's. Each column's
/// coefficient is one of the `constants`, plus its row of `weights` times the predictor's values,
/// and the `priors` are on such combinations. With `intercept`, the first value adds to the
/// predictor alike at every point. For each grouping factor, `groups` has the number of random
/// intercepts that a pattern holds.
fn varying(spec: &NamedList) -> Result<Varying> {
    let after = spec.array::<2>("after")?.map(|count| count as usize);
    let (constants, weights) = (spec.numbers("constants")?, spec.numbers("weights")?);
    let (priors, has_intercept) = (spec.each("priors", linear)?, spec.flag("intercept")?);
    let groups = spec.numbers("groups")?.into_iter().map(|count| count as usize);
    Ok(Varying::new(after, constants, weights, priors, has_intercept)?.with_groups(groups))
}

/// The number of terms that each point needs.
fn term_count(kernel: &Kernel) -> usize {
    kernel.table().terms()
}

/// Reads the `terms` of so many points (`rows`), one point's row after another.
pub fn terms(spec: &NamedList, rows: usize, kernel: &Kernel) -> Result<Terms> {
    let values = if term_count(kernel) > 0 { spec.numbers("terms")? } else { Vec::new() };
    Terms::new(values, rows, term_count(kernel))
}

/// Reads the `terms` that a latent point can have, whether it lies beyond the window or was missed.
/// For each pixel of any `grid`, there is a row for each possible mark, and `marks` is their
/// number.
pub fn unseen_terms(spec: &NamedList, kernel: &Kernel, axes: usize) -> Result<UnseenTerms> {
    if term_count(kernel) == 0 {
        return Ok(UnseenTerms::default());
    }
    let grid = spec.has("grid").then(|| raster(spec, axes)).transpose()?;
    UnseenTerms::new(
        spec.numbers("terms")?,
        grid,
        spec.count("marks")? as usize,
        term_count(kernel),
    )
}

/// Reads a simulation's `marks`, each of which is one of the `types` with a row of `terms`. If a
/// number of `events` is given, event k has mark k. Otherwise events draw their marks in proportion
/// to the `weights`. A kernel that depends on no types or terms needs no marks. Only such a kernel
/// lacks a *factor*, a first value that multiplies every radius.
pub fn marks(request: &NamedList, kernel: &Kernel, events: Option<usize>) -> Result<Marks> {
    if !kernel.table().has_factor() {
        return Ok(Marks::default());
    }
    let spec = request.named_list("marks")?;
    let is_type =
        |type_index: Option<usize>| type_index.filter(|&type_index| type_index < kernel.types());
    let type_indices: Option<Vec<usize>> =
        spec.indices_from_one("types")?.into_iter().map(is_type).collect();
    let type_indices = type_indices.ok_or_else(|| malformed("types"))?;
    let weights = if events.is_some() { Vec::new() } else { spec.numbers("weights")? };
    let count = events.unwrap_or(weights.len().max(1));
    ensure(type_indices.len() == count, "Each event needs a mark.")?;
    Ok(Marks::new(type_indices, terms(&spec, count, kernel)?, &weights))
}

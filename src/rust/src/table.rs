//! Tables of kernels from R, and the terms and the marks that they act on.
//!
//! A *table* has a kernel for each pair of an older and a younger type. A point's *terms* are its
//! row of the model matrix of a kernel that varies with marks or covariates. The *band* is the
//! margin beyond an open edge, which holds latent points.

use matern3_core::base::error::{ensure, Result};
use matern3_core::model::{
    family_named, Kernel, KernelFamily, Marks, PairKernel, Profile, Table, Terms, UnseenTerms,
    Varying,
};

use crate::intensity::raster;
use crate::prior::linear;
use crate::read::{malformed, Fields};

/// Reads a kernel's family from its `name`.
pub fn family(spec: &Fields) -> Result<&'static KernelFamily> {
    family_named(&spec.text("name")?).ok_or_else(|| malformed("kernel"))
}

/// Reads a shape's `values` and `support`, or returns None if the kernel has no `values`.
pub fn profile(spec: &Fields) -> Result<Option<Profile>> {
    let profile = || Profile::new(&spec.numbers("values")?, spec.number("support")?);
    spec.has("values").then(profile).transpose()
}

/// Reads a table, whose `index` gives the kernel of each older type over each younger type, row by
/// row.
pub fn read(spec: &Fields) -> Result<Table> {
    Table::new(spec.positions("index")?, spec.each("kernels", pair_kernel)?)
}

/// Reads a kernel without its terms. `after` counts the table's values that come before this
/// kernel's.
pub fn constant_kernel(spec: &Fields, after: usize) -> Result<PairKernel> {
    let kernel = PairKernel::new(family(spec)?, after, profile(spec)?);
    Ok(PairKernel { is_renewal: spec.has("renewal"), ..kernel })
}

/// Reads one kernel of a table, which has `count` values. Under additive pairs, the last
/// `type_radii` of those values are the radii of the types.
fn pair_kernel(spec: &Fields) -> Result<PairKernel> {
    let varying = |name| spec.fields(name).ok().map(|terms| varying(&terms)).transpose();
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

/// Reads the terms of a varying radius or probability. `after` counts the columns and the values
/// that come before those of these terms. `groups` has the number of deviations that a pattern
/// holds for each group.
fn varying(spec: &Fields) -> Result<Varying> {
    let after = spec.array::<2>("after")?.map(|count| count as usize);
    let (constants, weights) = (spec.numbers("constants")?, spec.numbers("weights")?);
    let (priors, has_intercept) = (spec.each("priors", linear)?, spec.flag("intercept")?);
    let groups = spec.numbers("groups")?.into_iter().map(|count| count as usize);
    Ok(Varying::new(after, constants, weights, priors, has_intercept)?.with_groups(groups))
}

fn width(kernel: &Kernel) -> usize {
    kernel.table().terms()
}

/// Reads the `terms` of this number of points, one point's row after another.
pub fn terms(spec: &Fields, rows: usize, kernel: &Kernel) -> Result<Terms> {
    let values = if width(kernel) > 0 { spec.numbers("terms")? } else { Vec::new() };
    Terms::new(values, rows, width(kernel))
}

/// The `terms` of a band: for each pixel of any `grid`, a row for each of the `marks`.
pub fn unseen_terms(band: &Fields, kernel: &Kernel, axes: usize) -> Result<UnseenTerms> {
    if width(kernel) == 0 {
        return Ok(UnseenTerms::default());
    }
    let grid = band.has("grid").then(|| raster(band, axes)).transpose()?;
    UnseenTerms::new(band.numbers("terms")?, grid, band.count("marks")? as usize, width(kernel))
}

/// Reads the `types` and the `terms` of a simulation's `marks`. If a number of `events` is given,
/// each event has one mark. Otherwise each mark has one of the `weights`.
pub fn marks(request: &Fields, kernel: &Kernel, events: Option<usize>) -> Result<Marks> {
    if !kernel.table().has_factor() {
        return Ok(Marks::default());
    }
    let spec = request.fields("marks")?;
    let is_type =
        |type_index: Option<usize>| type_index.filter(|&type_index| type_index < kernel.types());
    let type_indices: Option<Vec<usize>> =
        spec.positions("types")?.into_iter().map(is_type).collect();
    let type_indices = type_indices.ok_or_else(|| malformed("types"))?;
    let weights = if events.is_some() { Vec::new() } else { spec.numbers("weights")? };
    let count = events.unwrap_or(weights.len().max(1));
    ensure(type_indices.len() == count, "Each event needs a mark.")?;
    Ok(Marks::new(type_indices, terms(&spec, count, kernel)?, &weights))
}

//! Reads kernels and their priors from R. A *kernel* gives the probability that a point deletes a
//! younger one, and its *family*, such as "disc", says which parameters it has. A *table* has a
//! kernel for each pair of types, or one that varies with covariates. R sends parameters and priors
//! by name, and the core keeps them in a vector of `values`.

use extendr_api::prelude::*;
use matern3_core::base::error::Result;
use matern3_core::model::{Kernel, KernelPrior, Table, Values};

use crate::prior;
use crate::read::{malformed, NamedList};
use crate::table;

/// Reads the structure of a kernel, and leaves its parameters at arbitrary values. A table's `spec`
/// has a list of `kernels`. Any other has the family's `name`. It may also have a shape, as the
/// `values` of a curve out to `support` radii, and `renewal`, if on a line each point's repulsion
/// ends at the next point.
pub fn blank(spec: &NamedList) -> Result<Kernel> {
    if spec.has("kernels") {
        return table::read(spec).map(Kernel::from_table);
    }
    Ok(Kernel::from_table(Table::single(table::constant_kernel(spec, 0)?)))
}

/// The names of a kernel's parameters. A table lists them in its `spec`, and any other kernel takes
/// them from its family.
fn names(kernel: &Kernel, spec: &NamedList) -> Result<Vec<String>> {
    // Only a table has a factor, a first parameter that multiplies all its radii.
    let names = match kernel.table().has_factor() {
        true => spec.texts("parameters")?,
        false => table::family(spec)?.parameters.iter().map(ToString::to_string).collect(),
    };
    (names.len() == kernel.values().len()).then_some(names).ok_or_else(|| malformed("parameters"))
}

/// Reads a kernel with its values, from the elements `kernel` and `parameters`.
pub fn read(request: &NamedList) -> Result<Kernel> {
    let (spec, given) = (request.named_list("kernel")?, request.named_list("parameters")?);
    let kernel = blank(&spec)?;
    let names = names(&kernel, &spec)?;
    let values = names.iter().map(|name| given.number(name));
    Ok(kernel.with(&values.collect::<Result<Values>>()?))
}

/// The `names` of a family's parameters in their order, and the name of its `size`: the parameter
/// that differs between patterns under hierarchical pooling.
pub fn describe(spec: &NamedList) -> Result<Robj> {
    let family = table::family(spec)?;
    Ok(list!(names = family.parameters.to_vec(), size = family.parameters[family.size]).into())
}

/// Reads the prior of a kernel, from the elements `kernel` and `priors` of R's description of the
/// model. `width_power` matters only if each point's radius is uniform between two limits. The
/// joint prior of the limits is then divided by their difference to that power.
pub fn prior(kernel: &Kernel, job: &NamedList) -> Result<KernelPrior> {
    let (names, priors) = (names(kernel, &job.named_list("kernel")?)?, job.named_list("priors")?);
    let parameters = names.iter().map(|name| prior::in_given_range(&priors, name));
    Ok(KernelPrior::new(parameters.collect::<Result<_>>()?, priors.number("width_power")?))
}

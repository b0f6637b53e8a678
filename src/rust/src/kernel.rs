//! Kernels and their priors from R. Parameters come by name.

use extendr_api::prelude::*;
use matern3_core::base::error::Result;
use matern3_core::model::{Kernel, KernelPrior, Table, Values};

use crate::prior;
use crate::read::{malformed, Fields};
use crate::table;

/// A kernel with arbitrary values. `spec` has the family's `name`, any shape's `values` and
/// `support`, and perhaps `renewal`. A table has its `kernels` instead.
pub fn blank(spec: &Fields) -> Result<Kernel> {
    if spec.has("kernels") {
        return table::read(spec).map(Kernel::from_table);
    }
    Ok(Kernel::from_table(Table::single(table::constant_kernel(spec, 0)?)))
}

/// The names of a kernel's parameters. A table lists them in its `spec`, and any other kernel takes
/// them from its family.
fn names(kernel: &Kernel, spec: &Fields) -> Result<Vec<String>> {
    let names = match kernel.table().has_factor() {
        true => spec.texts("parameters")?,
        false => table::family(spec)?.parameters.iter().map(ToString::to_string).collect(),
    };
    (names.len() == kernel.values().len()).then_some(names).ok_or_else(|| malformed("parameters"))
}

/// Reads a kernel with its values, from the elements `kernel` and `parameters`.
pub fn read(request: &Fields) -> Result<Kernel> {
    let (spec, given) = (request.fields("kernel")?, request.fields("parameters")?);
    let kernel = blank(&spec)?;
    let names = names(&kernel, &spec)?;
    let values = names.iter().map(|name| given.number(name));
    Ok(kernel.with(&values.collect::<Result<Values>>()?))
}

/// The names of a family's parameters in their order, and which of them is its size.
pub fn describe(spec: &Fields) -> Result<Robj> {
    let family = table::family(spec)?;
    Ok(list!(names = family.parameters.to_vec(), size = family.parameters[family.size]).into())
}

/// Reads the prior of a kernel, from the elements `kernel` and `priors`.
pub fn prior(kernel: &Kernel, job: &Fields) -> Result<KernelPrior> {
    let (names, priors) = (names(kernel, &job.fields("kernel")?)?, job.fields("priors")?);
    let parameters = names.iter().map(|name| prior::in_given_range(&priors, name));
    Ok(KernelPrior::new(parameters.collect::<Result<_>>()?, priors.number("width_power")?))
}

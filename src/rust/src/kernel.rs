//! Kernels and their priors from R. Parameters come by name.

use extendr_api::prelude::*;
use matern3_core::base::error::Result;
use matern3_core::model::{family_named, Kernel, KernelPrior, Profile, Values};

use crate::prior;
use crate::read::{malformed, Fields};

/// One with arbitrary values. `spec` has the family's `name`, and any shape's `values` and `support`.
pub fn blank(spec: &Fields) -> Result<Kernel> {
    let family = family_named(&spec.text("name")?).ok_or_else(|| malformed("kernel"))?;
    let profile = || Profile::new(&spec.numbers("values")?, spec.number("support")?);
    Ok(Kernel::of(family, spec.has("values").then(profile).transpose()?.as_ref()))
}

/// From the elements `kernel` and `parameters`.
pub fn read(request: &Fields) -> Result<Kernel> {
    let (kernel, given) = (blank(&request.fields("kernel")?)?, request.fields("parameters")?);
    let values = kernel.family.parameters.iter().map(|name| given.number(name));
    Ok(kernel.with(&values.collect::<Result<Values>>()?))
}

/// The names of a family's parameters in their order, and which of them is its size.
pub fn describe(spec: &Fields) -> Result<Robj> {
    let family = blank(spec)?.family;
    Ok(list!(names = family.parameters.to_vec(), size = family.parameters[family.size]).into())
}

pub fn prior(kernel: &Kernel, priors: &Fields) -> Result<KernelPrior> {
    let parameters = kernel.family.parameters.iter().map(|name| prior::in_own_range(priors, name));
    Ok(KernelPrior {
        parameters: parameters.collect::<Result<_>>()?,
        power: priors.number("width_power")?,
    })
}

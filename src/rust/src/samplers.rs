//! Chooses the sampler for a job.

use matern3_core::error::Result;
use matern3_core::model::{DiscPrior, Kernel, SoftcorePrior};
use matern3_core::sampler::{
    DiscSampler, GeneralSampler, KernelModel, Method, Site, SoftcoreSampler, TrainSampler,
};

use crate::engine::Handle;
use crate::kernels::{self, Task};
use crate::model;
use crate::read::{malformed, Fields};
use crate::space::in_dimension;

pub fn choose(job: &Fields) -> Result<Handle> {
    let priors = job.fields("priors")?;
    let prior = model::kernel_prior(&priors)?;
    let [first, second, _] = prior.parameters;
    match job.text("family")?.as_str() {
        "disc" => {
            let (prior, population) =
                (DiscPrior { radius: first, prob: second }, model::population(&priors, first)?);
            Ok(Handle::new(DiscSampler::new(sites(job)?, prior, population, method(job)?)?))
        }
        "softcore" => {
            let prior = SoftcorePrior { min: first, max: second, width_power: prior.power };
            let population = model::population(&priors, second)?;
            Ok(Handle::new(SoftcoreSampler::new(sites(job)?, prior, population, method(job)?)?))
        }
        _ => kernels::dispatch(&job.fields("kernel")?, AnyKernel(job)),
    }
}

struct AnyKernel<'a>(&'a Fields);

impl Task for AnyKernel<'_> {
    type Output = Handle;

    fn run<K: Kernel + 'static>(self, kernel: K) -> Result<Handle> {
        let (job, priors) = (self.0, self.0.fields("priors")?);
        let prior = model::kernel_prior(&priors)?;
        let population = model::population(&priors, prior.parameters[K::SIZE])?;
        let model = KernelModel::new(kernel, prior, population);
        match job.text("family")?.as_str() {
            "train" => Ok(Handle::new(TrainSampler::new(sites(job)?, model)?)),
            "general" => in_dimension!(job.count("axes")?, general::<K>(job, model)),
            _ => Err(malformed("family")),
        }
    }
}

fn general<K: Kernel + 'static, const D: usize>(
    job: &Fields,
    model: KernelModel<K>,
) -> Result<Handle> {
    Ok(Handle::new(GeneralSampler::<K, D>::new(sites(job)?, model, method(job)?)?))
}

fn sites<const D: usize>(job: &Fields) -> Result<Vec<Site<D>>> {
    job.list("sites")?.iter().map(model::site).collect()
}

fn method(job: &Fields) -> Result<Method> {
    match job.text("sampler")?.as_str() {
        "auto" => Ok(Method::Auto),
        "gibbs" => Ok(Method::Gibbs),
        "collapsed" => Ok(Method::Collapsed),
        _ => Err(malformed("sampler")),
    }
}

//! Builds the core's model from a *job*, which is the list by which R describes the data and the
//! priors.
//!
//! A *subpattern* is the points of one type in one pattern. The job's `patterns` have an element
//! for each subpattern, in order of pattern and then of type.

use std::sync::Arc;

use matern3_core::base::error::Result;
use matern3_core::model::{
    AnyModel, Births, Kernel, Model, PatternModel, RecordErrors, Recording, TypeModel,
};

use crate::groups::{group, recentring};
use crate::intensity;
use crate::kernel;
use crate::prior::{in_given_range, positive};
use crate::read::{by_pattern, NamedList};
use crate::space;
use crate::table;

/// Reads a job's model. `kernel` gives the model's family of kernel, and its values are ignored.
pub fn read(job: &NamedList, kernel: &Kernel) -> Result<AnyModel> {
    Ok(match space::compiled_axes(job)? {
        1 => AnyModel::Line(model(job, kernel)?),
        2 => AnyModel::Plane(model(job, kernel)?),
        3 => AnyModel::Space(model(job, kernel)?),
        _ => AnyModel::Higher(model(job, kernel)?),
    })
}

/// Reads the model in `D` dimensions. The job is `in_order` if its events are born from left to
/// right on a line.
fn model<const D: usize>(job: &NamedList, kernel: &Kernel) -> Result<Arc<Model<D>>> {
    let priors = job.named_list("priors")?;
    let subpatterns = job.each("patterns", |spec| subpattern(spec, kernel))?;
    let patterns = by_pattern(subpatterns, kernel.types()).into_iter().map(PatternModel::new);
    let patterns = patterns.collect::<Result<_>>()?;
    // Under hierarchical pooling, the prior of the standard deviation of the patterns' log radii.
    let sdlog =
        priors.has("radius_sdlog").then(|| positive(&priors, "radius_sdlog")).transpose()?;
    let prior = kernel::prior(kernel, job)?;
    let model = Model::new(patterns, kernel.clone(), prior, sdlog, job.flag("in_order")?)?;
    // `has_factor` tells whether the kernel varies with types or covariates, since just those
    // kernels have a parameter that multiplies all their radii. Only they can have random
    // intercepts (`groups`). The `recentrings` are directions along which the sampler trades those
    // intercepts against the coefficients.
    if !kernel.table().has_factor() {
        return Ok(Arc::new(model));
    }
    let table = job.named_list("kernel")?;
    let groups = table.each("groups", |spec| group(spec, &model.prior))?;
    model.with_groups(groups, table.each("recentrings", recentring)?).map(Arc::new)
}

/// Reads one subpattern: its points, window and intensity, and any covariates (`terms`) with which
/// the kernel varies. Observed births lie in intervals that start at `times` and have the widths
/// `spans`. A `record` describes any errors in the data. If the pattern goes on beyond its window,
/// latent points in a margin may delete observed ones. `band` then has the union of the window and
/// that margin, and the covariates that a latent point can have.
fn subpattern<const D: usize>(spec: &NamedList, kernel: &Kernel) -> Result<TypeModel<D>> {
    let pattern = space::pattern(spec)?;
    let births = spec.numbers("times").ok().map(|times| {
        let spans = spec.numbers("spans").unwrap_or_else(|_| vec![0.0; times.len()]);
        Births::new(&times, &spans, pattern.len())
    });
    let intensity = intensity::read(&spec.named_list("intensity")?, &pattern)?;
    let terms = table::terms(spec, pattern.len(), kernel)?;
    let mut model = TypeModel::new(pattern, intensity);
    (model.births, model.terms) = (births.transpose()?, terms);
    let read_record = |record: NamedList| recording(&record, kernel, model.pattern.len());
    model.recording = spec.named_list("record").ok().map(read_record).transpose()?;
    if let Ok(band) = spec.named_list("band") {
        let terms = table::unseen_terms(&band, kernel, D)?;
        model.add_band(space::window(&band)?, terms)?;
    }
    Ok(model)
}

/// Reads the model of the errors in the data of a subpattern that has so many `records`, or
/// recorded points. `rounding` is the step to which each coordinate was rounded, or zero. The
/// `priors` are of the standard deviation of a location's error, the probability of detection, and
/// the intensity of spurious points. The terms are the covariates that a missed point can have. The
/// last `untyped` records have no type. With `sorts_kinds`, the types were never observed, and each
/// draw labels them in order of radius.
fn recording<const D: usize>(
    spec: &NamedList,
    kernel: &Kernel,
    records: usize,
) -> Result<Recording<D>> {
    let priors = spec.named_list("priors")?;
    let [sd, detection, spurious] =
        ["location_sd", "detection", "spurious"].map(|name| in_given_range(&priors, name));
    let priors = RecordErrors { sd: sd?, detection: detection?, spurious: spurious? };
    Ok(Recording {
        rounding: spec.array("rounding")?,
        priors,
        terms: table::unseen_terms(spec, kernel, D)?,
        untyped: records.min(spec.count("untyped")? as usize),
        sorts_kinds: spec.flag("sorts_kinds")?,
    })
}

//! Builds the core's model from a *job*, which is the list by which R describes the data and the
//! priors.
//!
//! A *subpattern* is one type of one pattern. The job's `patterns` have an element for each
//! subpattern.

use std::sync::Arc;

use matern3_core::base::error::Result;
use matern3_core::model::{
    AnyModel, Births, Kernel, Model, PatternModel, RecordErrors, Recording, TypeModel,
};

use crate::groups::{group, recentring};
use crate::intensity;
use crate::kernel;
use crate::prior::{in_given_range, positive};
use crate::read::{by_pattern, Fields};
use crate::space;
use crate::table;

/// Reads a job's model. `kernel` gives the model's family of kernel, and its values are ignored.
pub fn read(job: &Fields, kernel: &Kernel) -> Result<AnyModel> {
    Ok(match space::compiled_axes(job)? {
        1 => AnyModel::Line(model(job, kernel)?),
        2 => AnyModel::Plane(model(job, kernel)?),
        3 => AnyModel::Space(model(job, kernel)?),
        _ => AnyModel::Higher(model(job, kernel)?),
    })
}

fn model<const D: usize>(job: &Fields, kernel: &Kernel) -> Result<Arc<Model<D>>> {
    let priors = job.fields("priors")?;
    let subpatterns = job.each("patterns", |spec| subpattern(spec, kernel))?;
    let patterns = by_pattern(subpatterns, kernel.types()).into_iter().map(PatternModel::new);
    let patterns = patterns.collect::<Result<_>>()?;
    let sdlog =
        priors.has("radius_sdlog").then(|| positive(&priors, "radius_sdlog")).transpose()?;
    let prior = kernel::prior(kernel, job)?;
    let model = Model::new(patterns, kernel.clone(), prior, sdlog, job.flag("in_order")?)?;
    if !kernel.table().has_factor() {
        return Ok(Arc::new(model));
    }
    let table = job.fields("kernel")?;
    let groups = table.each("groups", |spec| group(spec, &model.prior))?;
    model.with_groups(groups, table.each("recentrings", recentring)?).map(Arc::new)
}

fn subpattern<const D: usize>(spec: &Fields, kernel: &Kernel) -> Result<TypeModel<D>> {
    let pattern = space::pattern(spec)?;
    let births = spec.numbers("times").ok().map(|times| {
        let spans = spec.numbers("spans").unwrap_or_else(|_| vec![0.0; times.len()]);
        Births::new(&times, &spans, pattern.len())
    });
    let intensity = intensity::read(&spec.fields("intensity")?, &pattern)?;
    let terms = table::terms(spec, pattern.len(), kernel)?;
    let mut model = TypeModel::new(pattern, intensity);
    (model.births, model.terms) = (births.transpose()?, terms);
    let read_record = |record: Fields| recording(&record, kernel, model.pattern.len());
    model.recording = spec.fields("record").ok().map(read_record).transpose()?;
    if let Ok(band) = spec.fields("band") {
        let terms = table::unseen_terms(&band, kernel, D)?;
        model.add_band(space::window(&band)?, terms)?;
    }
    Ok(model)
}

/// Reads an imperfect record: the `rounding` of each axis, the `priors`, the terms of a missed
/// point, and how many of the `records` are `untyped`.
fn recording<const D: usize>(
    spec: &Fields,
    kernel: &Kernel,
    records: usize,
) -> Result<Recording<D>> {
    let priors = spec.fields("priors")?;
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

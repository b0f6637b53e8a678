//! The latent true pattern behind data with errors: displaced, missed or spurious points, or
//! unknown types.
//!
//! A point's *record* is its entry in the data. Each type's model holds the records of that type,
//! and the first type's model also holds, after its own, the records whose type is unknown. A
//! *survivor* is a real point, which no older point deleted. A point's *terms* are its row of the
//! model matrix of a kernel that varies with marks or covariates.

use crate::base::error::Result;
use crate::base::parallel::map_patterns;
use crate::geometry::{resize, Point, Window};
use crate::model::{Births, Model, PatternModel, RecordErrors, TypeModel};

/// A point's true location, and any record of it. Coordinates on axes that the window lacks are
/// zero.
#[derive(Clone, Copy)]
pub struct TruePoint {
    pub location: Point<3>,
    pub source: Source,
}

/// Which record, if any, belongs to a true point.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The index of the point's record, among the records of its type.
    Record(usize),
    /// The point's record has no type, and has this index among the records that the first type
    /// holds.
    Untyped(usize),
    /// The point was missed. If a kernel varies with marks, this uniform number picks its mark.
    Missed(f64),
}

/// The true points of one type in one pattern, and the current parameters of the errors.
#[derive(Clone)]
pub struct Truth {
    /// The survivors in the window, in the order of the birth times and radii in the chain's state.
    /// The missed points come last, except for events in time, which are all in order along the
    /// line.
    pub survivors: Vec<TruePoint>,
    /// The false detections. Each has a record, and takes no part in deletion.
    pub spurious: Vec<TruePoint>,
    /// The standard deviation of the errors of location, the probability of detection, and the
    /// intensity of the spurious points of any one type.
    pub errors: RecordErrors,
}

impl Source {
    /// The source of the record at an index of one type's model.
    pub(crate) fn at_index<const D: usize>(model: &TypeModel<D>, index: usize) -> Self {
        if model.untyped().contains(&index) {
            Self::Untyped(index)
        } else {
            Self::Record(index)
        }
    }

    /// Where the record of a point of the type `type_index` is stored: the index of the type whose
    /// model holds it, and its index there. None for a missed point.
    #[inline]
    pub(crate) fn record(self, type_index: usize) -> Option<(usize, usize)> {
        match self {
            Self::Record(index) => Some((type_index, index)),
            Self::Untyped(index) => Some((0, index)),
            Self::Missed(_) => None,
        }
    }

    /// Where the observed birth time of a point of the type `type_index` is stored: the list of
    /// births, and the index in it. None if the point was missed, or birth times were not observed.
    pub(crate) fn birth<const D: usize>(
        self,
        models: &[TypeModel<D>],
        type_index: usize,
    ) -> Option<(&Births, usize)> {
        let (holder, index) = self.record(type_index)?;
        Some((models[holder].births.as_ref()?, index))
    }
}

impl TruePoint {
    fn is_missed(&self) -> bool {
        matches!(self.source, Source::Missed(_))
    }

    /// The point's terms, if it has the type `type_index`. A point with a record has the terms of
    /// that record, and a missed point has those of its location and its mark.
    #[inline]
    pub(crate) fn terms<'a, const D: usize>(
        &self,
        models: &'a [TypeModel<D>],
        type_index: usize,
    ) -> &'a [f64] {
        match (self.source, &models[type_index].recording) {
            (Source::Record(index), _) => models[type_index].terms.row(index),
            (Source::Untyped(index), _) => models[0].terms.row(index),
            (Source::Missed(mark_uniform), Some(recording)) => {
                recording.terms.at(&resize::<D>(&self.location), mark_uniform)
            }
            (Source::Missed(_), None) => &[],
        }
    }
}

impl Truth {
    /// The number of survivors that have no record.
    pub fn missed(&self) -> usize {
        self.survivors.iter().filter(|point| point.is_missed()).count()
    }

    fn sources(&self) -> impl Iterator<Item = Source> + '_ {
        self.survivors.iter().chain(&self.spurious).map(|point| point.source)
    }

    /// Whether each record of unknown type belongs to exactly one true point, among the `truths` of
    /// all a pattern's types.
    pub(super) fn cover_untyped_once<'a, const D: usize>(
        truths: impl Iterator<Item = &'a Self>,
        pattern: &PatternModel<D>,
    ) -> bool {
        let index = |source| if let Source::Untyped(index) = source { Some(index) } else { None };
        let mut records: Vec<usize> = truths.flat_map(Self::sources).filter_map(index).collect();
        records.sort_unstable();
        records.into_iter().eq(pattern.types[0].untyped())
    }

    /// Whether this could be the truth behind one type's records. Each record of known type must
    /// belong to exactly one point, each spurious point must have a record, every point must lie in
    /// the window's bounding box, and the priors must allow the parameters of the errors.
    pub(super) fn suits<const D: usize>(&self, model: &TypeModel<D>) -> bool {
        let Some(recording) = &model.recording else { return false };
        let (points, priors) = (self.survivors.iter().chain(&self.spurious), recording.priors);
        let index = |source| if let Source::Record(index) = source { Some(index) } else { None };
        let mut records: Vec<usize> = self.sources().filter_map(index).collect();
        records.sort_unstable();
        let frame = model.pattern.window.frame().grown(1e-6);
        let RecordErrors { sd, detection, spurious } = self.errors;
        let errors = [(sd, priors.sd), (detection, priors.detection), (spurious, priors.spurious)];
        records.into_iter().eq(0..model.untyped().start)
            && !self.spurious.iter().any(TruePoint::is_missed)
            && points.clone().all(|point| frame.contains(&resize(&point.location)))
            && errors.iter().all(|(value, prior)| (prior.lower..=prior.upper).contains(value))
    }
}

/// The model of a pattern in which the true survivors are the data, free of errors. `truths` has
/// one element for each type.
pub(crate) fn true_pattern<'a, const D: usize>(
    pattern: &PatternModel<D>,
    truths: impl IntoIterator<Item = &'a Truth>,
) -> Result<PatternModel<D>> {
    let models = &pattern.types;
    let of_type = |(type_index, Truth { survivors, .. }): (usize, &Truth)| {
        let locations = survivors.iter().map(|point| resize(&point.location)).collect();
        let dated = survivors.iter().filter_map(|point| point.source.birth(models, type_index));
        let births = models[type_index].births.is_some().then(|| Births::gather(dated));
        let terms = survivors.iter().map(|point| point.terms(models, type_index));
        models[type_index].with_points(locations, terms, births)
    };
    PatternModel::new(truths.into_iter().enumerate().map(of_type).collect::<Result<_>>()?)
}

/// The whole model with [`true_pattern`] in place of each pattern. `truths` has the truths of each
/// pattern's types.
pub(crate) fn true_model<'a, const D: usize>(
    model: &Model<D>,
    truths: impl IntoIterator<Item = impl IntoIterator<Item = &'a Truth> + Send>,
) -> Result<Model<D>> {
    // The rough guess at the time sets how many threads `map_patterns` uses.
    let (with_truths, nanoseconds) =
        (model.patterns.iter().zip(truths), 100 * model.count_points());
    let patterns =
        map_patterns(with_truths, nanoseconds, |(model, truths)| true_pattern(model, truths));
    Ok(model.with_patterns(patterns.into_iter().collect::<Result<_>>()?))
}

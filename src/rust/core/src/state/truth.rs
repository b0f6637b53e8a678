//! The true pattern behind an imperfect record.
//!
//! A point's record is its entry in the data. The first type's model holds the records that have no
//! type, after its own.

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

/// The true points of one type in one pattern, and the present parameters of the errors.
#[derive(Clone)]
pub struct Truth {
    /// The survivors in the window, in the order of the state's times and radii. The missed points
    /// come last, except in a train, whose points are in order along the line.
    pub survivors: Vec<TruePoint>,
    /// The spurious points, each of which has a record.
    pub spurious: Vec<TruePoint>,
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

    /// For a point of the type `type_index`: the type whose model holds its record, and the index
    /// there.
    #[inline]
    pub(crate) fn record(self, type_index: usize) -> Option<(usize, usize)> {
        match self {
            Self::Record(index) => Some((type_index, index)),
            Self::Untyped(index) => Some((0, index)),
            Self::Missed(_) => None,
        }
    }

    /// The observed births that hold the birth of a point of the type `type_index`, and its index
    /// among them.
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

    /// The point's row of the terms in which a kernel varies, if it has the type `type_index`. A
    /// point with a record has the terms of that record.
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
    pub fn missed(&self) -> usize {
        self.survivors.iter().filter(|point| point.is_missed()).count()
    }

    fn sources(&self) -> impl Iterator<Item = Source> + '_ {
        self.survivors.iter().chain(&self.spurious).map(|point| point.source)
    }

    /// Whether the truths of a pattern's types have each record without a type just once.
    pub(super) fn share_untyped<'a, const D: usize>(
        truths: impl Iterator<Item = &'a Self>,
        pattern: &PatternModel<D>,
    ) -> bool {
        let index = |source| if let Source::Untyped(index) = source { Some(index) } else { None };
        let mut records: Vec<usize> = truths.flat_map(Self::sources).filter_map(index).collect();
        records.sort_unstable();
        records.into_iter().eq(pattern.types[0].untyped())
    }

    /// Whether this could be the truth behind a pattern's records.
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

/// The model of a pattern's survivors, as if all had been seen exactly. Each type has a truth.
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

/// The whole model of the survivors, given the truths of each pattern.
pub(crate) fn true_model<'a, const D: usize>(
    model: &Model<D>,
    truths: impl IntoIterator<Item = impl IntoIterator<Item = &'a Truth> + Send>,
) -> Result<Model<D>> {
    let (with_truths, nanoseconds) =
        (model.patterns.iter().zip(truths), 100 * model.count_points());
    let patterns =
        map_patterns(with_truths, nanoseconds, |(model, truths)| true_pattern(model, truths));
    Ok(model.with_patterns(patterns.into_iter().collect::<Result<_>>()?))
}

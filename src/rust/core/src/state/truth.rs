//! The true pattern behind an imperfect record.

use crate::base::error::Result;
use crate::base::parallel::map_patterns;
use crate::geometry::{resize, Point, Window};
use crate::model::{Errors, Model, PatternModel, TypeModel};

/// Axes that the window lacks are zero.
#[derive(Clone, Copy)]
pub struct TruePoint {
    pub place: Point<3>,
    pub source: Source,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The index of its record.
    Record(usize),
    /// It was missed. Under a table of kernels, this uniform number picks its mark.
    Missed(f64),
}

#[derive(Clone)]
pub struct Truth {
    /// Those in the window, in the order of the state's times and radii. The missed ones come last,
    /// but a train is in its own order.
    pub survivors: Vec<TruePoint>,
    /// Each has a record.
    pub spurious: Vec<TruePoint>,
    pub errors: Errors,
}

impl TruePoint {
    pub fn record(&self) -> Option<usize> {
        if let Source::Record(index) = self.source {
            Some(index)
        } else {
            None
        }
    }

    /// Its row of the terms in which a kernel varies. One with a record has those of that.
    #[inline]
    pub(crate) fn terms<'a, const D: usize>(&self, model: &'a TypeModel<D>) -> &'a [f64] {
        match (self.source, &model.recording) {
            (Source::Record(index), _) => model.terms.row(index),
            (Source::Missed(share), Some(own)) => own.terms.at(&resize::<D>(&self.place), share),
            (Source::Missed(_), None) => &[],
        }
    }
}

impl Truth {
    pub fn missed(&self) -> usize {
        self.survivors.iter().filter(|point| point.record().is_none()).count()
    }

    /// Whether it could be the truth behind a pattern's records.
    pub(super) fn suits<const D: usize>(&self, model: &TypeModel<D>) -> bool {
        let Some(recording) = &model.recording else { return false };
        let (all, priors) = (self.survivors.iter().chain(&self.spurious), recording.priors);
        let mut records: Vec<usize> = all.clone().filter_map(TruePoint::record).collect();
        records.sort_unstable();
        let frame = model.pattern.window.frame().grown(1e-6);
        let Errors { sd, detection, spurious } = self.errors;
        let errors = [(sd, priors.sd), (detection, priors.detection), (spurious, priors.spurious)];
        records.into_iter().eq(0..model.pattern.len())
            && self.spurious.iter().all(|point| point.record().is_some())
            && all.clone().all(|point| frame.contains(&resize(&point.place)))
            && errors.iter().all(|(value, prior)| (prior.lower..=prior.upper).contains(value))
    }
}

/// The model of a pattern's survivors, as if all had been seen exactly. Each type has a truth.
pub(crate) fn true_pattern<'a, const D: usize>(
    pattern: &PatternModel<D>,
    truths: impl IntoIterator<Item = &'a Truth>,
) -> Result<PatternModel<D>> {
    let of_type = |(model, Truth { survivors, .. }): (&TypeModel<D>, &Truth)| {
        let places = survivors.iter().map(|point| resize(&point.place)).collect();
        let records: Vec<usize> = survivors.iter().filter_map(TruePoint::record).collect();
        model.with_points(places, survivors.iter().map(|point| point.terms(model)), &records)
    };
    PatternModel::new(pattern.types.iter().zip(truths).map(of_type).collect::<Result<_>>()?)
}

/// The whole model of the survivors, given the truths of each pattern.
pub(crate) fn true_model<'a, const D: usize>(
    model: &Model<D>,
    truths: impl IntoIterator<Item = impl IntoIterator<Item = &'a Truth> + Send>,
) -> Result<Model<D>> {
    let (each, nanoseconds) = (model.patterns.iter().zip(truths), 100 * model.count_points());
    let patterns = map_patterns(each, nanoseconds, |(model, truths)| true_pattern(model, truths));
    Ok(model.with_patterns(patterns.into_iter().collect::<Result<_>>()?))
}

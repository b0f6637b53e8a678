//! Converts the latent true points behind data with errors to and from plain R data.
//!
//! A *truth* is the true points of one type in one pattern. Its `survivors` are the points of the
//! process, and its `spurious` points are false entries in the data. Both are packed in rows: a
//! point's location, with `axes` coordinates, and then a code for its *record*, which is its entry
//! in the data.
//!
//! - A code of 1 or more is the record's index, from one, among those of the point's type.
//! - A code of -2 or less is for a record without a type. Such records are stored after the first
//!   type's own, and `-code - 2` is the record's index, from zero, in that whole list.
//! - A code from -1 to 0 is for a point that was missed, and so has no record. It is the negative
//!   of a uniform number, which picks the point's mark if the repulsion varies with marks.

use extendr_api::prelude::*;
use matern3_core::base::error::Result;
use matern3_core::geometry::resize;
use matern3_core::model::RecordErrors;
use matern3_core::state::{Source, TruePoint, Truth};

use crate::read::{rows, NamedList};

/// The parameters of the errors: the standard deviation of a location's error in each coordinate,
/// the probability of detection, and the intensity of spurious points.
pub fn pack_errors(RecordErrors { sd, detection, spurious }: RecordErrors) -> [f64; 3] {
    [sd, detection, spurious]
}

pub fn read(truth: &NamedList, axes: usize) -> Result<Truth> {
    let point = |row: &[f64]| {
        let source = match row[axes] {
            record if record >= 1.0 => Source::Record(record as usize - 1),
            record if record <= -2.0 => Source::Untyped(-record as usize - 2),
            mark_uniform => Source::Missed(-mark_uniform),
        };
        TruePoint { location: resize(&row[..axes]), source }
    };
    let points = |name| Ok(rows(&truth.numbers(name)?, axes + 1, name)?.map(point).collect());
    let [sd, detection, spurious] = truth.array("errors")?;
    Ok(Truth {
        survivors: points("survivors")?,
        spurious: points("spurious")?,
        errors: RecordErrors { sd, detection, spurious },
    })
}

pub fn write(truth: &Truth, axes: usize) -> List {
    let pack = |points: &[TruePoint]| {
        let mut packed = Vec::new();
        for TruePoint { location, source } in points {
            packed.extend(&location[..axes]);
            packed.push(match *source {
                Source::Record(index) => index as f64 + 1.0,
                Source::Untyped(index) => -(index as f64) - 2.0,
                Source::Missed(mark_uniform) => -mark_uniform,
            });
        }
        packed
    };
    list!(
        survivors = pack(&truth.survivors),
        spurious = pack(&truth.spurious),
        errors = pack_errors(truth.errors).to_vec()
    )
}

//! The true pattern behind an imperfect record, to and from plain R data.
//!
//! A truth's `survivors` and its `spurious` points are packed in rows: the location, and then the
//! record counted from one. In place of a record, a missed point has the negative of the number
//! that picks its mark. A record without a type is counted downwards from -2, among the untyped
//! records that the first type holds.
//!
//! A *truth* is the latent true points of one type. Its *survivors* are the points of the process.
//! A point's *record* is its entry in the data.

use extendr_api::prelude::*;
use matern3_core::base::error::Result;
use matern3_core::geometry::resize;
use matern3_core::model::RecordErrors;
use matern3_core::state::{Source, TruePoint, Truth};

use crate::read::{rows, Fields};

pub fn pack_errors(RecordErrors { sd, detection, spurious }: RecordErrors) -> [f64; 3] {
    [sd, detection, spurious]
}

pub fn read(truth: &Fields, axes: usize) -> Result<Truth> {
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

//! Deletion with probability `prob * shape(distance / radius) * exp(-decay * age)`, for any shape;
//! and the same beyond a hard core, within which deletion is certain.

use super::family::{Form, KernelFamily, Values};
use super::profile::{guess_disc, Profile};

/// The place of the core among the values of a family that has one.
pub(super) const CORE: usize = 3;

pub static SHAPED: KernelFamily = KernelFamily {
    name: "shaped",
    parameters: &["radius", "prob", "decay"],
    size: 0,
    form,
    guess,
    log_coupling: |_, _| 0.0,
};

pub static CORED: KernelFamily =
    KernelFamily { name: "cored", parameters: &["radius", "prob", "decay", "core"], ..SHAPED };

pub static ESTIMATED: KernelFamily = KernelFamily {
    name: "estimated",
    parameters: &["radius", "prob", "decay", "core", "knot1", "knot2", "knot3", "knot4"],
    form: |values, _| Form {
        is_valid: values[CORE + 1..].iter().all(|share| (0.0..=1.0).contains(share)),
        ..form(values, Some(&Profile::Estimated { first: CORE + 1 }))
    },
    ..SHAPED
};

fn form(values: &[f64], profile: Option<&Profile>) -> Form {
    Form {
        is_valid: true,
        reach: profile.map_or(1.0, Profile::support) * values[0],
        prob: values[1],
        decay: values[2],
        core: values.get(CORE).copied().unwrap_or(0.0),
        profile: profile.cloned(),
        radii: None,
    }
}

/// The knots start about evenly spaced.
pub(super) fn guess(spacing: f64, shares: &[f64], profile: Option<&Profile>) -> Values {
    let ([radius, prob], mut values) =
        (guess_disc(spacing, shares, profile), Values::from_slice(shares));
    values[..CORE].copy_from_slice(&[radius, prob, 0.1 + shares[2]]);
    for (value, rank) in values.iter_mut().skip(CORE + 1).zip(1_u8..) {
        *value = (f64::from(rank) + *value - 0.5) / f64::from(rank + 1);
    }
    values
}

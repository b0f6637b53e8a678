//! Deletion with probability `prob * shape(distance / radius) * exp(-decay * age)`, for any shape.

use smallvec::smallvec;

use super::family::{Form, KernelFamily, Profile};

pub static SHAPED: KernelFamily = KernelFamily {
    name: "shaped",
    parameters: &["radius", "prob", "decay"],
    size: 0,
    form: |values, profile| Form {
        is_valid: true,
        reach: profile.map_or(1.0, |profile| profile.support) * values[0],
        prob: values[1],
        decay: values[2],
        profile: profile.cloned(),
        radii: None,
    },
    guess: |spacing, shares, profile| {
        let radius = spacing * (0.3 + 0.6 * shares[0]) / profile.map_or(1.0, width).max(0.2);
        smallvec![radius, 0.3 + 0.6 * shares[1], 0.1 + shares[2]]
    },
    log_coupling: |_, _| 0.0,
};

/// The radius of a disc with the same integral along a line.
fn width(Profile { heights, support }: &Profile) -> f64 {
    support * heights.iter().sum::<f64>() / heights.len() as f64
}

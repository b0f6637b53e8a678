//! The families of kernels in which a point deletes a younger one with probability
//! `prob * shape(distance / radius) * exp(-decay * age)`, where `age` is the difference between
//! their birth times.
//!
//! In a family's description, `size` is the index of the parameter that varies between patterns
//! under hierarchical pooling, which is the radius. `form` interprets the parameters, and `guess`
//! draws starting values for them. `log_coupling` is zero, since their priors are independent.

use super::family::{KernelFamily, ShadowForm};
use super::profile::{guess_shaped, CORE, DECAY, PROB};

/// The family with a given shape, which is stored apart from the parameters. Without one, the shape
/// is 1 within the radius.
pub static SHAPED: KernelFamily = KernelFamily {
    name: "shaped",
    parameters: &["radius", "prob", "decay"],
    size: 0,
    form,
    guess: guess_shaped,
    log_coupling: |_, _| 0.0,
};

/// The same family with a hard core: deletion is certain within the distance `core`.
pub static CORED: KernelFamily =
    KernelFamily { name: "cored", parameters: &["radius", "prob", "decay", "core"], ..SHAPED };

/// The family with a hard core whose shape is a linear spline with estimated knots. Each knot's
/// parameter is the ratio of its distance to that of the next knot, or to the radius for the last.
pub static ESTIMATED: KernelFamily = KernelFamily {
    name: "estimated",
    parameters: &["radius", "prob", "decay", "core", "knot1", "knot2", "knot3", "knot4"],
    form: |values| ShadowForm {
        is_valid: values[CORE + 1..].iter().all(|ratio| (0.0..=1.0).contains(ratio)),
        ..form(values)
    },
    ..SHAPED
};

/// Reads the parameters of any of these families. `radii` is None, since points do not draw their
/// own.
fn form(values: &[f64]) -> ShadowForm {
    ShadowForm {
        is_valid: true,
        radius: values[0],
        prob: values[PROB],
        decay: values[DECAY],
        core: values.get(CORE).copied().unwrap_or(0.0),
        radii: None,
    }
}

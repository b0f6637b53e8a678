//! Deletion with probability `prob * shape(distance / radius) * exp(-decay * age)`, for any shape;
//! and the same beyond a hard core, within which deletion is certain.

use super::family::{KernelFamily, ShadowForm};
use super::profile::{guess_shaped, CORE, DECAY, PROB};

pub static SHAPED: KernelFamily = KernelFamily {
    name: "shaped",
    parameters: &["radius", "prob", "decay"],
    size: 0,
    form,
    guess: guess_shaped,
    log_coupling: |_, _| 0.0,
};

pub static CORED: KernelFamily =
    KernelFamily { name: "cored", parameters: &["radius", "prob", "decay", "core"], ..SHAPED };

pub static ESTIMATED: KernelFamily = KernelFamily {
    name: "estimated",
    parameters: &["radius", "prob", "decay", "core", "knot1", "knot2", "knot3", "knot4"],
    form: |values| ShadowForm {
        is_valid: values[CORE + 1..].iter().all(|ratio| (0.0..=1.0).contains(ratio)),
        ..form(values)
    },
    ..SHAPED
};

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

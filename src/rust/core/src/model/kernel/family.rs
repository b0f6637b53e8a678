//! A family of kernels: the names of its parameters, and what their values mean.
//!
//! A *survivor* is a point that was not deleted, and its *shadow* is the region in which it may
//! delete younger points. The *spacing* of a pattern is the side of a cube with the window's volume
//! per point.

use std::sync::Arc;

use smallvec::SmallVec;

use super::profile::Profile;
use super::radii::RadiusLaw;

/// A number for each parameter, in order.
pub type Values = SmallVec<[f64; 4]>;

pub struct KernelFamily {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    /// The index of the parameter that hierarchical pooling lets vary.
    pub size: usize,
    pub(super) form: fn(&[f64]) -> ShadowForm,
    /// Starting values for a pattern with some spacing, from a uniform number for each parameter.
    pub(super) guess: fn(f64, &[f64], Option<&Profile>) -> Values,
    /// The term of the log prior that joins the parameters, given their values and a power.
    pub(super) log_coupling: fn(&[f64], f64) -> f64,
}

impl KernelFamily {
    /// The index of a parameter, if the family has it.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|&parameter| parameter == name)
    }
}

/// What the values of a family's parameters mean for the shadow of a survivor.
#[derive(Clone, Default)]
pub struct ShadowForm {
    /// Whether the values are possible ones of the family.
    pub is_valid: bool,
    /// The radius, or the largest that a point can have if each has its own.
    pub radius: f64,
    pub prob: f64,
    pub decay: f64,
    /// Within this distance deletion is certain.
    pub core: f64,
    /// The distribution of the radii, if each point has its own. Such a radius is latent, and
    /// deletion within it must be certain.
    pub radii: Option<Arc<dyn RadiusLaw>>,
}

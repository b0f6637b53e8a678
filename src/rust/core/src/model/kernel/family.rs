//! A family of kernels: the names of its parameters, and what their values mean.
//!
//! A *survivor* is a point that was not deleted, and its *shadow* is the region in which it may
//! delete younger points. The *spacing* of a pattern is the typical distance between neighbours:
//! the side of a cube that holds one point on average.

use std::sync::Arc;

use smallvec::SmallVec;

use super::profile::Profile;
use super::radii::RadiusLaw;

/// A number for each parameter, in order.
pub type Values = SmallVec<[f64; 4]>;

pub struct KernelFamily {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    /// The index of the parameter that differs between patterns under hierarchical pooling. With
    /// types or covariates, a factor on all the radii differs instead.
    pub size: usize,
    /// Interprets the values of the parameters.
    pub(super) form: fn(&[f64]) -> ShadowForm,
    /// Returns starting values, given a pattern's spacing, a uniform random number for each
    /// parameter, and any profile, which says how deletion falls with distance.
    pub(super) guess: fn(f64, &[f64], Option<&Profile>) -> Values,
    /// Returns the term of the log prior that involves several parameters at once, given their
    /// values and a power. Only the softcore family has such a term: the log of
    /// `(radius_max - radius_min)^-power`.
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
    /// The probability of deletion, before any fall with distance or age.
    pub prob: f64,
    /// The rate at which the probability of deletion falls exponentially with the difference in
    /// birth times.
    pub decay: f64,
    /// Within this distance deletion is certain.
    pub core: f64,
    /// The distribution of the radii, if each point has its own. Such a radius is latent, and
    /// deletion within it must be certain.
    pub radii: Option<Arc<dyn RadiusLaw>>,
}

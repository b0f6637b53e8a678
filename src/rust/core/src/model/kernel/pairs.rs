//! The kernel of one pair of types, whose radius and probability may vary with properties of the
//! older point.
//!
//! A point's *terms* are its row of the model matrix of a kernel that varies with marks or
//! covariates. A *form* is the radius, probability and so on that a family's values imply. A
//! *shadow* is the region in which one point may delete younger ones.

use std::ops::Range;

use super::family::{KernelFamily, ShadowForm};
use super::profile::{Profile, CORE, PROB};
use super::shadow::Shadow;
use super::varying::{Variation, Varying};
use crate::base::numeric::logit;

/// The kernel of one pair of types. Pairs of types that are pooled share one kernel.
pub struct PairKernel {
    pub family: &'static KernelFamily,
    /// The indices of the kernel's values among the table's: first its family's, then any
    /// predictors'.
    pub values: Range<usize>,
    /// The shape of the kernel. A disc has none.
    pub profile: Option<Profile>,
    /// See [`Shadow::is_renewal`].
    pub is_renewal: bool,
    /// The predictors that are added to the log of the radius, and to the logit of the probability.
    pub varying_radius: Option<Varying>,
    pub varying_prob: Option<Varying>,
    /// The spacing of the points that the kernel acts on, unless that is the whole pattern's
    /// spacing.
    pub spacing: Option<f64>,
    /// Under additive pairs, the indices of the types' radii, which end the kernel's values. A pair
    /// of types has the mean of its two radii, in place of the family's radius.
    pub type_radii: Option<Range<usize>>,
}

impl PairKernel {
    /// A kernel that does not vary, whose values come `after` so many others in a table.
    pub fn new(family: &'static KernelFamily, after: usize, profile: Option<Profile>) -> Self {
        let estimated = family.index_of("knot1").map(|k| Profile::Estimated { first: after + k });
        Self {
            family,
            values: after..after + family.parameters.len(),
            profile: estimated.or(profile),
            is_renewal: false,
            varying_radius: None,
            varying_prob: None,
            spacing: None,
            type_radii: None,
        }
    }

    /// The indices of the family's parameters among the table's values.
    #[inline]
    pub(super) fn family_values(&self) -> Range<usize> {
        self.values.start..self.values.start + self.family.parameters.len()
    }

    /// The index of a named parameter among the table's values, if the family has it.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.family.index_of(name).map(|k| self.values.start + k)
    }

    /// The meaning of a table's values, before its factor, any radii of types and any terms.
    #[inline]
    pub fn form(&self, values: &[f64]) -> ShadowForm {
        let form = (self.family.form)(&values[self.family_values()]);
        ShadowForm { radius: if self.is_additive() { 1.0 } else { form.radius }, ..form }
    }

    #[inline]
    pub fn is_additive(&self) -> bool {
        self.type_radii.is_some()
    }

    /// The factor that multiplies the radius of the form for an older and a younger type.
    #[inline]
    pub fn radius_of_types(&self, values: &[f64], [older, younger]: [usize; 2]) -> f64 {
        let mean = |radii: &Range<usize>| {
            0.5 * (values[radii.start + older] + values[radii.start + younger])
        };
        self.type_radii.as_ref().map_or(1.0, mean)
    }

    /// Under additive pairs, the type with the largest radius.
    pub(super) fn widest_type(&self, values: &[f64]) -> Option<usize> {
        let radii = &values[self.type_radii.clone()?];
        (0..radii.len()).reduce(
            |widest, type_index| {
                if radii[type_index] > radii[widest] {
                    type_index
                } else {
                    widest
                }
            },
        )
    }

    /// Whether a form is a possible one of this kernel.
    pub(super) fn admits(&self, form: &ShadowForm) -> bool {
        let lengths = [form.radius * self.support(), form.decay, form.core];
        form.is_valid
            && lengths.iter().all(|length| (0.0..f64::INFINITY).contains(length))
            && (0.0..=1.0).contains(&form.prob)
    }

    /// Where the profile ends, in radii.
    #[inline]
    pub fn support(&self) -> f64 {
        self.profile.as_ref().map_or(1.0, Profile::support)
    }

    /// How the kernel varies with a survivor's terms, at a table's values.
    #[inline]
    pub fn variation(&self, values: &[f64]) -> Variation {
        let of_prob = |varying: &Varying| {
            (logit(values[self.values.start + PROB]), varying.predictor(values))
        };
        let radius = self.varying_radius.as_ref().map(|varying| varying.predictor(values));
        Variation { radius, prob: self.varying_prob.as_ref().map(of_prob) }
    }

    /// The shadow that a form gives before any terms, when a `factor` multiplies its radius.
    pub(super) fn shadow(&self, form: &ShadowForm, factor: f64, pair: usize) -> Shadow {
        let reach = factor * form.radius * self.support();
        let mut shadow =
            Shadow::new([reach, form.prob, form.decay, form.core], self.profile.as_ref());
        (shadow.is_renewal, shadow.pair) = (self.is_renewal, pair);
        shadow
    }

    /// The index of the kernel's core among the table's values, if it has one.
    #[inline]
    pub fn core(&self) -> Option<usize> {
        (self.family.parameters.len() > CORE).then_some(self.values.start + CORE)
    }

    /// Whether the value at `index` sets where a shadow ends.
    pub fn moves_rim(&self, index: usize) -> bool {
        let predictor = self.varying_radius.as_ref().map(Varying::values);
        let mut others = self.type_radii.iter().chain(&predictor);
        index == self.values.start || others.any(|indices| indices.contains(&index))
    }

    pub(super) fn varying(&self) -> impl Iterator<Item = &Varying> {
        self.varying_radius.iter().chain(&self.varying_prob)
    }

    #[inline]
    pub fn varies(&self) -> bool {
        self.varying_radius.is_some() || self.varying_prob.is_some()
    }

    /// The terms of the log prior that join the kernel's values: the family's, which may have a
    /// `power`, and the priors of its coefficients.
    pub fn log_coupling(&self, values: &[f64], power: f64) -> f64 {
        (self.family.log_coupling)(&values[self.family_values()], power)
            + self.varying().map(|term| term.log_prior(values)).sum::<f64>()
    }
}

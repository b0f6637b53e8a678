//! The kernel of one pair of types, whose radius and probability may vary with properties of the
//! older point.
//!
//! A *table* has a kernel for each pair of an older and a younger type. The parameters of all its
//! kernels are one list of *values*, whose first may be a *factor* that multiplies every radius. A
//! *form* is the radius, probability of deletion (`prob`), decay with age and hard core that a
//! family's values imply. A *shadow* is the region in which one point may delete younger ones, with
//! the probabilities of deletion there.
//!
//! A point's *terms* are its row of the model matrix of a kernel that varies with marks or
//! covariates. Under *additive pairs*, each type has a radius, and one kernel serves all pairs of
//! types with the mean of their two radii.

use std::ops::Range;

use super::family::{KernelFamily, ShadowForm};
use super::profile::{Profile, CORE, PROB};
use super::shadow::Shadow;
use super::varying::{Variation, Varying};
use crate::base::numeric::logit;

/// The kernel of one pair of types. Pairs of types that are pooled share one kernel.
pub struct PairKernel {
    pub family: &'static KernelFamily,
    /// The indices of the kernel's parameters among the table's values: first its family's, then
    /// those of any linear predictors, and then any radii of types.
    pub values: Range<usize>,
    /// How the probability of deletion falls with distance. None for a disc, in which it is
    /// constant.
    pub profile: Option<Profile>,
    /// For events in time, whether a survivor's shadow ends at the next survivor of its own type,
    /// as in a renewal process.
    pub is_renewal: bool,
    /// Any linear predictor in the older point's terms that is added to the log of the radius.
    pub varying_radius: Option<Varying>,
    /// Any linear predictor that is added to the logit of `prob`.
    pub varying_prob: Option<Varying>,
    /// The typical distance between the points that the kernel acts on, which scales its starting
    /// radius. None means that of the whole pattern.
    pub spacing: Option<f64>,
    /// Under additive pairs, the indices of the types' radii, which end the kernel's values. A pair
    /// of types has the mean of its two radii, in place of the family's radius.
    pub type_radii: Option<Range<usize>>,
}

impl PairKernel {
    /// A kernel that does not vary with terms. `after` is the number of the table's values that
    /// come before this kernel's. A family with knots estimates its shape, and ignores `profile`.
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

    /// The kernel's form at a table's values, before the table's factor and any terms are applied.
    /// Under additive pairs the form's radius is 1, and [`Self::radius_of_types`] supplies the
    /// length.
    #[inline]
    pub fn form(&self, values: &[f64]) -> ShadowForm {
        let form = (self.family.form)(&values[self.family_values()]);
        ShadowForm { radius: if self.is_additive() { 1.0 } else { form.radius }, ..form }
    }

    #[inline]
    pub fn is_additive(&self) -> bool {
        self.type_radii.is_some()
    }

    /// The number that multiplies the form's radius for an older and a younger type: the mean of
    /// their radii under additive pairs, and otherwise 1.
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

    /// Whether a form is valid: its family accepts it, its lengths and its decay are finite and not
    /// negative, and `prob` is a probability.
    pub(super) fn admits(&self, form: &ShadowForm) -> bool {
        let lengths = [form.radius * self.support(), form.decay, form.core];
        form.is_valid
            && lengths.iter().all(|length| (0.0..f64::INFINITY).contains(length))
            && (0.0..=1.0).contains(&form.prob)
    }

    /// The distance at which deletion ends, as a multiple of the radius.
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

    /// The shadow that a form gives when `factor` multiplies its radius, but not its core. `pair`
    /// is the index of this kernel in its table.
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

    /// Whether the value at `index` is one that sets the radius: the family's first parameter, a
    /// type's radius, or a parameter of the radius's predictor.
    pub fn moves_rim(&self, index: usize) -> bool {
        let predictor = self.varying_radius.as_ref().map(Varying::values);
        let mut others = self.type_radii.iter().chain(&predictor);
        index == self.values.start || others.any(|indices| indices.contains(&index))
    }

    /// The kernel's linear predictors, of which there are at most two.
    pub(super) fn varying(&self) -> impl Iterator<Item = &Varying> {
        self.varying_radius.iter().chain(&self.varying_prob)
    }

    #[inline]
    pub fn varies(&self) -> bool {
        self.varying_radius.is_some() || self.varying_prob.is_some()
    }

    /// The terms of the log prior that involve several of the kernel's values at once: any such
    /// term of the family, and the priors of the predictors' coefficients, but not of their random
    /// intercepts. Only the softcore family uses `power`, in the factor
    /// `(radius_max - radius_min)^-power`.
    pub fn log_coupling(&self, values: &[f64], power: f64) -> f64 {
        (self.family.log_coupling)(&values[self.family_values()], power)
            + self.varying().map(|term| term.log_prior(values)).sum::<f64>()
    }
}

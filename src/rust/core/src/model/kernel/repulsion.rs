//! The repulsion of a pattern: a table with a kernel for each pair of types, and one list of
//! *values* for all their parameters. The MCMC updates and the simulator ask a [`Kernel`] how
//! likely one point is to delete another.
//!
//! A *survivor* is a point that was not deleted, and its *shadow* is the region in which it may
//! delete younger points. A *reach* is a bound on the radii of shadows. The probability of
//! deletion, `prob`, may fall with distance by a *profile*, also called a *shape*. It may *decay*
//! with the *age*, which is the difference in birth times. Within any *core*, deletion is certain.
//! In some families each point draws its *own radius* from a *law* of radii.
//!
//! A point's *terms* are its row of the model matrix of a kernel that varies with marks or
//! covariates. Under *additive pairs*, each type has a radius, and one kernel serves all pairs of
//! types with the mean of their two radii. The first value of a table with types or terms is a
//! *factor* that multiplies every radius. Throughout, `pair` is the index of a kernel in the table,
//! and `younger` is the index of a type.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::family::{KernelFamily, ShadowForm, Values};
use super::knots::{self, KNOTS};
use super::pairs::PairKernel;
use super::profile::Profile;
use super::radii::RadiusLaw;
use super::shadow::{Reach, Shadow, Survivor};
use super::table::Table;
use super::varying::Variation;

/// A whole table of kernels, at given values. Survivors delete independently of one another. A
/// clone shares the values, so each type of a pattern can hold one cheaply.
#[derive(Clone)]
pub struct Kernel {
    table: Arc<Table>,
    shared: Arc<Evaluated>,
}

/// Some values of a table, and what follows from them.
#[derive(Clone)]
struct Evaluated {
    values: Values,
    /// For each kernel of the table, its shadow before any terms are applied. The shadow has the
    /// largest possible radius if points draw their own, and the largest type's radius under
    /// additive pairs.
    shadows: SmallVec<[Shadow; 1]>,
    /// For each kernel, the radius, `prob` and so on that its family's values give, and its linear
    /// predictors in the terms. The list is empty unless some kernel varies with terms or is
    /// additive.
    variations: Vec<(ShadowForm, Variation)>,
    /// The law of radii, if each point draws its own.
    radii: Option<Arc<dyn RadiusLaw>>,
    /// Under additive pairs, the type with the largest radius.
    widest_type: Option<usize>,
    summary: OnceLock<Summary>,
    /// Whether the values are finite, and within the ranges that their families allow.
    is_valid: bool,
    /// Whether there is one type, and no kernel varies with terms or is additive.
    is_uniform: bool,
}

/// The properties that take a pass through all the kernels of a table, and so are found only once,
/// on first use.
#[derive(Clone, Copy)]
struct Summary {
    reach: f64,
    is_flat: bool,
}

impl Kernel {
    /// The kernel of a table, with arbitrary values.
    pub fn from_table(table: Table) -> Self {
        let values = vec![1.0; table.count()];
        Self::new(Arc::new(table), &values)
    }

    /// One kernel of a family, with arbitrary values.
    pub fn from_family(family: &'static KernelFamily, profile: Option<&Profile>) -> Self {
        Self::from_table(Table::single(PairKernel::new(family, 0, profile.cloned())))
    }

    fn new(table: Arc<Table>, values: &[f64]) -> Self {
        let (mut shadows, mut radii) = (SmallVec::<[Shadow; 1]>::new(), None);
        let widest_type = table.kernels[0].widest_type(values);
        let mut is_valid = values.iter().all(|value| value.is_finite());
        for (pair, kernel) in table.kernels.iter().enumerate() {
            let form = kernel.form(values);
            let factor = table.factor(values)
                * kernel.radius_of_types(values, [widest_type.unwrap_or(0); 2]);
            let mut type_radii = kernel.type_radii.clone().unwrap_or_default();
            is_valid &= kernel.admits(&form) && type_radii.all(|index| values[index] >= 0.0);
            shadows.push(kernel.shadow(&form, factor, pair));
            radii = form.radii;
        }
        let varies = table.kernels.iter().any(|kernel| kernel.varies() || kernel.is_additive());
        let variation = |kernel: &PairKernel| (kernel.form(values), kernel.variation(values));
        let variations = table.kernels.iter().filter(|_| varies).map(variation).collect();
        let (values, is_uniform) = (Values::from_slice(values), table.types == 1 && !varies);
        let summary = OnceLock::new();
        let shared = Evaluated {
            values,
            shadows,
            variations,
            radii,
            widest_type,
            summary,
            is_valid,
            is_uniform,
        };
        Self { table, shared: Arc::new(shared) }
    }

    /// The same table, with other values.
    pub fn with(&self, values: &[f64]) -> Self {
        Self::new(self.table.clone(), values)
    }

    /// Changes the value at `index`. The cost does not grow with the number of kernels in the
    /// table, unless that value is the factor, or a clone shares the values and they must be
    /// copied. The kernel must be valid beforehand, and its points must not have their own radii.
    pub fn set(&mut self, index: usize, value: f64) {
        let Evaluated { values, shadows, variations, widest_type, is_valid, summary, .. } =
            Arc::make_mut(&mut self.shared);
        summary.take();
        let previous = std::mem::replace(&mut values[index], value);
        let Some(pair) = self.table.kernel_index_of(index) else {
            *self = self.with(self.values());
            return;
        };
        let (kernel, form) = (&self.table.kernels[pair], self.table.kernels[pair].form(values));
        if let Some((radii, widest)) = kernel.type_radii.as_ref().zip(*widest_type) {
            let is_widest = index == radii.start + widest;
            if radii.contains(&index) && value > values[radii.start + widest] {
                *widest_type = Some(index - radii.start);
            } else if is_widest && value < previous {
                *widest_type = kernel.widest_type(values);
            }
        }
        let largest = kernel.radius_of_types(values, [widest_type.unwrap_or(0); 2]);
        shadows[pair] = kernel.shadow(&form, self.table.factor(values) * largest, pair);
        *is_valid = value.is_finite() && kernel.admits(&form);
        if let Some(variation) = variations.get_mut(pair) {
            *variation = (form, kernel.variation(values));
        }
    }

    #[inline]
    fn summary(&self) -> &Summary {
        let Evaluated { shadows, summary, .. } = &*self.shared;
        summary.get_or_init(|| {
            let kernels = self.table.kernels.iter().zip(shadows);
            let constant = kernels.filter(|(kernel, _)| !kernel.varies());
            let reach = constant.fold(0.0, |reach, (_, shadow)| shadow.radius.max(reach));
            Summary { reach, is_flat: shadows.iter().all(Shadow::is_flat) }
        })
    }

    #[inline]
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The number of types of point.
    #[inline]
    pub fn types(&self) -> usize {
        self.table.types
    }

    pub fn values(&self) -> &[f64] {
        &self.shared.values
    }

    /// Whether another kernel of the same table has the same values.
    pub fn has_values_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared) || self.values() == other.values()
    }

    /// The value that scales the radii, and differs between patterns under hierarchical pooling:
    /// the factor, or without one the parameter that the family names for this purpose.
    pub fn size(&self) -> f64 {
        self.shared.values[self.table.size()]
    }

    /// Whether the table is a single kernel of `family` without a factor, so that the values are
    /// exactly that family's parameters.
    pub fn is_of_family(&self, family: &KernelFamily) -> bool {
        !self.table.has_factor() && std::ptr::eq(self.table.kernels[0].family, family)
    }

    pub fn is_valid(&self) -> bool {
        self.shared.is_valid
    }

    /// Whether any kernel, for events in time, ends a survivor's shadow at the next survivor of its
    /// type, as in a renewal process.
    pub fn has_renewal(&self) -> bool {
        self.table.kernels.iter().any(|kernel| kernel.is_renewal)
    }

    /// Whether a value is the radius of a kernel or of a type, or a parameter of the law of radii.
    /// The factor and the cores do not count.
    pub fn is_radius(&self, index: usize) -> bool {
        let holds = |pair: usize| match &self.table.kernels[pair] {
            PairKernel { type_radii: Some(radii), .. } => radii.contains(&index),
            kernel => kernel.values.start == index,
        };
        self.has_own_radii() || self.table.kernel_index_of(index).is_some_and(holds)
    }

    /// Whether a value is a probability of deletion.
    pub fn is_prob(&self, index: usize) -> bool {
        let holds = |pair: usize| self.table.kernels[pair].index_of("prob") == Some(index);
        self.table.kernel_index_of(index).is_some_and(holds)
    }

    /// For each kernel whose shape is a spline with estimated knots, the indices among the values
    /// of its radius and of its first knot.
    pub fn estimated_shapes(&self) -> Vec<[usize; 2]> {
        let indices = |kernel: &PairKernel| Some([kernel.values.start, kernel.index_of("knot1")?]);
        self.table.kernels.iter().filter_map(indices).collect()
    }

    /// The largest radius that a point can have, among the kernels that do not vary with terms.
    #[inline]
    pub fn reach(&self) -> f64 {
        self.summary().reach
    }

    /// Whether every survivor casts the same shadow, but for any radius of its own.
    #[inline]
    pub fn is_uniform(&self) -> bool {
        self.shared.is_uniform
    }

    /// The `prob` of the table's first kernel. If [`Self::is_uniform`], this is the largest
    /// probability of deletion beyond any core.
    #[inline]
    pub fn prob(&self) -> f64 {
        self.shared.shadows[0].prob
    }

    /// Whether the probability of deletion is the same throughout each disc, at any age.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.summary().is_flat
    }

    /// Whether any shadow fades with age.
    pub fn decays(&self) -> bool {
        self.shared.shadows.iter().any(Shadow::decays)
    }

    /// Whether, outside any core, the probability of deletion is the same throughout each disc, at
    /// any age.
    pub fn is_flat_beyond_core(&self) -> bool {
        self.shared.shadows.iter().all(Shadow::is_flat_beyond_core)
    }

    /// Whether the first two values are the radius and `prob` of a disc that all points have. The
    /// disc may decay, and has no core.
    pub fn is_one_disc(&self) -> bool {
        !(self.table.has_factor() || self.has_shape() || self.has_own_radii())
            && self.shared.shadows[0].core == 0.0
    }

    /// Whether any kernel has a profile, and so is no disc.
    pub fn has_shape(&self) -> bool {
        self.table.kernels.iter().any(|kernel| kernel.profile.is_some())
    }

    /// The distribution of the radii, if each point has its own.
    #[inline]
    pub fn radii(&self) -> Option<&dyn RadiusLaw> {
        self.shared.radii.as_deref()
    }

    #[inline]
    pub fn has_own_radii(&self) -> bool {
        self.shared.radii.is_some()
    }

    /// The quantile of the law of radii at a `probability`, or [`Self::reach`] if there is no such
    /// law.
    #[inline]
    pub fn radius_at(&self, probability: f64) -> f64 {
        self.radii().map_or_else(|| self.reach(), |law| law.quantile(probability))
    }

    /// The shadow of a survivor on the younger points of one type.
    #[inline]
    pub fn shadow(&self, older: &Survivor, younger: usize) -> Shadow {
        match self.table.pair(older.type_index, younger) {
            None => Shadow::default(),
            Some(pair) if !self.shared.variations.is_empty() => {
                self.varied_shadow(pair, older, younger)
            }
            Some(pair) if self.has_own_radii() => {
                self.shared.shadows[pair].with_radius(older.radius)
            }
            Some(pair) => self.shared.shadows[pair],
        }
    }

    /// The shadow of a survivor under a kernel that may depend on its terms, or on the radii of the
    /// types.
    fn varied_shadow(&self, pair: usize, older: &Survivor, younger: usize) -> Shadow {
        let (form, variation) = &self.shared.variations[pair];
        let factor = variation.radius_factor(older.terms);
        let mut shadow = self.scaled_shadow(pair, [older.type_index, younger], factor);
        shadow.prob = variation.prob(older.terms).unwrap_or(form.prob);
        shadow
    }

    /// One kernel's shadow for an older and a younger type, when terms multiply its radius by
    /// `factor`. `radius_of_types` is the mean of two types' radii under additive pairs, or else 1.
    #[inline]
    fn scaled_shadow(&self, pair: usize, type_indices: [usize; 2], factor: f64) -> Shadow {
        let Some((form, _)) = self.shared.variations.get(pair) else {
            return self.shared.shadows[pair];
        };
        let (kernel, values) = (&self.table.kernels[pair], self.values());
        let factor =
            self.table.factor(values) * kernel.radius_of_types(values, type_indices) * factor;
        kernel.shadow(form, factor, pair)
    }

    /// The factor by which a survivor's terms multiply the radius of one kernel.
    #[inline]
    fn radius_factor(&self, pair: usize, terms: &[f64]) -> f64 {
        self.shared.variations.get(pair).map_or(1.0, |(_, varying)| varying.radius_factor(terms))
    }

    /// Whether the survivors of one type may differ in their shadows on another.
    pub fn varies(&self, older: usize, younger: usize) -> bool {
        let pair = self.table.pair(older, younger);
        self.has_own_radii() || pair.is_some_and(|pair| self.table.kernels[pair].varies())
    }

    /// Whether the probability that one of two points deletes the other is the same whichever is
    /// older, leaving aside any decay.
    pub fn ignores_order(&self) -> bool {
        !self.has_own_radii() && self.table.is_symmetric
    }

    /// The largest radius of a survivor's shadows.
    #[inline]
    pub fn reach_of(&self, older: &Survivor) -> f64 {
        self.reaches_from(older).largest()
    }

    /// Bounds on the radii of a survivor's shadows, on its own type and on the others.
    #[inline]
    pub fn reaches_from(&self, older: &Survivor) -> Reach {
        Reach {
            like: self.shadow(older, older.type_index).radius,
            unlike: self.unlike_reach(older),
        }
    }

    /// Under additive pairs, the type with the largest radius.
    #[inline]
    pub fn widest_type(&self) -> Option<usize> {
        self.shared.widest_type
    }

    /// Whether a pair of types has the mean of the types' radii.
    pub fn is_additive(&self) -> bool {
        self.shared.widest_type.is_some()
    }

    /// A bound on the radii of a survivor's shadows on the other types. The bound takes one shadow
    /// for each different kernel, so it is cheap under pooled and additive pairs.
    #[inline]
    pub fn unlike_reach(&self, older: &Survivor) -> f64 {
        let type_indices = [older.type_index, self.widest_type().unwrap_or(0)];
        let radius = |pair| {
            self.scaled_shadow(pair, type_indices, self.radius_factor(pair, older.terms)).radius
        };
        self.table.kernels_from(older.type_index).map(radius).fold(0.0, f64::max)
    }

    /// For each type, bounds on the radii of the shadows that the `survivors` cast on it: `like`
    /// for survivors of that type, and `unlike` for the others. A survivor that equals the one
    /// before it is skipped.
    pub fn reaches_on_types<'a>(
        &self,
        survivors: &mut dyn Iterator<Item = Survivor<'a>>,
    ) -> Vec<Reach> {
        let (table, mut reaches) = (self.table(), vec![Reach::default(); self.types()]);
        // For each kernel, the largest factor that any terms give its radius.
        let mut factors: Vec<Option<f64>> = vec![None; table.kernels.len()];
        // Under additive pairs, `widest` is the type with the largest radius among these survivors.
        let (mut widest, mut previous) = (None, None);
        let type_radius =
            |type_index: usize| table.kernels[0].radius_of_types(self.values(), [type_index; 2]);
        for survivor in survivors.filter(|&survivor| previous.replace(survivor) != Some(survivor)) {
            let (type_index, like) = (survivor.type_index, &mut reaches[survivor.type_index].like);
            *like = like.max(self.shadow(&survivor, type_index).radius);
            widest = widest
                .filter(|&other| type_radius(other) >= type_radius(type_index))
                .or(Some(type_index));
            for pair in table.kernels_from(type_index) {
                let factor = self.radius_factor(pair, survivor.terms);
                factors[pair] = Some(factors[pair].map_or(factor, |other| other.max(factor)));
            }
        }
        for (type_index, reach) in reaches.iter_mut().enumerate() {
            let radius = |pair: usize| {
                Some(self.scaled_shadow(pair, [widest?, type_index], factors[pair]?).radius)
            };
            reach.unlike = table.kernels_on(type_index).filter_map(radius).fold(0.0, f64::max);
        }
        reaches
    }

    /// The probability that a shadow deletes a point within its radius, born `age` after it.
    #[inline]
    pub fn deletes_under(&self, shadow: &Shadow, distance: f64, age: f64) -> f64 {
        let profile = self.table.kernels[shadow.pair].profile.as_ref();
        shadow.deletes(profile.map(|profile| (profile, self.values())), distance, age)
    }

    /// The probability that a survivor deletes a point within its radius, born `age` after it. Call
    /// this only if [`Self::is_uniform`], so that it does not matter which survivor.
    #[inline]
    pub fn deletes(&self, distance: f64, age: f64) -> f64 {
        self.deletes_under(&self.shared.shadows[0], distance, age)
    }

    /// If a shadow's shape is estimated, the distances of its knots in increasing order, and then
    /// the distance at which the shape ends.
    pub fn knots_of(&self, shadow: &Shadow) -> Option<[f64; KNOTS + 1]> {
        let Profile::Estimated { first } = self.table.kernels[shadow.pair].profile.as_ref()? else {
            return None;
        };
        // `step` is the unit in which a profile measures distance. For an estimated shape, that
        // unit is the distance at which the shape ends.
        Some(knots::distances(&self.shared.values[*first..], shadow.step()))
    }

    /// The probability that a shadow does not delete a point at any distance, born `age` after it.
    /// A point that is not younger, so that `age` is not positive, is always spared.
    #[inline]
    pub fn spares(&self, shadow: &Shadow, distance: f64, age: f64) -> f64 {
        if age > 0.0 && distance < shadow.radius {
            1.0 - self.deletes_under(shadow, distance, age)
        } else {
            1.0
        }
    }
}

/// The probability of at least one of two independent events.
#[inline]
pub fn union_probability(first: f64, second: f64) -> f64 {
    first + second * (1.0 - first)
}

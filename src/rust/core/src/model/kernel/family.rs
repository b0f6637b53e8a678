//! A kernel is a family, and a value for each of that family's parameters.

use std::sync::Arc;

use smallvec::SmallVec;

use super::knots::{self, KNOTS};
use super::pairs::Table;
use super::profile::Profile;
use super::radii::RadiusLaw;
use super::shadow::{Shadow, Survivor};

/// A number for each parameter of a family, in its order.
pub type Values = SmallVec<[f64; 4]>;

pub struct KernelFamily {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    /// The index of the parameter that hierarchical pooling lets vary.
    pub size: usize,
    /// The reach, the probability, the decay and the radii for some values, and any given profile.
    pub(super) form: fn(&[f64], Option<&Profile>) -> Form,
    /// Starting values for a pattern with some spacing, from a uniform number for each.
    pub(super) guess: fn(f64, &[f64], Option<&Profile>) -> Values,
    /// A term of the log prior that joins the parameters, which may have a power.
    pub(super) log_coupling: fn(&[f64], f64) -> f64,
}

impl KernelFamily {
    /// The index of a parameter, if the family has it.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|&own| own == name)
    }
}

/// What the [`Shadow`] of every survivor is made of.
#[derive(Clone, Default)]
pub(super) struct Form {
    /// Whether the values are possible ones of the family.
    pub is_valid: bool,
    /// The largest radius that a point can have.
    pub reach: f64,
    pub prob: f64,
    pub decay: f64,
    /// Within this distance deletion is certain.
    pub core: f64,
    /// None for a disc.
    pub profile: Option<Profile>,
    /// None if every radius is the reach. Otherwise each point has its own, which is latent, and
    /// deletion within it must be certain.
    pub radii: Option<Arc<dyn RadiusLaw>>,
}

/// Survivors delete independently of one another.
#[derive(Clone)]
pub struct Kernel {
    pub family: &'static KernelFamily,
    values: Values,
    form: Form,
    /// That of a survivor whose radius is the reach.
    shadow: Shadow,
    /// If there is one it gives all the shadows, and the form is empty.
    table: Option<Arc<Table>>,
}

/// The family of every [`Table`], which has its own list of parameters.
static TABLE: KernelFamily = KernelFamily {
    name: "table",
    parameters: &[],
    size: 0,
    form: |values, _| Form { is_valid: values.iter().all(|x| x.is_finite()), ..Form::default() },
    guess: |_, _, _| Values::new(),
    log_coupling: |_, _| 0.0,
};

impl Kernel {
    /// A kernel of the family, with arbitrary values.
    pub fn of(family: &'static KernelFamily, profile: Option<&Profile>) -> Self {
        Self::new(family, &vec![1.0; family.parameters.len()], profile)
    }

    /// One with arbitrary values.
    pub fn of_table(table: Table) -> Self {
        let blank = Self::new(&TABLE, &vec![1.0; table.count()], None);
        Self { table: Some(Arc::new(table)), ..blank }
    }

    pub(super) fn new(
        family: &'static KernelFamily,
        values: &[f64],
        profile: Option<&Profile>,
    ) -> Self {
        let form = (family.form)(values, profile);
        let Form { reach, prob, decay, core, .. } = form;
        let shadow = Shadow::new([reach, prob, decay, core], form.profile.as_ref());
        Self { family, values: Values::from_slice(values), form, shadow, table: None }
    }

    /// The same family, with other values.
    pub fn with(&self, values: &[f64]) -> Self {
        let kernel = Self::new(self.family, values, self.form.profile.as_ref());
        Self { table: self.table.clone(), ..kernel.as_renewal(self.shadow.is_renewal) }
    }

    /// See [`Shadow::is_renewal`]. A table says so for each of its kernels.
    pub fn as_renewal(mut self, is_renewal: bool) -> Self {
        self.shadow.is_renewal = is_renewal;
        self
    }

    pub fn has_renewal(&self) -> bool {
        let of_table = |table: &Table| table.kernels.iter().any(|own| own.is_renewal);
        self.table().map_or(self.shadow.is_renewal, of_table)
    }

    #[inline]
    pub fn table(&self) -> Option<&Table> {
        self.table.as_deref()
    }

    /// The number of types of point.
    #[inline]
    pub fn types(&self) -> usize {
        self.table().map_or(1, |table| table.types)
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The value that hierarchical pooling lets vary.
    pub fn size(&self) -> f64 {
        self.values[self.family.size]
    }

    pub fn is_of(&self, family: &KernelFamily) -> bool {
        std::ptr::eq(self.family, family)
    }

    pub fn is_valid(&self) -> bool {
        let Form { is_valid, reach, prob, decay, core, .. } = self.form;
        let is_sound = |x: f64| (0.0..f64::INFINITY).contains(&x);
        is_valid && [reach, decay, core].into_iter().all(is_sound) && (0.0..=1.0).contains(&prob)
    }

    /// Starting values for a pattern with some spacing, with the radii shrunk by `scale`.
    pub fn guess(&self, spacing: f64, scale: f64, shares: &[f64]) -> Values {
        match self.table() {
            Some(table) => table.guess(scale, shares).into(),
            None => (self.family.guess)(scale * spacing, shares, self.form.profile.as_ref()),
        }
    }

    /// Whether a value is a radius, or a parameter of the law of radii.
    pub fn is_radius(&self, index: usize) -> bool {
        match self.table() {
            Some(table) => table.kernels.iter().any(|kernel| kernel.values.start == index),
            None => index == self.family.size || self.has_own_radii(),
        }
    }

    /// The index of each core among the values, with the type within which it acts, if it does.
    pub fn cores(&self) -> Vec<(usize, Option<usize>)> {
        match self.table() {
            Some(table) => table.cores().collect(),
            None => self.family.place_of("core").map(|k| (k, Some(0))).into_iter().collect(),
        }
    }

    /// For each estimated shape, the indices of its radius and of its first knot.
    pub fn estimated_shapes(&self) -> Vec<[usize; 2]> {
        let places = |radius: usize, profile: &Option<Profile>| match profile {
            Some(Profile::Estimated { first }) => Some([radius, *first]),
            _ => None,
        };
        let pairs = self.table().into_iter().flat_map(|table| &table.kernels);
        let pairs = pairs.filter_map(|own| places(own.values.start, &own.profile));
        pairs.chain(places(0, &self.form.profile)).collect()
    }

    pub fn log_coupling(&self, power: f64) -> f64 {
        match self.table() {
            Some(table) => table.kernels.iter().map(|own| own.log_prior(&self.values)).sum(),
            None => (self.family.log_coupling)(&self.values, power),
        }
    }

    /// The largest radius that a point can have. A table has none, and gives zero.
    #[inline]
    pub fn reach(&self) -> f64 {
        self.shadow.radius
    }

    /// The largest probability of deletion, beyond any core.
    #[inline]
    pub fn prob(&self) -> f64 {
        self.form.prob
    }

    /// Whether the probability of deletion is the same throughout the disc, at any age.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.table().map_or(self.shadow.is_flat(), |table| table.is_flat(&self.values, true))
    }

    /// Whether it is so beyond any core.
    pub fn is_flat_beyond_core(&self) -> bool {
        let of_table = |table: &Table| table.is_flat(&self.values, false);
        self.table().map_or(self.shadow.is_flat_beyond_core(), of_table)
    }

    /// Whether all points have the same disc, which may decay, and has no core.
    pub fn is_one_disc(&self) -> bool {
        self.table.is_none()
            && self.form.profile.is_none()
            && !self.has_own_radii()
            && self.form.core == 0.0
    }

    /// That of each kernel of a table, or else its own.
    pub fn profiles(&self) -> impl Iterator<Item = Option<&Profile>> {
        let pairs = self.table().into_iter().flat_map(|table| &table.kernels);
        let own = self.table.is_none().then_some(&self.form.profile);
        pairs.map(|pair| &pair.profile).chain(own).map(Option::as_ref)
    }

    /// The distribution of the radii, if each point has its own.
    #[inline]
    pub fn radii(&self) -> Option<&dyn RadiusLaw> {
        self.form.radii.as_deref()
    }

    #[inline]
    pub fn has_own_radii(&self) -> bool {
        self.form.radii.is_some()
    }

    /// The radius with some quantile.
    #[inline]
    pub fn radius_at(&self, share: f64) -> f64 {
        self.radii().map_or(self.reach(), |law| law.quantile(share))
    }

    /// That of a survivor on the younger points of one type.
    #[inline]
    pub fn shadow(&self, older: &Survivor, younger: usize) -> Shadow {
        match self.table() {
            Some(table) => table.shadow(&self.values, older, younger),
            None if self.has_own_radii() => self.shadow.with_radius(older.radius),
            None => self.shadow,
        }
    }

    /// Whether the survivors of one type may differ in their shadows on another.
    pub fn varies(&self, older: usize, younger: usize) -> bool {
        let of_table =
            |table: &Table| table.pair(older, younger).is_some_and(|k| table.kernels[k].varies());
        self.table().map_or(self.has_own_radii(), of_table)
    }

    /// Whether, without decay, any two points escape each other as often whichever is older.
    pub fn ignores_order(&self) -> bool {
        self.table().map_or(!self.has_own_radii(), Table::ignores_order)
    }

    /// The largest radius of a survivor's shadows.
    #[inline]
    pub fn reach_of(&self, older: &Survivor) -> f64 {
        (0..self.types()).map(|younger| self.shadow(older, younger).radius).fold(0.0, f64::max)
    }

    /// The probability that a shadow deletes a point within its radius, born `age` after it.
    #[inline]
    pub fn deletes_under(&self, shadow: &Shadow, distance: f64, age: f64) -> f64 {
        shadow.deletes(self.profile_of(shadow).map(|own| (own, self.values())), distance, age)
    }

    #[inline]
    fn profile_of(&self, shadow: &Shadow) -> Option<&Profile> {
        self.table().map_or(&self.form.profile, |t| &t.kernels[shadow.pair].profile).as_ref()
    }

    /// The distances at which a shadow bends, if its shape is estimated.
    pub fn knots_of(&self, shadow: &Shadow) -> Option<[f64; KNOTS + 1]> {
        let Profile::Estimated { first } = self.profile_of(shadow)? else { return None };
        Some(knots::distances(&self.values[*first..], shadow.step()))
    }

    /// The same for any survivor, where there is no table.
    #[inline]
    pub fn deletes(&self, distance: f64, age: f64) -> f64 {
        self.shadow.deletes(
            self.form.profile.as_ref().map(|own| (own, self.values())),
            distance,
            age,
        )
    }

    /// The probability that a shadow spares a point at any distance, which may be older.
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
pub fn either(first: f64, second: f64) -> f64 {
    first + second * (1.0 - first)
}

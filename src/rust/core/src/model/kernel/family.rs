//! A kernel is a family, and a value for each of that family's parameters.

use std::sync::Arc;

use smallvec::SmallVec;

use super::radii::RadiusLaw;
use crate::base::error::{ensure, Result};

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

/// A survivor deletes a point that is strictly within its radius, and younger by `age`, with
/// probability `prob * profile(distance / reach) * exp(-decay * age)`.
#[derive(Clone, Default)]
pub(super) struct Form {
    /// Whether the values are possible ones of the family.
    pub is_valid: bool,
    /// The largest radius that a point can have.
    pub reach: f64,
    pub prob: f64,
    pub decay: f64,
    /// None for a disc.
    pub profile: Option<Profile>,
    /// None if every radius is the reach. Otherwise each point has its own, which is latent, and
    /// deletion within it must be certain.
    pub radii: Option<Arc<dyn RadiusLaw>>,
}

/// A shape, as its heights at even steps from 0 to `support` radii. It is linear between them.
#[derive(Clone)]
pub struct Profile {
    pub(super) heights: Arc<[f64]>,
    pub(super) support: f64,
}

impl Profile {
    pub fn new(heights: &[f64], support: f64) -> Result<Self> {
        let sound = heights.len() >= 2 && heights.iter().all(|value| (0.0..=1.0).contains(value));
        ensure(sound && support > 0.0 && support.is_finite(), "The kernel's shape is impossible.")?;
        Ok(Self { heights: heights.into(), support })
    }

    /// At a position that is measured in steps.
    #[inline]
    fn height(&self, position: f64) -> f64 {
        let step = (position as u32 as usize).min(self.heights.len() - 2);
        let [below, above] = [self.heights[step], self.heights[step + 1]];
        below + (position - step as f64).min(1.0) * (above - below)
    }
}

/// Survivors delete independently of one another.
#[derive(Clone)]
pub struct Kernel {
    pub family: &'static KernelFamily,
    values: Values,
    form: Form,
    /// The steps of the profile in a unit of distance.
    steps_per_unit: f64,
}

impl Kernel {
    /// A kernel of the family, with arbitrary values.
    pub fn of(family: &'static KernelFamily, profile: Option<&Profile>) -> Self {
        Self::new(family, &vec![1.0; family.parameters.len()], profile)
    }

    pub(super) fn new(
        family: &'static KernelFamily,
        values: &[f64],
        profile: Option<&Profile>,
    ) -> Self {
        let form = (family.form)(values, profile);
        let steps = form.profile.as_ref().map_or(0, |profile| profile.heights.len() - 1);
        let steps_per_unit = steps as f64 / form.reach;
        Self { family, values: Values::from_slice(values), form, steps_per_unit }
    }

    /// The same family, with other values.
    pub fn with(&self, values: &[f64]) -> Self {
        Self::new(self.family, values, self.form.profile.as_ref())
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
        let Form { is_valid, reach, prob, decay, .. } = self.form;
        let is_sound = |x: f64| (0.0..f64::INFINITY).contains(&x);
        is_valid && is_sound(reach) && is_sound(decay) && (0.0..=1.0).contains(&prob)
    }

    pub fn guess(&self, spacing: f64, shares: &[f64]) -> Values {
        (self.family.guess)(spacing, shares, self.form.profile.as_ref())
    }

    pub fn log_coupling(&self, power: f64) -> f64 {
        (self.family.log_coupling)(&self.values, power)
    }

    /// The largest radius that a point can have.
    #[inline]
    pub fn reach(&self) -> f64 {
        self.form.reach
    }

    /// The largest probability of deletion.
    #[inline]
    pub fn prob(&self) -> f64 {
        self.form.prob
    }

    /// Whether the probability of deletion is the same throughout the disc, at any age.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.form.profile.is_none() && self.form.decay == 0.0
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

    /// The probability that a survivor deletes a point within its radius, born `age` after it.
    #[inline]
    pub fn deletes(&self, distance: f64, age: f64) -> f64 {
        let Form { prob, decay, profile, .. } = &self.form;
        let height = match profile {
            Some(profile) => prob * profile.height(distance * self.steps_per_unit),
            None => *prob,
        };
        if *decay > 0.0 {
            height * (-decay * age).exp()
        } else {
            height
        }
    }
}

/// The probability of at least one of two independent events.
#[inline]
pub fn either(first: f64, second: f64) -> f64 {
    first + second * (1.0 - first)
}

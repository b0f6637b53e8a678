//! The shadow that one survivor casts on the younger points of one type.
//!
//! A *survivor* is a point that was not deleted. Its *shadow* is the ball in which it may delete
//! younger points, with the probability of deletion at each distance and age.

use super::profile::Profile;

/// What a survivor's shadows depend on.
#[derive(Clone, Copy, PartialEq)]
pub struct Survivor<'a> {
    /// The index of the survivor's type.
    pub type_index: usize,
    /// The survivor's own radius, where the kernel has a law of radii.
    pub radius: f64,
    /// The survivor's row of the terms in which the kernel varies.
    pub terms: &'a [f64],
}

/// The largest radii of some shadows, within a type and between types. A rare type's radius within
/// itself can be as large as its own spacing, so pairs within a type and pairs between types are
/// searched apart.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub like: f64,
    pub unlike: f64,
}

impl Reach {
    #[inline]
    pub fn largest(self) -> f64 {
        self.like.max(self.unlike)
    }
}

/// A shadow deletes a point that is strictly within its radius, and younger by `age`, with
/// probability `prob * profile(distance / radius) * exp(-decay * age)`, and for certain within its
/// core.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Shadow {
    /// Where the profile ends, or the core if that is further.
    pub radius: f64,
    pub prob: f64,
    pub core: f64,
    pub decay: f64,
    /// The steps of the profile in a unit of distance; zero for a disc.
    steps_per_unit: f64,
    /// In a train, whether the shadow ends at the next survivor of its own type.
    pub is_renewal: bool,
    /// The index of the table's kernel that has the shadow's profile.
    pub pair: usize,
}

impl Shadow {
    pub(super) fn new([radius, prob, decay, core]: [f64; 4], profile: Option<&Profile>) -> Self {
        let steps_per_unit = profile.map_or(0.0, |profile| profile.steps() / radius);
        Self {
            radius: radius.max(core),
            prob,
            core,
            decay,
            steps_per_unit,
            is_renewal: false,
            pair: 0,
        }
    }

    /// The same disc, with another radius.
    #[inline]
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius, ..self }
    }

    /// Whether the probability of deletion is the same throughout the disc, at any age.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.is_flat_beyond_core() && self.core == 0.0
    }

    #[inline]
    pub fn is_flat_beyond_core(&self) -> bool {
        self.steps_per_unit == 0.0 && self.decay == 0.0
    }

    #[inline]
    pub fn decays(&self) -> bool {
        self.decay > 0.0
    }

    /// The length of one step of the shadow's profile.
    pub(super) fn step(&self) -> f64 {
        self.steps_per_unit.recip()
    }

    /// A bound on the probability of deletion.
    #[inline]
    pub fn peak(&self) -> f64 {
        if self.core > 0.0 {
            1.0
        } else {
            self.prob
        }
    }

    /// The probability of deletion at a distance within the radius. A profile comes with its
    /// kernel's values.
    #[inline]
    pub(super) fn deletes(
        &self,
        profile: Option<(&Profile, &[f64])>,
        distance: f64,
        age: f64,
    ) -> f64 {
        if distance < self.core {
            return 1.0;
        }
        let height = match profile {
            Some((profile, values)) => {
                self.prob * profile.height(distance * self.steps_per_unit, values)
            }
            None => self.prob,
        };
        if self.decays() {
            height * (-self.decay * age).exp()
        } else {
            height
        }
    }
}

//! The shadow that one survivor casts on the younger points of one type.
//!
//! A *survivor* is a point that was not deleted. Its *shadow* is the ball in which it may delete
//! younger points, with the probability of deletion at each distance and age. The *age* is the
//! difference between the two birth times. A *profile* gives the fall of deletion with distance, as
//! a function of a distance that is measured in the profile's own equal *steps*. A *disc* has no
//! profile.

use super::profile::Profile;

/// What a survivor's shadows depend on.
#[derive(Clone, Copy, PartialEq)]
pub struct Survivor<'a> {
    /// The index of the survivor's type.
    pub type_index: usize,
    /// The survivor's own radius. It is read only if the kernel has each point draw its own.
    pub radius: f64,
    /// The survivor's row of the model matrix, if the kernel varies with marks or covariates.
    pub terms: &'a [f64],
}

/// Bounds on the radii of some shadows. There are two, because the points of a rare type can delete
/// each other over distances as large as those between them, so that pairs within a type are worth
/// a separate and wider search.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    /// The bound for shadows on the survivor's own type.
    pub like: f64,
    /// The bound for shadows on other types.
    pub unlike: f64,
}

impl Reach {
    #[inline]
    pub fn largest(self) -> f64 {
        self.like.max(self.unlike)
    }
}

/// A shadow deletes a point that is strictly within its radius, and younger by `age`, with
/// probability `prob * profile(distance) * exp(-decay * age)`. Within the distance `core`, deletion
/// is certain. The default shadow has radius zero, and deletes nothing.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Shadow {
    /// Where the profile ends, or the core if that is further.
    pub radius: f64,
    pub prob: f64,
    pub core: f64,
    pub decay: f64,
    /// The steps of the profile in a unit of distance; zero for a disc.
    steps_per_unit: f64,
    /// For events in time, whether the shadow ends at the next survivor of its own type, as in a
    /// renewal process.
    pub is_renewal: bool,
    /// The index of the shadow's kernel in the table of kernels for the pairs of types. That kernel
    /// holds the profile.
    pub pair: usize,
}

impl Shadow {
    /// A shadow whose profile, or disc, ends at `radius`. The caller sets `is_renewal` and `pair`.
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

    /// The same shadow, ending at another radius. Any profile is not stretched to fit.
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

    /// The probability of deletion at a distance within the radius. Any profile comes with the
    /// values of the kernel's parameters, among which an estimated profile finds its knots.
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

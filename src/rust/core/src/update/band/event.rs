//! One latent event in the band, and the test of its *fate*: whether it survives or is deleted.
//!
//! The *band* is the margin that is simulated round a window that was cut from a larger pattern.
//! Its survivors are *unseen*, but can delete in the window. A survivor's *shadow* on a type is the
//! region in which it may delete younger events of that type. To *spare* a point is not to delete
//! it, and a point *escapes* the survivors that spare it. Birth times lie between 0 and 1.

use crate::geometry::{distance_squared, resize, Cuboid, Point, Window};
use crate::model::{Kernel, Reach, Survivor, UnseenTerms};
use crate::state::{Configuration, UnseenSurvivor, View};

/// An event before thinning, with the random numbers that determine its fate under any kernel.
#[derive(Clone, Copy)]
pub struct Event<const D: usize> {
    pub location: Point<D>,
    pub time: f64,
    /// The index of the event's type.
    pub type_index: usize,
    /// The largest radius of the event's shadows. It is zero unless the event survives.
    pub radius: f64,
    /// A uniform number that determines the event's shadows if it survives. The number is the
    /// quantile of the event's radius if each survivor has a random radius, and otherwise picks its
    /// mark.
    pub(super) mark_uniform: f64,
    /// The survival uniform: the event survives if this number is below its probability of escaping
    /// the older survivors.
    pub(super) uniform: f64,
    /// The event's probability of escaping the observed points alone, as set by
    /// [`Self::test_against_observed`]. The value is exact only if it is above `uniform`.
    pub(super) survival: f64,
}

/// How the observed points bear on the fate of an event in the band.
#[derive(Clone, Copy, PartialEq)]
pub enum Thinning {
    /// Only the older observed points can delete the event, as in the model.
    ByOlder,
    /// The event must also spare the younger observed points, so no survivor conflicts with the
    /// data. This rule is only for kernels that do not decay with age.
    ByAll,
}

/// All that is needed to work out the shadows and the fate of an event in the band.
pub struct BandKernel<'a> {
    kernel: &'a Kernel,
    /// For each type, a lookup of the covariates and marks on which an unseen survivor's kernel
    /// depends.
    terms: Vec<&'a UnseenTerms>,
    thinning: Thinning,
    /// Whether two points are as likely to escape each other whichever is older. Any decay with age
    /// is disregarded, since this matters only under [`Thinning::ByAll`].
    ignores_order: bool,
}

impl<'a> BandKernel<'a> {
    /// `types` has the model and the state of each type of one pattern.
    pub fn new<const D: usize>(
        types: &[View<'a, D>],
        kernel: &'a Kernel,
        thinning: Thinning,
    ) -> Self {
        let bands = types.iter().filter_map(|&View { model, .. }| model.band.as_ref());
        let terms = bands.map(|band| &*band.terms).collect();
        Self { kernel, terms, thinning, ignores_order: kernel.ignores_order() }
    }

    /// Bounds on the radii of a survivor's shadows: on its own type (`like`), and on the other
    /// types (`unlike`).
    #[inline]
    pub(super) fn reach_of<const D: usize>(&self, event: &Event<D>) -> Reach {
        if self.kernel.types() == 1 {
            return Reach { like: event.radius, unlike: 0.0 };
        }
        self.kernel.reaches_from(&self.survivor(event))
    }

    /// What would determine the shadows of an event if it survived: its type, its random radius (or
    /// zero if radii are not random), and its covariates and mark.
    #[inline]
    pub fn survivor_at<const D: usize>(
        &self,
        type_index: usize,
        location: &Point<D>,
        mark_uniform: f64,
    ) -> Survivor<'a> {
        let radius = self.kernel.radii().map_or(0.0, |law| law.quantile(mark_uniform));
        Survivor { type_index, radius, terms: self.terms[type_index].at(location, mark_uniform) }
    }

    /// What determines the shadows of an event that is known to survive, and so has its radius.
    #[inline]
    pub fn survivor<const D: usize>(&self, event: &Event<D>) -> Survivor<'a> {
        let terms = self.terms[event.type_index].at(&event.location, event.mark_uniform);
        Survivor { type_index: event.type_index, radius: event.radius, terms }
    }

    /// The location, birth time and description of each survivor that could delete anything in the
    /// box `frame`. [`Configuration::enlarge`] takes them in this form.
    pub fn survivors_near<'b, const D: usize>(
        &'b self,
        events: &'b [Event<D>],
        frame: Cuboid<D>,
    ) -> impl Iterator<Item = (Point<D>, f64, Survivor<'a>)> + 'b {
        let near = events.iter().filter(move |event| event.reaches(&frame));
        near.map(|event| (event.location, event.time, self.survivor(event)))
    }

    /// A surviving event in the form in which the chain's state stores it. A random radius is kept
    /// whole. A radius that follows covariates or marks may be cut to [`Kernel::reach`], which
    /// leaves such kernels out, and [`Self::as_event`] works that radius out again.
    pub(super) fn as_unseen<const D: usize>(&self, event: &Event<D>) -> UnseenSurvivor {
        let Event { location, time, radius, mark_uniform, .. } = *event;
        UnseenSurvivor {
            location: resize(&location),
            time,
            radius: radius.min(self.kernel.reach()),
            mark_uniform,
        }
    }

    /// The inverse of [`Self::as_unseen`]. The state does not store `uniform` or `survival`, so
    /// both are left at zero.
    pub(super) fn as_event<const D: usize>(
        &self,
        type_index: usize,
        unseen: &UnseenSurvivor,
    ) -> Event<D> {
        let UnseenSurvivor { location, time, radius, mark_uniform } = *unseen;
        let mark_uniform = self.kernel.radii().map_or(mark_uniform, |law| law.cdf(radius));
        let location = resize(&location);
        let event =
            Event { location, time, type_index, radius, mark_uniform, uniform: 0.0, survival: 0.0 };
        Event { radius: self.kernel.reach_of(&self.survivor(&event)), ..event }
    }
}

impl<const D: usize> Event<D> {
    /// Whether the event is at present a survivor.
    #[inline]
    pub fn survives(&self) -> bool {
        self.radius > 0.0
    }

    /// Whether the event would survive if its probability of escape were `escape`.
    #[inline]
    pub fn survives_at(&self, escape: f64) -> bool {
        self.uniform < escape
    }

    /// Whether the event could delete anything in a box.
    #[inline]
    pub fn reaches(&self, frame: &Cuboid<D>) -> bool {
        self.survives() && frame.grown(self.radius).contains(&self.location)
    }

    /// The probability that the event spares a point of some type, born at a location and a time.
    #[inline]
    pub(super) fn spares(
        &self,
        band: &BandKernel,
        type_index: usize,
        location: &Point<D>,
        time: f64,
    ) -> f64 {
        let square = distance_squared(&self.location, location);
        if square < self.radius * self.radius && self.time < time {
            self.spares_near(band, type_index, square, time - self.time)
        } else {
            1.0
        }
    }

    /// The probability that the event spares a point within its radius, which lies at the squared
    /// distance `square` and was born later by `age`.
    #[inline]
    fn spares_near(&self, band: &BandKernel, type_index: usize, square: f64, age: f64) -> f64 {
        let kernel = band.kernel;
        // If all survivors share one kernel, there is no need to work out this event's shadow.
        if kernel.is_uniform() {
            1.0 - kernel.deletes(square.sqrt(), age)
        } else {
            kernel.spares(&kernel.shadow(&band.survivor(self), type_index), square.sqrt(), age)
        }
    }

    /// Sets `survival`, the event's probability of escaping the observed points, and returns
    /// [`Self::can_survive`]. Under [`Thinning::ByAll`], `survival` also includes the probability
    /// that the event spares the younger observed points.
    #[inline]
    pub(super) fn test_against_observed(
        &mut self,
        band: &BandKernel,
        observed: &Configuration<D>,
    ) -> bool {
        let (by_all, survival) =
            (band.thinning == Thinning::ByAll, observed.survival(self.type_index));
        // If the order of birth does not matter, the event spares a younger point as often as that
        // point would spare the event if it were older. So the event is tested at the time 2, which
        // is after every birth.
        let time = if by_all && band.ignores_order { 2.0 } else { self.time };
        let within_reach = observed.observed.window.frame().grown(survival.shadows.largest);
        self.survival = if within_reach.contains(&self.location) {
            survival.at(&self.location, time, self.uniform)
        } else {
            1.0
        };
        if by_all && !band.ignores_order && self.can_survive() {
            let survivor = band.survivor_at(self.type_index, &self.location, self.mark_uniform);
            observed.under_shadows(&survivor, &self.location, |point, spared| {
                self.survival *= if observed.times[point] > time { spared } else { 1.0 };
            });
        }
        self.can_survive()
    }

    /// Whether the event would survive if no other event of the band deleted it.
    #[inline]
    pub(super) fn can_survive(&self) -> bool {
        self.survives_at(self.survival)
    }

    /// Sets the event's fate, by setting its `radius`.
    #[inline]
    pub(super) fn set_survival(&mut self, band: &BandKernel, survives: bool) {
        self.radius = 0.0;
        if survives {
            self.radius = band.kernel.reach_of(&band.survivor_at(
                self.type_index,
                &self.location,
                self.mark_uniform,
            ));
        }
    }
}

//! The shadows that the events of one type cast along a train, on later events of one type.
//!
//! A *train* is a pattern on a line whose events are born from left to right, such as nerve spikes.
//! An event's *shadow* is the stretch after it in which it may delete, and its *core* is the part
//! where deletion is certain. Beyond the core and up to the radius, the probability of deletion at
//! a distance u is `prob * shape(u / radius) * exp(-decay * u)`, since in a train an event's age is
//! its distance. A shadow is *flat* if it has neither a shape nor a decay. The length that a shadow
//! *closes* is the integral of its probability of deletion.
//!
//! A kernel *varies* if its radius or `prob` depends on an event's *terms*, which are the values of
//! its marks and covariates.

use super::train_quadrature::{integrate, PANELS};
use crate::geometry::{Pattern, Point};
use crate::model::{Kernel, Shadow, Survivor, Terms, KNOTS};

/// The number of steps in the lookup from [`TypeShadows::tabulate`].
const LOOKUP_STEPS: usize = 1024;
/// A varying radius is held below this limit, so that its products with lengths stay finite.
const LARGEST_RADIUS: f64 = 1e100;
/// Once `decay` times the distance exceeds this, what a shadow still closes is below rounding
/// error.
const E_FOLDINGS: f64 = 36.0;

/// The events of one type from left to right, and a row of terms for each event.
pub type TypeEvents<'a> = (&'a Pattern<1>, &'a Terms);

pub struct TypeShadows<'a> {
    locations: &'a [Point<1>],
    kernel: &'a Kernel,
    /// The shadow that all events share. If the kernel varies, this is one event's shadow, and
    /// gives the shape that the other shadows stretch and scale.
    shadow: Shadow,
    /// If the shape of `shadow` is an estimated linear spline, the distances of its knots, and then
    /// the distance at which it ends.
    knots: Option<[f64; KNOTS + 1]>,
    /// The result of [`EventShadow::degree`].
    degree: Option<usize>,
    /// The latent radius of each event; empty unless the kernel gives each event a random radius.
    radii: &'a [f64],
    /// The shadow of each event; empty unless the kernel varies and the events' terms differ.
    varying: Vec<Shadow>,
    /// For each of the `varying` shadows, the result of [`count_outlasting`].
    outlasting: Vec<usize>,
}

/// The shadow of one event.
#[derive(Clone, Copy)]
pub struct EventShadow<'a> {
    /// The shadows of all the events of this event's type.
    of_type: &'a TypeShadows<'a>,
    shadow: &'a Shadow,
    pub location: f64,
    /// The event's latent radius if it has one, and otherwise the radius of `shadow`.
    pub radius: f64,
}

/// For each event, finds the latest earlier event whose shadow ends further to the right, and gives
/// one more than its index, or zero if there is none. This is the search for each element's
/// previous greater element.
fn count_outlasting(locations: &[Point<1>], shadows: &[Shadow]) -> Vec<usize> {
    let end = |point: usize| locations[point][0] + shadows[point].radius;
    let mut counts = Vec::with_capacity(shadows.len());
    for point in 0..shadows.len() {
        let mut count = point;
        while count > 0 && end(count - 1) <= end(point) {
            count = counts[count - 1];
        }
        counts.push(count);
    }
    counts
}

/// Whether a shadow can stand for the shape of all the others. It must reach beyond its core, with
/// a radius that is neither vanishing nor vast.
fn shows_shape(shadow: &Shadow) -> bool {
    shadow.core.max(LARGEST_RADIUS.recip()) < shadow.radius && shadow.radius < LARGEST_RADIUS
}

impl<'a> TypeShadows<'a> {
    /// The shadows of the given events, whose type is `older`, on events of the type `younger`.
    /// `radii` are read only if the kernel gives each event a random radius.
    pub fn new(
        (pattern, terms): TypeEvents<'a>,
        kernel: &'a Kernel,
        [older, younger]: [usize; 2],
        radii: &'a [f64],
    ) -> Self {
        let shadow_with = |terms: &[f64]| {
            kernel.shadow(&Survivor { type_index: older, radius: kernel.reach(), terms }, younger)
        };
        let (locations, mut varying) = (&pattern.points[..], Vec::new());
        let shadow = if !kernel.varies(older, younger) || kernel.has_own_radii() {
            shadow_with(&[])
        } else {
            let shadow_of = |point: usize| {
                let shadow = shadow_with(terms.row(point));
                shadow.with_radius(shadow.radius.min(LARGEST_RADIUS))
            };
            // If the terms describe only the train as a whole, all its events have one shadow.
            if (1..locations.len()).any(|point| terms.row(point) != terms.row(0)) {
                varying.extend((0..locations.len()).map(shadow_of));
            }
            let typical = varying.iter().copied().find(shows_shape);
            typical.or((!locations.is_empty()).then(|| shadow_of(0))).unwrap_or_default()
        };
        let outlasting = count_outlasting(locations, &varying);
        let knots = (shadow.radius > 0.0).then(|| kernel.knots_of(&shadow)).flatten();
        let radii = if kernel.has_own_radii() { radii } else { &[] };
        let is_linear = knots.is_some() && !shadow.decays();
        let degree = if shadow.is_flat_beyond_core() { Some(0) } else { is_linear.then_some(1) };
        Self { locations, kernel, shadow, knots, degree, radii, varying, outlasting }
    }

    /// The location of an event, or infinity past the last event.
    #[inline]
    pub fn location(&self, point: usize) -> f64 {
        self.locations.get(point).map_or(f64::INFINITY, |location| location[0])
    }

    /// The number of events before a location. Events at the location count only `with_ties`.
    #[inline]
    pub fn count_before(&self, x: f64, with_ties: bool) -> usize {
        self.locations.partition_point(|&[location]| location < x || (with_ties && location == x))
    }

    /// The shadow of the event with this index.
    #[inline]
    fn cast_by(&self, point: usize) -> EventShadow<'_> {
        let shadow = self.varying.get(point).unwrap_or(&self.shadow);
        let radius = self.radii.get(point).copied().unwrap_or(shadow.radius);
        EventShadow { of_type: self, shadow, location: self.locations[point][0], radius }
    }

    /// The shadows that cover `x`, among those of the first `count` events, latest first. In a
    /// renewal process only the last of those events can delete. From a shadow that ends before
    /// `x`, the search skips to the latest earlier one that ends further right. Unless the kernel
    /// varies, there is no such shadow: either all radii are equal, or they are latent and deletion
    /// is certain, so that each shadow ends before the next event.
    #[inline]
    pub fn reaching(&self, mut count: usize, x: f64) -> impl Iterator<Item = EventShadow<'_>> {
        let first = if self.shadow.is_renewal { count.saturating_sub(1) } else { 0 };
        std::iter::from_fn(move || {
            while count > first {
                count -= 1;
                let cast = self.cast_by(count);
                if x - cast.location < cast.radius {
                    return Some(cast);
                }
                count = self.outlasting.get(count).copied().unwrap_or(0);
            }
            None
        })
    }

    /// The probability that an event at a location escapes the first `count` events.
    #[inline]
    pub fn escape(&self, count: usize, x: f64) -> f64 {
        self.reaching(count, x).map(|cast| cast.spares(x)).product()
    }

    /// A lookup of the length that one event closes from its core up to each of some equally spaced
    /// distances, the last of which is the radius. The lookup is empty if the shadow is flat beyond
    /// its core. If the events' shadows differ, the lookup is instead the integral of the shape
    /// alone, from distance zero, with a `prob` of one and no decay.
    pub fn tabulate(&self) -> Vec<f64> {
        let mut shadow = self.shadow;
        let is_flat = shadow.is_flat_beyond_core() || shadow.radius <= shadow.core;
        if !self.varying.is_empty() {
            (shadow.prob, shadow.core, shadow.decay) = (1.0, 0.0, 0.0);
        }
        let Shadow { radius, core, .. } = shadow;
        let mut lookup = vec![0.0; if is_flat { 0 } else { LOOKUP_STEPS + 1 }];
        let step = (radius - core) / LOOKUP_STEPS as f64;
        for index in 1..lookup.len() {
            let middle = core + (index as f64 - 0.5) * step;
            let deletes = self.kernel.deletes_under(&shadow, middle, middle);
            lookup[index] = lookup[index - 1] + step * deletes;
        }
        lookup
    }
}

/// Linear interpolation at a fraction of a lookup's range.
#[inline]
fn look_up(lookup: &[f64], fraction: f64) -> f64 {
    let position = fraction * LOOKUP_STEPS as f64;
    let index = (position as u32 as usize).min(LOOKUP_STEPS - 1);
    lookup[index] + (position - index as f64) * (lookup[index + 1] - lookup[index])
}

impl EventShadow<'_> {
    #[inline]
    pub fn end(&self) -> f64 {
        self.location + self.radius
    }

    #[inline]
    pub fn core_end(&self) -> f64 {
        self.location + self.shadow.core
    }

    /// The probability that the event does not delete an event at `x`, which must not lie before
    /// it.
    #[inline]
    pub fn spares(&self, x: f64) -> f64 {
        let distance = x - self.location;
        if distance < self.radius {
            1.0 - self.of_type.kernel.deletes_under(self.shadow, distance, distance)
        } else {
            1.0
        }
    }

    /// The length that the event alone closes between two locations. `lookup` is the result of
    /// [`TypeShadows::tabulate`] for the event's type.
    #[inline]
    pub fn closed_between(&self, lookup: &[f64], [from, to]: [f64; 2]) -> f64 {
        if lookup.is_empty() || self.of_type.varying.is_empty() {
            self.closed(lookup, to) - self.closed(lookup, from)
        } else {
            self.closed_by_parts(lookup, [from - self.location, to - self.location])
        }
    }

    /// The length that the event closes up to a location, if its shadow is flat or the lookup was
    /// made for this very shadow.
    #[inline]
    fn closed(&self, lookup: &[f64], x: f64) -> f64 {
        let Shadow { core, prob, .. } = *self.shadow;
        let (within, beyond) =
            ((x - self.location).min(core), (x - self.location).min(self.radius) - core);
        if lookup.is_empty() || beyond <= 0.0 {
            return within + prob * beyond.max(0.0);
        }
        within + look_up(lookup, beyond / (self.radius - core))
    }

    /// The length that the event closes between two distances, from a lookup of the shape alone.
    ///
    /// The method is integration by parts. If H is the integral of the shape, the integral of the
    /// shape times `exp(-decay u)` is `H exp(-decay u)` plus `decay` times the integral of
    /// `H exp(-decay u)`. Gauss's rule suits the last integral, since H is continuous even where
    /// the shape jumps.
    fn closed_by_parts(&self, lookup: &[f64], [near, far]: [f64; 2]) -> f64 {
        let Shadow { core, prob, decay, .. } = *self.shadow;
        let within = far.min(core) - near.min(core);
        let (near, far) = (near.max(core), far.min(self.radius).min(E_FOLDINGS / decay));
        if far <= near {
            return within;
        }
        // The lookup was made for the radius of the type's `shadow`, so rescale it to this radius.
        let stretch = self.radius / self.of_type.shadow.radius;
        let shape_integral = |distance: f64| stretch * look_up(lookup, distance / self.radius);
        let at_near = shape_integral(near);
        let faded =
            |distance: f64| (shape_integral(distance) - at_near) * (-decay * distance).exp();
        let mut beyond = faded(far);
        if self.shadow.decays() {
            // The rule puts `PANELS` panels in the length that it is given, so no panel is wider
            // than `1 / decay`. The None says that `faded` is not a polynomial.
            beyond += decay * integrate(faded, [near, far], None, self.radius.min(PANELS / decay));
        }
        within + prob * beyond
    }

    /// The locations at which the probability of deletion jumps or has a kink, in no particular
    /// order.
    #[inline]
    pub fn breaks(&self) -> impl Iterator<Item = f64> + '_ {
        let knots = self.of_type.knots.as_ref().map_or(&[][..], |knots| &knots[..KNOTS]);
        let location_of =
            |knot: &f64| self.location + knot * (self.radius / self.of_type.shadow.radius);
        knots.iter().map(location_of).chain([self.core_end(), self.end()])
    }

    /// The degree of the probability of deletion as a polynomial in the location between the
    /// [`Self::breaks`], or None if it is not a polynomial there.
    #[inline]
    pub fn degree(&self) -> Option<usize> {
        self.of_type.degree
    }
}

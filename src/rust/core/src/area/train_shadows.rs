//! The shadows that the events of one type cast along a train, on those of one type.

use crate::geometry::{Pattern, Point};
use crate::model::{Kernel, Shadow, Survivor, KNOTS};

const TABLE_STEPS: usize = 1024;

pub struct TypeShadows<'a> {
    places: &'a [Point<1>],
    kernel: &'a Kernel,
    shadow: Shadow,
    knots: Option<[f64; KNOTS + 1]>,
    degree: Option<usize>,
    /// Empty unless each event has its own.
    radii: &'a [f64],
}

/// The shadow of one event.
#[derive(Clone, Copy)]
pub struct EventShadow<'a> {
    source: &'a TypeShadows<'a>,
    pub place: f64,
    pub radius: f64,
}

impl<'a> TypeShadows<'a> {
    pub fn new(
        pattern: &'a Pattern<1>,
        kernel: &'a Kernel,
        [older, younger]: [usize; 2],
        radii: &'a [f64],
    ) -> Self {
        let survivor = Survivor { kind: older, radius: kernel.reach(), terms: &[] };
        let shadow = kernel.shadow(&survivor, younger);
        let knots = (shadow.radius > 0.0).then(|| kernel.knots_of(&shadow)).flatten();
        let radii = if kernel.has_own_radii() { radii } else { &[] };
        let is_linear = knots.is_some() && !shadow.decays();
        let degree = if shadow.is_flat_beyond_core() { Some(0) } else { is_linear.then_some(1) };
        Self { places: &pattern.points, kernel, shadow, knots, degree, radii }
    }

    /// Infinite past the last event.
    #[inline]
    pub fn place(&self, point: usize) -> f64 {
        self.places.get(point).map_or(f64::INFINITY, |place| place[0])
    }

    /// The events before a place, and perhaps those at it.
    #[inline]
    pub fn count_before(&self, x: f64, with_ties: bool) -> usize {
        self.places.partition_point(|&[place]| place < x || (with_ties && place == x))
    }

    /// Those among the first `count` events that can delete at a place, latest first.
    #[inline]
    pub fn reaching(&self, count: usize, x: f64) -> impl Iterator<Item = EventShadow<'_>> {
        let first = if self.shadow.is_renewal { count.saturating_sub(1) } else { 0 };
        let cast = |point: usize| {
            let radius = self.radii.get(point).copied().unwrap_or(self.shadow.radius);
            EventShadow { source: self, place: self.places[point][0], radius }
        };
        (first..count).rev().map(cast).take_while(move |cast| x - cast.place < cast.radius)
    }

    /// The probability of escaping them.
    #[inline]
    pub fn escape(&self, count: usize, x: f64) -> f64 {
        self.reaching(count, x).map(|cast| cast.spares(x)).product()
    }

    /// The length that one event closes beyond its core, up to each of some even steps. Empty where
    /// the kernel is flat.
    pub fn tabulate(&self) -> Vec<f64> {
        let Shadow { radius, core, .. } = self.shadow;
        let is_flat = self.shadow.is_flat_beyond_core() || radius <= core;
        let mut table = vec![0.0; if is_flat { 0 } else { TABLE_STEPS + 1 }];
        let step = (radius - core) / TABLE_STEPS as f64;
        for index in 1..table.len() {
            let middle = core + (index as f64 - 0.5) * step;
            let deletes = self.kernel.deletes_under(&self.shadow, middle, middle);
            table[index] = table[index - 1] + step * deletes;
        }
        table
    }
}

impl EventShadow<'_> {
    #[inline]
    pub fn end(&self) -> f64 {
        self.place + self.radius
    }

    #[inline]
    pub fn core_end(&self) -> f64 {
        self.place + self.source.shadow.core
    }

    /// At a place that is not before it.
    #[inline]
    pub fn spares(&self, x: f64) -> f64 {
        let (TypeShadows { kernel, shadow, .. }, distance) = (self.source, x - self.place);
        if distance < self.radius {
            1.0 - kernel.deletes_under(shadow, distance, distance)
        } else {
            1.0
        }
    }

    /// The length that it alone closes up to a place, from its source's table.
    #[inline]
    pub fn closed(&self, table: &[f64], x: f64) -> f64 {
        let Shadow { core, prob, .. } = self.source.shadow;
        let (within, beyond) =
            ((x - self.place).min(core), (x - self.place).min(self.radius) - core);
        if table.is_empty() || beyond <= 0.0 {
            return within + prob * beyond.max(0.0);
        }
        let position = beyond / (self.radius - core) * TABLE_STEPS as f64;
        let index = (position as u32 as usize).min(TABLE_STEPS - 1);
        within + table[index] + (position - index as f64) * (table[index + 1] - table[index])
    }

    /// The places at which it steps or bends.
    #[inline]
    pub fn breaks(&self) -> impl Iterator<Item = f64> + '_ {
        let knots = self.source.knots.as_ref().map_or(&[][..], |knots| &knots[..KNOTS]);
        knots.iter().map(|distance| self.place + distance).chain([self.core_end(), self.end()])
    }

    /// That of the polynomial which it is between those places, if it is one.
    #[inline]
    pub fn degree(&self) -> Option<usize> {
        self.source.degree
    }
}

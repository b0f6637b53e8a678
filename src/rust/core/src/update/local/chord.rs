//! The density of one true place along a line, given the other points.
//!
//! The place is uniform on a chord, but for its escapes from a few flat discs. So its density is a
//! step function, which is integrated and drawn from exactly.

use smallvec::SmallVec;

use crate::base::random::{between, uniform, Rng};
use crate::geometry::{Cuboid, Point};
use crate::model::{Kernel, Shadow};

/// The places `start + position * direction`, for the positions between two ends. The start is the
/// present place, and the direction has unit length.
pub struct Chord<const D: usize> {
    start: Point<D>,
    direction: Point<D>,
    ends: [f64; 2],
}

/// Another survivor, as seen from a chord.
#[derive(Clone, Copy)]
pub struct Neighbour {
    /// The position on the line that is nearest to the neighbour, and the squared distance there.
    nearest: f64,
    square: f64,
    /// How much older one of the two survivors is, and the index of its shadow on the other.
    age: f64,
    pub shadow: usize,
}

/// The steps of a density: where each starts and ends, and its height.
pub struct Steps(SmallVec<[[f64; 3]; 4]>);

impl<const D: usize> Chord<D> {
    /// The chord of a box through a place in it. The direction may have any length, and loses
    /// its part along any axis on which the box is flat.
    pub fn new(cuboid: &Cuboid<D>, start: Point<D>, direction: Point<D>) -> Self {
        let direction: Point<D> =
            std::array::from_fn(|k| if cuboid.side(k) > 0.0 { direction[k] } else { 0.0 });
        let length = direction.iter().map(|x| x * x).sum::<f64>().sqrt();
        let (direction, mut ends): (Point<D>, _) =
            (std::array::from_fn(|k| direction[k] / length), [f64::MIN, f64::MAX]);
        for k in (0..D).filter(|&k| direction[k] != 0.0) {
            let [first, second]: [f64; 2] =
                [cuboid.low[k], cuboid.high[k]].map(|side| (side - start[k]) / direction[k]);
            ends = [ends[0].max(first.min(second)), ends[1].min(first.max(second))];
        }
        Self { start, direction, ends }
    }

    /// Whether the chord has some length, and holds its start.
    pub fn is_proper(&self) -> bool {
        self.ends[0] < 0.0 && self.ends[1] > 0.0 && self.ends[1] < f64::MAX
    }

    pub fn place(&self, position: f64) -> Point<D> {
        std::array::from_fn(|k| self.start[k] + position * self.direction[k])
    }

    /// None if no place on the chord is within a `radius` of the other place.
    #[inline]
    pub fn neighbour(
        &self,
        place: &Point<D>,
        radius: f64,
        age: f64,
        shadow: usize,
    ) -> Option<Neighbour> {
        let offset: Point<D> = std::array::from_fn(|k| place[k] - self.start[k]);
        let nearest: f64 = (0..D).map(|k| offset[k] * self.direction[k]).sum();
        let square = (0..D).map(|k| (offset[k] - nearest * self.direction[k]).powi(2)).sum();
        let beyond = nearest - nearest.clamp(self.ends[0], self.ends[1]);
        (square + beyond * beyond < radius * radius).then_some(Neighbour {
            nearest,
            square,
            age,
            shadow,
        })
    }

    /// The probability of all the escapes at each position, under some shadows of a kernel.
    #[inline]
    pub fn density(&self, neighbours: &[Neighbour], kernel: &Kernel, shadows: &[Shadow]) -> Steps {
        let mut steps = Steps(SmallVec::new());
        steps.0.push([self.ends[0], self.ends[1], 1.0]);
        for Neighbour { nearest, square, age, shadow } in neighbours {
            let shadow = &shadows[*shadow];
            let half_chord = |radius: f64| (radius * radius - square).sqrt();
            if shadow.radius * shadow.radius > *square {
                let (half, spared) = (
                    half_chord(shadow.radius),
                    1.0 - kernel.deletes_under(shadow, shadow.radius, *age),
                );
                steps.multiply([nearest - half, nearest + half], spared);
            }
            if shadow.core * shadow.core > *square {
                steps.multiply(
                    [nearest - half_chord(shadow.core), nearest + half_chord(shadow.core)],
                    0.0,
                );
            }
        }
        steps
    }
}

impl Steps {
    /// Multiplies the density in an interval by a factor.
    #[inline]
    fn multiply(&mut self, [from, to]: [f64; 2], factor: f64) {
        for index in 0..self.0.len() {
            let [start, end, height] = self.0[index];
            if from < end && to > start {
                self.0[index] = [start.max(from), end.min(to), height * factor];
                if start < from {
                    self.0.push([start, from, height]);
                }
                if to < end {
                    self.0.push([to, end, height]);
                }
            }
        }
    }

    #[inline]
    pub fn mass(&self) -> f64 {
        self.0.iter().map(|[start, end, height]| (end - start) * height).sum()
    }

    /// The normalised density at a position.
    fn at(&self, position: f64) -> f64 {
        let step = self.0.iter().find(|[start, end, _]| (start..=end).contains(&&position));
        step.map_or(0.0, |step| step[2] / self.mass())
    }

    pub fn draw(&self, rng: &mut Rng) -> f64 {
        let mut rest = uniform(rng) * self.mass();
        let chosen = self.0.iter().find(|[start, end, height]| {
            rest -= (end - start) * height;
            rest < 0.0
        });
        chosen.map_or(0.0, |&[start, end, _]| between(start, end, rng))
    }

    /// Where the start of the chord goes under the maximal coupling of this density with a new one.
    /// None if it stays.
    pub fn couple(&self, new: &Self, rng: &mut Rng) -> Option<f64> {
        if uniform(rng) * self.at(0.0) <= new.at(0.0) {
            return None;
        }
        let mut excess = Self(SmallVec::new());
        for (&[from, to, before], &[start, end, after]) in
            self.0.iter().flat_map(|old| new.0.iter().map(move |new| (old, new)))
        {
            let gain = after / new.mass() - before / self.mass();
            if gain > 0.0 && start.max(from) < end.min(to) {
                excess.0.push([start.max(from), end.min(to), gain]);
            }
        }
        Some(excess.draw(rng))
    }
}

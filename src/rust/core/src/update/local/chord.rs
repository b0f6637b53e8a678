//! The conditional density of one point's true location, when the data have errors of location,
//! restricted to a few chords of the point's box. A fixed location just outside another point's
//! disc would keep the disc's radius from growing. Integrating the location out along the chords
//! frees the radius.
//!
//! The density is proportional to the probability that neither the point nor any neighbour deletes
//! the other. Each *shadow*, the region in which a survivor may delete, is here a disc with a
//! constant probability of deletion, and perhaps an inner core in which deletion is certain. So the
//! density is a step function, which is integrated and drawn from exactly.
//!
//! A survivor's *box* is an auxiliary variable: a random box round its true location, drawn as in
//! slice sampling. Given the box, the recorded location favours no location in it over another. A
//! *chord* is a segment that crosses the box along one axis. The chords are laid end to end, and an
//! *offset* is a distance along them from the start of the first.

use smallvec::SmallVec;

use crate::base::random::{between, uniform, Rng};
use crate::geometry::{Cuboid, Point};
use crate::model::{Kernel, Shadow};

/// Evenly spaced chords of a box along one axis, of which the first holds the `present` location.
/// Any location on them would give the same set of chords, so a move along them is reversible.
pub struct Chords<const D: usize> {
    cuboid: Cuboid<D>,
    axis: usize,
    present: Point<D>,
}

/// Another survivor, as seen from one chord.
#[derive(Clone, Copy)]
pub struct ChordNeighbour {
    /// The offsets of the chord's ends.
    ends: [f64; 2],
    /// The offset nearest to the neighbour, on the chord extended beyond its ends if need be.
    nearest: f64,
    /// The squared distance from that offset to the neighbour.
    square: f64,
    /// The absolute difference between the birth times of the point and the neighbour.
    age: f64,
    /// The index of the older one's shadow on the younger, in the list that [`Chords::density`] is
    /// given.
    pub shadow: usize,
}

/// An unnormalised step function of the offset. Each step is `[start, end, height]`. The steps do
/// not overlap, and are in no order.
pub struct StepDensity(SmallVec<[[f64; 3]; 8]>);

/// The axis along which a `target` is furthest from the centre of a box, among the axes on which
/// the box has some width. None if the box is a single point.
pub fn axis_towards<const D: usize>(cuboid: &Cuboid<D>, target: &Point<D>) -> Option<usize> {
    let from_centre = |k: usize| (target[k] - cuboid.centre()[k]).abs();
    (0..D)
        .filter(|&k| cuboid.side(k) > 0.0)
        .max_by(|&a, &b| from_centre(a).total_cmp(&from_centre(b)))
}

impl<const D: usize> Chords<D> {
    /// The number of chords.
    const COUNT: usize = if D == 1 { 1 } else { 2 };

    /// The chords through the present location, or None if the box does not hold that location.
    pub fn new(cuboid: &Cuboid<D>, present: Point<D>, axis: usize) -> Option<Self> {
        let is_inside = (0..D).all(|k| (cuboid.low[k]..=cuboid.high[k]).contains(&present[k]));
        is_inside.then_some(Self { cuboid: *cuboid, axis, present })
    }

    /// The length of one chord.
    fn length(&self) -> f64 {
        self.cuboid.side(self.axis)
    }

    pub fn present_offset(&self) -> f64 {
        self.present[self.axis] - self.cuboid.low[self.axis]
    }

    /// The location at which the chord with this index starts. Each chord is the one before,
    /// shifted on every other axis by `1 / COUNT` of the box's side, and wrapped round to stay in
    /// the box.
    #[inline]
    fn start(&self, chord: usize) -> Point<D> {
        let Cuboid { low, high } = &self.cuboid;
        std::array::from_fn(|k| {
            let shift = chord as f64 / Self::COUNT as f64 * (high[k] - low[k]);
            let shifted = self.present[k] + shift;
            match (k == self.axis, shifted > high[k]) {
                (true, _) => low[k],
                (_, true) => shifted - (high[k] - low[k]),
                _ => shifted,
            }
        })
    }

    pub fn location(&self, offset: f64) -> Point<D> {
        let chord = ((offset / self.length()) as usize).min(Self::COUNT - 1);
        let mut location = self.start(chord);
        location[self.axis] += offset - chord as f64 * self.length();
        location
    }

    /// Describes another survivor, at `location`, as seen from each chord that comes within
    /// `radius` of it. Other chords are left out, so `radius` must cover any shadow that is later
    /// given for the pair. `age` and `shadow` are copied to each [`ChordNeighbour`].
    #[inline]
    pub fn neighbours<'c>(
        &'c self,
        (location, radius): (&'c Point<D>, f64),
        age: f64,
        shadow: usize,
    ) -> impl Iterator<Item = ChordNeighbour> + 'c {
        (0..Self::COUNT).filter_map(move |chord| {
            let (start, first) = (self.start(chord), chord as f64 * self.length());
            let across = (0..D).filter(|&k| k != self.axis);
            let square: f64 = across.map(|k| (location[k] - start[k]).powi(2)).sum();
            let ends = [first, (chord + 1) as f64 * self.length()];
            let nearest = first + location[self.axis] - start[self.axis];
            let beyond = nearest - nearest.clamp(ends[0], ends[1]);
            let neighbour = ChordNeighbour { ends, nearest, square, age, shadow };
            (square + beyond * beyond < radius * radius).then_some(neighbour)
        })
    }

    /// The probability, at each offset, that the older point of each pair with a neighbour does
    /// not delete the younger. The neighbours' indices refer to `shadows`, which `kernel` casts.
    #[inline]
    pub fn density(
        &self,
        neighbours: &[ChordNeighbour],
        kernel: &Kernel,
        shadows: &[Shadow],
    ) -> StepDensity {
        let mut steps = StepDensity(SmallVec::new());
        steps.0.push([0.0, Self::COUNT as f64 * self.length(), 1.0]);
        for ChordNeighbour { ends, nearest, square, age, shadow } in neighbours {
            let shadow = &shadows[*shadow];
            // The interval of the chord that is within a radius of the neighbour, if there is one.
            let covered = |radius: f64| {
                let half = (radius * radius - square).max(0.0).sqrt();
                let [from, to] = [ends[0].max(nearest - half), ends[1].min(nearest + half)];
                (from < to).then_some([from, to])
            };
            if let Some(interval) = covered(shadow.radius) {
                steps.multiply(interval, 1.0 - kernel.deletes_under(shadow, shadow.radius, *age));
                if let Some(interval) =
                    Some(shadow.core).filter(|&core| core > 0.0).and_then(covered)
                {
                    steps.multiply(interval, 0.0);
                }
            }
        }
        steps
    }
}

impl StepDensity {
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

    /// The integral of the step function.
    #[inline]
    pub fn mass(&self) -> f64 {
        self.0.iter().map(|[start, end, height]| (end - start) * height).sum()
    }

    /// The normalised density at an offset.
    fn at(&self, offset: f64) -> f64 {
        let step = self.0.iter().find(|[start, end, _]| (start..=end).contains(&&offset));
        step.map_or(0.0, |step| step[2] / self.mass())
    }

    /// Draws an offset, or returns None if the density has no mass.
    pub fn draw(&self, rng: &mut Rng) -> Option<f64> {
        let mut mass_left = uniform(rng) * self.mass();
        let chosen = self.0.iter().find(|[start, end, height]| {
            mass_left -= (end - start) * height;
            mass_left < 0.0
        });
        chosen.map(|&[start, end, _]| between(start, end, rng))
    }

    /// Turns an `offset` that was drawn from this density into a draw from the `new` one, by their
    /// maximal coupling, which moves it as seldom as possible. Returns the new offset, or None if
    /// it stays.
    pub fn couple(&self, new: &Self, offset: f64, rng: &mut Rng) -> Option<f64> {
        if uniform(rng) * self.at(offset) <= new.at(offset) {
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
        excess.draw(rng)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::stream;
    use crate::testing::mean_and_error;

    /// The function that is 1 from 0 to 2, multiplied in each of some intervals by a factor.
    fn density(covered: &[([f64; 2], f64)]) -> StepDensity {
        let mut steps = StepDensity(SmallVec::from_slice(&[[0.0, 2.0, 1.0]]));
        covered.iter().for_each(|&(interval, factor)| steps.multiply(interval, factor));
        steps
    }

    #[test]
    fn every_location_on_the_chords_has_the_same_chords() {
        let cuboid = Cuboid { low: [1.0, -2.0, 0.0], high: [2.0, 0.0, 3.0] };
        let first = Chords::new(&cuboid, [1.9, -0.5, 0.4], 1).unwrap();
        assert_eq!(first.location(first.present_offset()), [1.9, -0.5, 0.4]);
        let second = Chords::new(&cuboid, first.location(2.7), 1).unwrap();
        for (a, b) in first.location(0.3).into_iter().zip(second.location(2.3)) {
            assert!((a - b).abs() < 1e-12);
        }
    }

    #[test]
    fn the_coupling_turns_one_density_into_the_other_with_the_fewest_moves() {
        let old = density(&[([0.0, 0.5], 0.2)]);
        let new = density(&[([0.0, 0.9], 0.2), ([0.7, 1.2], 0.0)]);
        assert!((old.mass() - 1.6).abs() < 1e-12 && (new.mass() - 0.94).abs() < 1e-12);
        let (rng, mut ends, mut moves) = (&mut stream(1, 0), Vec::new(), Vec::new());
        for _ in 0..50_000 {
            let offset = old.draw(rng).unwrap();
            let moved = old.couple(&new, offset, rng);
            ends.push(moved.unwrap_or(offset));
            moves.push(f64::from(moved.is_some()));
        }
        let mean = (0.2 * 0.7 * 0.35 + 0.8 * 1.6) / 0.94;
        let total_variation = 0.7 / 1.6 - 0.2 * 0.2 / 0.94;
        for (draws, expected) in [(ends, mean), (moves, total_variation)] {
            let (estimate, error) = mean_and_error(&draws);
            assert!((estimate - expected).abs() < 4.0 * error, "{estimate} for {expected}");
        }
    }
}

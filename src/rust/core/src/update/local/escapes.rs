//! The probability that the close pairs of a pattern escape each other, anywhere in a bracket of a line.
//!
//! Behind an imperfect record, the few pairs at the rim of a shadow would pin its radius. So some
//! points, no two of which are close, get further places from the law of their errors, as in
//! multiple-try Metropolis. The escapes are summed over each such point's places, which makes them
//! nearly smooth in the radius. Afterwards a maximal coupling moves only the points that must move.

use std::ops::Range;

use super::blocks::Block;
use super::pairs::{by_age, LineReaches, Pair, Pairs};
use super::pattern::{Cast, LocalPattern};
use crate::base::numeric::{sort_by_number, LogProduct};
use crate::base::random::{uniform, Rng};
use crate::geometry::{distance_squared, Point, Window};
use crate::model::{Kernel, Recording, Shadow};
use crate::update::record::{Survivors, TrueSurvivor};

/// The number of places of a point that may move. The first is its present place.
const PLACES: usize = 12;
/// A point may move within its cell of the rounding, and so many standard deviations of the normal
/// error beyond.
const DEVIATIONS: f64 = 2.0;
/// One point of a pair may move if the records' distance is within so many margins of a rim.
const NEAR_RIM: f64 = 1.3;

/// The law of the true place of a record.
#[derive(Clone, Copy)]
pub struct Displacement<'a, const D: usize> {
    recording: &'a Recording<D>,
    sd: f64,
    /// How far from its record a point may move.
    margin: f64,
}

impl<'a, const D: usize> Displacement<'a, D> {
    /// None if the true places are the recorded ones.
    pub fn of(pattern: &LocalPattern<'a, '_, D>) -> Option<Self> {
        let recording = pattern.survivors.models[0].recording.as_ref()?;
        let sd = pattern.states[0].truth.as_ref()?.errors.sd;
        let margin =
            0.5 * distance_squared(&recording.rounding, &[0.0; D]).sqrt() + DEVIATIONS * sd;
        recording.displaces().then_some(Self { recording, sd, margin })
    }

    /// How much further apart than a radius two points may be, if the move could take them within it
    /// by the distance of their records.
    pub fn slack(&self) -> f64 {
        4.0 * self.margin
    }

    #[inline]
    fn allows(&self, record: &Point<D>, place: &Point<D>) -> bool {
        distance_squared(record, place) <= self.margin * self.margin
    }

    /// The centre and the radius of a ball that holds a survivor. The move changes neither, so they
    /// can say which points may move. A point that is far from any record of its own stays where it is.
    #[inline]
    fn ball(&self, survivors: &Survivors<D>, member: &TrueSurvivor<D>) -> (Point<D>, f64) {
        let record = survivors.recorded_place(member).filter(|at| self.allows(at, &member.place));
        record.map_or((member.place, 0.0), |record| (record, self.margin))
    }
}

/// What the escape of one pair depends on.
#[derive(Clone, Copy)]
struct Escape {
    distance: f64,
    age: f64,
    cast: u32,
    /// If one of the pair may move, the index of its place.
    place: u32,
}

/// A survivor that may move.
struct Movable<const D: usize> {
    id: usize,
    places: [Point<D>; PLACES],
    /// The factors of the density at each place that the line does not change.
    weights: [f64; PLACES],
    escapes: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Undecided,
    Movable,
    Fixed,
}

pub struct Escapes<'a, const D: usize> {
    casts: Vec<Cast<'a>>,
    /// The shadow of each cast, under the kernel that was last asked about.
    shadows: Vec<Shadow>,
    of_fixed_pairs: Vec<Escape>,
    movable: Vec<Movable<D>>,
    of_movable: Vec<Escape>,
}

impl<'a, const D: usize> Escapes<'a, D> {
    /// From the pairs of some blocks, which were found within some `reaches`.
    pub fn new(
        pattern: &LocalPattern<'a, '_, D>,
        (mut pairs, blocks, reaches): (Pairs<'a>, &[Block], &LineReaches),
        displacement: Option<Displacement<D>>,
        rng: &mut Rng,
    ) -> Self {
        let (members, (casts, shadows, of_fixed_pairs, movable, of_movable)) =
            (&pattern.survivors.members, Default::default());
        let mut escapes = Self { casts, shadows, of_fixed_pairs, movable, of_movable };
        if let Some(displacement) = displacement {
            let mut roles = vec![Role::Undecided; members.len()];
            for ends in pairs_at_rim(&pattern.survivors, &pairs, &displacement, rng) {
                let is_covered = ends.iter().any(|&end| roles[end] == Role::Movable);
                let may_move = |&end: &usize| {
                    roles[end] == Role::Undecided
                        && displacement.ball(&pattern.survivors, &members[end]).1 > 0.0
                };
                if let Some(id) = ends.into_iter().find(may_move).filter(|_| !is_covered) {
                    escapes.add_movable(
                        pattern,
                        (&pairs, blocks, reaches),
                        (id, &displacement),
                        &mut roles,
                        rng,
                    );
                }
            }
            pairs.list.retain(|pair| pair.ends.iter().all(|&end| roles[end] != Role::Movable));
        }
        let within = pairs.list.iter().filter(|pair| pair.distance < pairs.radii[pair.cast][1]);
        escapes.of_fixed_pairs.extend(within.map(
            |&Pair { ends: [older, younger], distance, cast }| Escape {
                distance,
                age: members[younger].time - members[older].time,
                cast: cast as u32,
                place: 0,
            },
        ));
        escapes.keep_used_casts(&pairs.casts);
        escapes
    }

    /// Draws the places of a survivor, and fixes every neighbour that it could come close to.
    fn add_movable(
        &mut self,
        pattern: &LocalPattern<D>,
        (pairs, blocks, reaches): (&Pairs, &[Block], &LineReaches),
        (id, displacement): (usize, &Displacement<D>),
        roles: &mut [Role],
        rng: &mut Rng,
    ) {
        let survivors @ Survivors { members, kernel, rates, .. } = &pattern.survivors;
        let (member, first) = (&members[id], self.of_movable.len());
        let (record, margin) = displacement.ball(survivors, member);
        let (mut places, mut weights) = ([member.place; PLACES], [0.0; PLACES]);
        for place in &mut places[1..] {
            *place = displacement.recording.draw_place(&record, displacement.sd, rng);
        }
        for (weight, place) in weights.iter_mut().zip(&places) {
            if displacement.allows(&record, place) && survivors.all_records.window.contains(place) {
                *weight = rates.share_of_peak(member.kind, place);
            }
        }

        let present = [survivors.reaches.like[member.kind], survivors.reaches.unlike];
        let changing = reaches.round(member.kind, 0.0);
        let reaches = [0, 1].map(|k| changing[k].max(present[k]) + displacement.slack());
        survivors.search(&member.place, (member.kind, reaches), |other, _| {
            let ends = by_age(survivors, [id, other]);
            let [older, younger] = [&members[ends[0]], &members[ends[1]]];
            let is_held =
                blocks.iter().any(|block| block.holds(kernel.table(), older.kind, younger.kind));
            let (cast, constant) = match pairs.cast_of(pattern, ends) {
                _ if other == id => return true,
                _ if !is_held => (None, survivors.shadow(older, younger.kind)),
                Some(cast) => (Some(cast), Shadow::default()),
                None => return true,
            };
            let radius = cast.map_or(constant.radius, |cast| pairs.radii[cast][1]);
            let (centre, other_margin) = displacement.ball(survivors, &members[other]);
            if distance_squared(&centre, &record) >= (radius + margin + other_margin).powi(2) {
                return true;
            }
            roles[other] = Role::Fixed;
            for (index, place) in places.iter().enumerate() {
                let square = distance_squared(place, &members[other].place);
                if square < radius * radius {
                    let (distance, age) = (square.sqrt(), younger.time - older.time);
                    weights[index] *= kernel.spares(&constant, distance, age);
                    let escape = |cast: usize| Escape {
                        distance,
                        age,
                        cast: cast as u32,
                        place: index as u32,
                    };
                    self.of_movable.extend(cast.map(escape));
                }
            }
            true
        });
        roles[id] = Role::Movable;
        // A point with no escape adds a constant factor, and would never move.
        let escapes = first..self.of_movable.len();
        self.movable.extend((!escapes.is_empty()).then_some(Movable {
            id,
            places,
            weights,
            escapes,
        }));
    }

    /// Keeps the casts that some escape needs, so that an evaluation finds no other shadow.
    fn keep_used_casts(&mut self, casts: &[Cast<'a>]) {
        let mut indices = vec![None; casts.len()];
        for Escape { cast, .. } in self.of_fixed_pairs.iter_mut().chain(&mut self.of_movable) {
            *cast = *indices[*cast as usize].get_or_insert_with(|| {
                self.casts.push(casts[*cast as usize]);
                self.casts.len() as u32 - 1
            });
        }
    }

    fn cast_shadows(&mut self, kernel: &Kernel) {
        self.shadows.clear();
        self.shadows
            .extend(self.casts.iter().map(|(older, younger)| kernel.shadow(older, *younger)));
    }

    #[inline]
    fn spares(&self, kernel: &Kernel, escape: &Escape) -> f64 {
        kernel.spares(&self.shadows[escape.cast as usize], escape.distance, escape.age)
    }

    /// The density at each place of a movable point, up to a factor.
    #[inline]
    fn densities(&self, kernel: &Kernel, point: &Movable<D>) -> [f64; PLACES] {
        let mut densities = point.weights;
        for escape in &self.of_movable[point.escapes.clone()] {
            densities[escape.place as usize % PLACES] *= self.spares(kernel, escape);
        }
        densities
    }

    /// The log probability of the escapes under a kernel, summed over the places.
    pub fn log_probability(&mut self, kernel: &Kernel) -> f64 {
        self.cast_shadows(kernel);
        let mut product = LogProduct::default();
        self.of_fixed_pairs.iter().for_each(|escape| product.multiply(self.spares(kernel, escape)));
        self.movable
            .iter()
            .for_each(|point| product.multiply(self.densities(kernel, point).iter().sum()));
        product.ln()
    }

    /// The survivors that move as one kernel becomes another, each with its new place. A point stays
    /// as often as the two distributions over its places allow.
    pub fn moves(&mut self, [old, new]: [&Kernel; 2], rng: &mut Rng) -> Vec<(usize, Point<D>)> {
        let mut shares_under = |kernel: &Kernel| -> Vec<[f64; PLACES]> {
            self.cast_shadows(kernel);
            let shares = |point: &Movable<D>| {
                let mut densities = self.densities(kernel, point);
                let total: f64 = densities.iter().sum();
                densities.iter_mut().for_each(|density| *density /= total);
                densities
            };
            self.movable.iter().map(shares).collect()
        };
        let (before, after, mut moves) = (shares_under(old), shares_under(new), Vec::new());
        for ((point, before), after) in self.movable.iter().zip(before).zip(after) {
            if after[0] >= before[0] || uniform(rng) * before[0] < after[0] {
                continue;
            }
            let gains = after.iter().zip(before).map(|(after, before)| (after - before).max(0.0));
            let mut rest = uniform(rng) * gains.clone().sum::<f64>();
            let chosen = gains.zip(point.places).find(|(gain, _)| {
                rest -= gain;
                rest < 0.0
            });
            moves.extend(chosen.map(|(_, place)| (point.id, place)));
        }
        moves
    }
}

/// The pairs that could lie on either side of a rim, nearest to the rim first and otherwise at
/// random. A greedy independent set takes one end of each pair in turn.
fn pairs_at_rim<const D: usize>(
    survivors: &Survivors<D>,
    pairs: &Pairs,
    displacement: &Displacement<D>,
    rng: &mut Rng,
) -> Vec<[usize; 2]> {
    let mut found = Vec::new();
    for &Pair { ends: [older, younger], cast, .. } in &pairs.list {
        let centre = |end: usize| displacement.ball(survivors, &survivors.members[end]).0;
        let (distance, [least, most]) =
            (distance_squared(&centre(older), &centre(younger)).sqrt(), pairs.radii[cast]);
        let gap = (distance - most).max(least - distance).max(0.0) / displacement.margin;
        // The pair is among those that were found wherever its points are in their balls.
        if gap < NEAR_RIM {
            let ends = if uniform(rng) < 0.5 { [older, younger] } else { [younger, older] };
            found.push((gap + 0.3 * uniform(rng), ends));
        }
    }
    sort_by_number(&mut found, |pair| pair.0);
    found.into_iter().map(|pair| pair.1).collect()
}

//! The probability that the close pairs of a pattern escape each other, anywhere in a bracket of a line.
//!
//! Behind an imperfect record, the few pairs at the rim of a shadow would pin its radius. So each
//! point of an independent set, which touches nearly all those pairs, is integrated out along a
//! chord. The escapes are then smooth in the radius. Afterwards a maximal coupling moves only the
//! points that must move.

use std::ops::Range;

use super::blocks::Block;
use super::chord::{Chord, Neighbour, Steps};
use super::pairs::{by_age, LineReaches, Pair, Pairs};
use super::pattern::{Cast, LocalPattern};
use crate::base::numeric::{sort_by_number, LogProduct};
use crate::base::random::{uniform, Rng};
use crate::geometry::{distance_squared, Lists, Point};
use crate::model::{Kernel, Shadow};
use crate::update::record::Survivors;

/// The index of a survivor, and a new place for it.
pub type Relocation<const D: usize> = (usize, Point<D>);

/// A pair whose places are fixed.
struct FixedPair {
    distance: f64,
    age: f64,
    /// The index of the older survivor's shadow on the younger.
    shadow: usize,
}

/// A survivor whose place is integrated out.
struct Movable<const D: usize> {
    id: usize,
    chord: Chord<D>,
    neighbours: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Undecided,
    Movable,
    Fixed,
}

#[derive(Default)]
pub struct Escapes<'a, const D: usize> {
    casts: Vec<Cast<'a>>,
    /// The shadow of each cast, under the kernel that was last asked about.
    shadows: Vec<Shadow>,
    fixed: Vec<FixedPair>,
    movable: Vec<Movable<D>>,
    /// The neighbours of all the movable points.
    neighbours: Vec<Neighbour>,
}

/// The pairs of some blocks, which were found within some reaches.
type Found<'f, 'a> = (&'f mut Pairs<'a>, &'f [Block], &'f LineReaches);

impl<'a, const D: usize> Escapes<'a, D> {
    /// If it `moves_places`, the pairs must have been found with the pattern's slack.
    pub fn new(
        pattern: &LocalPattern<'a, '_, D>,
        (pairs, blocks, reaches): Found<'_, 'a>,
        moves_places: bool,
        rng: &mut Rng,
    ) -> Self {
        let (members, mut escapes) = (&pattern.survivors.members, Self::default());
        if moves_places {
            let roles = escapes.choose_movable(pattern, (pairs, blocks, reaches), rng);
            pairs.list.retain(|pair| pair.ends.iter().all(|&end| roles[end] != Role::Movable));
        }
        let within = pairs.list.iter().filter(|pair| pair.distance < pairs.radii[pair.cast][1]);
        escapes.fixed.extend(within.map(|&Pair { ends: [older, younger], distance, cast }| {
            FixedPair { distance, age: members[younger].time - members[older].time, shadow: cast }
        }));
        escapes.keep_used_casts(&pairs.casts);
        escapes
    }

    /// Colours the graph of the pairs that could touch with two colours, as far as that can be done,
    /// and takes the points of one colour. The choice depends on the boxes, and not on the places.
    fn choose_movable(
        &mut self,
        pattern: &LocalPattern<'a, '_, D>,
        (pairs, blocks, reaches): Found<'_, 'a>,
        rng: &mut Rng,
    ) -> Vec<Role> {
        let (touching, mut partners) =
            (pairs_that_could_touch(pattern, pairs, rng), Lists::default());
        let mut roles = vec![Role::Undecided; pattern.boxes.len()];
        partners.group(roles.len(), touching.iter().flat_map(|&[a, b]| [(a, b), (b, a)]));
        let mut next = Vec::new();
        for &[first, second] in &touching {
            next.extend([second, first]);
            while let Some(id) = next.pop() {
                if roles[id] != Role::Undecided {
                    continue;
                }
                let [from, to] = [id, partners[id][0]].map(|end| pattern.boxes[end].centre());
                let place = pattern.survivors.members[id].place;
                let chord =
                    Chord::new(&pattern.boxes[id], place, std::array::from_fn(|k| to[k] - from[k]));
                roles[id] = if chord.is_proper() { Role::Movable } else { Role::Fixed };
                if chord.is_proper() {
                    self.add_movable(pattern, (pairs, blocks, reaches), (id, chord), &mut roles);
                    next.extend(
                        partners[id]
                            .iter()
                            .rev()
                            .flat_map(|&partner| partners[partner].iter().rev()),
                    );
                }
            }
        }
        roles
    }

    /// Lists the neighbours of a survivor's chord, and fixes every survivor that it could touch.
    fn add_movable(
        &mut self,
        pattern: &LocalPattern<'a, '_, D>,
        (pairs, blocks, reaches): Found<'_, 'a>,
        (id, chord): (usize, Chord<D>),
        roles: &mut [Role],
    ) {
        let survivors @ Survivors { members, kernel, .. } = &pattern.survivors;
        let (kind, first) = (members[id].kind, self.neighbours.len());
        let (changing, present) =
            (reaches.round(kind, 0.0), [survivors.reaches.like[kind], survivors.reaches.unlike]);
        let reaches = [0, 1].map(|k| changing[k].max(present[k]) + pattern.slack);
        survivors.search(&members[id].place, (kind, reaches), |other, _| {
            let ends = by_age(survivors, [id, other]);
            let [older, younger] = [&members[ends[0]], &members[ends[1]]];
            let is_held =
                blocks.iter().any(|block| block.holds(kernel.table(), older.kind, younger.kind));
            let cast = match (other == id, is_held) {
                (true, _) => None,
                (_, true) => pairs.known_cast(pattern, ends),
                (_, false) => Some(pairs.constant_cast(pattern, ends)),
            };
            if let Some((cast, [_, radius])) = cast.map(|cast| (cast, pairs.radii[cast])) {
                if pattern.boxes[id].gap_squared(&pattern.boxes[other]) < radius * radius {
                    roles[other] = Role::Fixed;
                    let age = younger.time - older.time;
                    self.neighbours.extend(chord.neighbour(
                        &members[other].place,
                        radius,
                        age,
                        cast,
                    ));
                }
            }
            true
        });
        // A point without neighbours adds a constant factor, and need not move.
        let neighbours = first..self.neighbours.len();
        self.movable.extend((!neighbours.is_empty()).then_some(Movable { id, chord, neighbours }));
    }

    /// Keeps the casts that some escape needs, so that an evaluation finds no other shadow.
    fn keep_used_casts(&mut self, casts: &[Cast<'a>]) {
        let (mut indices, of_fixed) =
            (vec![None; casts.len()], self.fixed.iter_mut().map(|pair| &mut pair.shadow));
        for index in
            of_fixed.chain(self.neighbours.iter_mut().map(|neighbour| &mut neighbour.shadow))
        {
            *index = *indices[*index].get_or_insert_with(|| {
                self.casts.push(casts[*index]);
                self.casts.len() - 1
            });
        }
    }

    fn cast_shadows(&mut self, kernel: &Kernel) {
        self.shadows.clear();
        self.shadows
            .extend(self.casts.iter().map(|(older, younger)| kernel.shadow(older, *younger)));
    }

    /// The density of a movable point, under the shadows that were last cast.
    #[inline]
    fn density(&self, point: &Movable<D>, kernel: &Kernel) -> Steps {
        point.chord.density(&self.neighbours[point.neighbours.clone()], kernel, &self.shadows)
    }

    /// The log probability of the escapes under a kernel, integrated over the chords.
    pub fn log_probability(&mut self, kernel: &Kernel) -> f64 {
        self.cast_shadows(kernel);
        let mut product = LogProduct::default();
        for FixedPair { distance, age, shadow } in &self.fixed {
            product.multiply(kernel.spares(&self.shadows[*shadow], *distance, *age));
        }
        self.movable.iter().for_each(|point| product.multiply(self.density(point, kernel).mass()));
        product.ln()
    }

    /// The survivors that move as one kernel becomes another.
    pub fn relocations(&mut self, [old, new]: [&Kernel; 2], rng: &mut Rng) -> Vec<Relocation<D>> {
        self.cast_shadows(old);
        let before: Vec<Steps> =
            self.movable.iter().map(|point| self.density(point, old)).collect();
        self.cast_shadows(new);
        let relocation = |(point, before): (&Movable<D>, Steps)| {
            Some((point.id, point.chord.place(before.couple(&self.density(point, new), rng)?)))
        };
        self.movable.iter().zip(before).filter_map(relocation).collect()
    }

    /// A fresh place on its chord for each movable point, given its escapes under a kernel.
    pub fn fresh_places(&mut self, kernel: &Kernel, rng: &mut Rng) -> Vec<Relocation<D>> {
        self.cast_shadows(kernel);
        let draw = |point: &Movable<D>| {
            (point.id, point.chord.place(self.density(point, kernel).draw(rng)))
        };
        self.movable.iter().map(draw).collect()
    }
    pub fn count(&self) -> usize {
        self.movable.len()
    }
}

/// The pairs whose boxes come within a shadow's largest radius, in either order. Those whose centres
/// are nearest to a rim come first, and the order is otherwise random.
fn pairs_that_could_touch<const D: usize>(
    pattern: &LocalPattern<D>,
    pairs: &Pairs,
    rng: &mut Rng,
) -> Vec<[usize; 2]> {
    let mut found = Vec::new();
    for &Pair { ends: [older, younger], cast, .. } in &pairs.list {
        let ([first, second], [least, most]) =
            ([&pattern.boxes[older], &pattern.boxes[younger]], pairs.radii[cast]);
        if first.gap_squared(second) < most * most {
            let from_rim =
                distance_squared(&first.centre(), &second.centre()).sqrt() - 0.5 * (least + most);
            let ends = if uniform(rng) < 0.5 { [older, younger] } else { [younger, older] };
            found.push((from_rim.abs() + 0.1 * pattern.slack * uniform(rng), ends));
        }
    }
    sort_by_number(&mut found, |pair| pair.0);
    found.into_iter().map(|pair| pair.1).collect()
}

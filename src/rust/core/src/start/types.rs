//! First types for the records that have none, by simulated annealing of an antiferromagnetic Potts
//! model: close points tend to differ in type.
//!
//! From random types, the closest pairs would make every radius small, and nothing would then draw
//! the types apart.
//!
//! A point's *record* is its entry in the data. *Like* points are those of one type.

use crate::base::interrupt::poll;
use crate::base::random::{accept, uniform, Rng};
use crate::geometry::{distance_squared, Point};
use crate::model::{Kernel, PatternModel, TypeModel};
use crate::state::Source;

const SWEEPS: i32 = 300;
/// The first and the last temperature. Two like points at one location have an energy of 1.
const TEMPERATURES: [f64; 2] = [0.2, 0.005];
/// The energy of two points that cannot both have survived.
const FORBIDDEN: f64 = 3.0;
/// Like points repel within the spacing that each type would have if there were at most this many
/// types.
const MOST_TYPES: usize = 4;

/// The records of one pattern with a type for each, and the pairs that a kernel forbids.
pub struct Conflicts<'a, const D: usize> {
    pub pattern: &'a PatternModel<D>,
    /// The type and the source of each record, in the order of [`PatternModel::all_types`].
    pub records: Vec<(usize, Source)>,
    /// No pair is forbidden beyond this distance.
    pub reach: f64,
    kernel: &'a Kernel,
    in_order: bool,
}

impl<'a, const D: usize> Conflicts<'a, D> {
    /// The records without a type start with the first type.
    pub fn new(pattern: &'a PatternModel<D>, kernel: &'a Kernel, in_order: bool) -> Self {
        let (mut records, mut reach) = (Vec::new(), 1e-9_f64);
        for (holder, model) in pattern.types.iter().enumerate() {
            for index in 0..model.pattern.len() {
                records.push((holder, Source::at_index(model, index)));
                let is_untyped = model.untyped().contains(&index);
                for type_index in if is_untyped { 0..kernel.types() } else { holder..holder + 1 } {
                    let survivor = model.survivor(type_index, index, kernel.radius_at(0.0));
                    reach = reach.max(kernel.reach_of(&survivor));
                }
            }
        }
        Self { pattern, records, reach, kernel, in_order }
    }

    fn deletes(&self, older: usize, younger: usize, distance: f64) -> bool {
        let (kernel, (type_index, source)) = (self.kernel, self.records[older]);
        source.record(type_index).is_some_and(|(holder, index)| {
            let survivor =
                self.pattern.types[holder].survivor(type_index, index, kernel.radius_at(0.0));
            kernel.spares(&kernel.shadow(&survivor, self.records[younger].0), distance, 1.0) == 0.0
        })
    }

    /// Whether two records cannot both be survivors at these locations.
    pub fn forbid(&self, (a, first): (usize, &Point<D>), (b, second): (usize, &Point<D>)) -> bool {
        let distance = distance_squared(first, second).sqrt();
        let deletes = |older: usize, younger: usize| self.deletes(older, younger, distance);
        // In a train the types break a tie.
        let is_first = (first[0], self.records[a].0, a) < (second[0], self.records[b].0, b);
        match self.pattern.types[0].births {
            _ if self.in_order && is_first => deletes(a, b),
            _ if self.in_order => deletes(b, a),
            Some(_) => deletes(a, b) || deletes(b, a),
            None => deletes(a, b) && deletes(b, a),
        }
    }
}

/// Gives a type to each record that has none. Each type is proposed about as often as it was
/// recorded, or all equally often if none was.
pub fn anneal_types<const D: usize>(conflicts: &mut Conflicts<D>, rng: &mut Rng) {
    let (models, all_types) = (&conflicts.pattern.types, conflicts.pattern.all_types());
    let untyped = models[0].untyped();
    if untyped.is_empty() {
        return;
    }
    let copies =
        |(type_index, model): (usize, &TypeModel<D>)| vec![type_index; model.untyped().start + 1];
    let urn: Vec<usize> = models.iter().enumerate().flat_map(copies).collect();
    let draw = |rng: &mut Rng| urn[(uniform(rng) * urn.len() as f64) as usize];
    untyped.clone().for_each(|id| conflicts.records[id].0 = draw(rng));

    let spacing = all_types.spacing * (models.len().min(MOST_TYPES) as f64).powf(1.0 / D as f64);
    let energy = |conflicts: &Conflicts<D>, id: usize| {
        let (location, mut sum) = (&all_types.points[id], 0.0);
        all_types.grid.near(location, spacing.max(conflicts.reach), |other, _| {
            let distance = distance_squared(location, &all_types.points[other]).sqrt();
            if other != id && conflicts.records[other].0 == conflicts.records[id].0 {
                sum += (1.0 - distance / spacing).max(0.0).powi(2);
            }
            let is_near = other != id && distance < conflicts.reach;
            if is_near && conflicts.forbid((id, location), (other, &all_types.points[other])) {
                sum += FORBIDDEN;
            }
        });
        sum
    };
    let [first, last] = TEMPERATURES;
    for sweep in 0..SWEEPS {
        let temperature = first * (last / first).powf(f64::from(sweep) / f64::from(SWEEPS - 1));
        for id in untyped.clone() {
            poll(8);
            let (old, new) = (conflicts.records[id].0, draw(rng));
            if new != old {
                let before = energy(conflicts, id);
                conflicts.records[id].0 = new;
                if !accept((before - energy(conflicts, id)) / temperature, rng) {
                    conflicts.records[id].0 = old;
                }
            }
        }
    }
}

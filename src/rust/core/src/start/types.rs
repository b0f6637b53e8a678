//! First types for the records that have none, by simulated annealing of an antiferromagnetic Potts
//! model: close points tend to differ in type.
//!
//! From random types, the closest pairs would make every radius small, and nothing would then draw
//! the types apart.
//!
//! A point's *record* is its entry in the data. *Like* points are those of one type. A *survivor*
//! is a point that no older point deleted. The records without a type are stored with the first
//! type, after that type's own.

use crate::base::interrupt::poll;
use crate::base::random::{accept, uniform, Rng};
use crate::geometry::{distance_squared, Point};
use crate::model::{Kernel, PatternModel, TypeModel};
use crate::state::Source;

/// The number of Metropolis sweeps, over which the temperature falls geometrically.
const SWEEPS: i32 = 300;
/// The first and the last temperature. Two like points at one location have an energy of 1.
const TEMPERATURES: [f64; 2] = [0.2, 0.005];
/// The energy of two points that cannot both have survived.
const FORBIDDEN: f64 = 3.0;
/// Like points repel within the spacing that one type would have if all types were equally common.
/// That spacing counts at most this many types.
const MOST_TYPES: usize = 4;

/// The records of one pattern with a type for each, and the pairs that a kernel forbids.
pub struct Conflicts<'a, const D: usize> {
    pub pattern: &'a PatternModel<D>,
    /// For each record, the index of its present type, and where the data store it. The order is
    /// that of [`PatternModel::all_types`], which joins the types' points in order of type.
    pub records: Vec<(usize, Source)>,
    /// No pair is forbidden beyond this distance.
    pub reach: f64,
    kernel: &'a Kernel,
    /// Whether the pattern is a train, whose events are born from left to right on a line.
    in_order: bool,
}

impl<'a, const D: usize> Conflicts<'a, D> {
    /// The records without a type start with the first type.
    pub fn new(pattern: &'a PatternModel<D>, kernel: &'a Kernel, in_order: bool) -> Self {
        let (mut records, mut reach) = (Vec::new(), 1e-9_f64);
        // A record's `holder` is the type with which it is stored.
        for (holder, model) in pattern.types.iter().enumerate() {
            for index in 0..model.pattern.len() {
                records.push((holder, Source::at_index(model, index)));
                let is_untyped = model.untyped().contains(&index);
                for type_index in if is_untyped { 0..kernel.types() } else { holder..holder + 1 } {
                    // If radii are random, the point takes the least, at the quantile 0.
                    let survivor = model.survivor(type_index, index, kernel.radius_at(0.0));
                    reach = reach.max(kernel.reach_of(&survivor));
                }
            }
        }
        Self { pattern, records, reach, kernel, in_order }
    }

    /// Whether the record `older` is certain to delete the record `younger` at this distance, even
    /// with its least radius and at any difference in age. Deletion that decays is certain at no
    /// positive age, so the age 1 stands for all.
    fn deletes(&self, older: usize, younger: usize, distance: f64) -> bool {
        let (kernel, (type_index, source)) = (self.kernel, self.records[older]);
        source.record(type_index).is_some_and(|(holder, index)| {
            let survivor =
                self.pattern.types[holder].survivor(type_index, index, kernel.radius_at(0.0));
            kernel.spares(&kernel.shadow(&survivor, self.records[younger].0), distance, 1.0) == 0.0
        })
    }

    /// Whether two records, each given by its index and a location, cannot both be survivors. With
    /// latent birth times, that needs certain deletion in both orders of birth. With observed times
    /// (`births`), deletion in either order counts. In a train, the order is known.
    pub fn forbid(&self, (a, first): (usize, &Point<D>), (b, second): (usize, &Point<D>)) -> bool {
        let distance = distance_squared(first, second).sqrt();
        let deletes = |older: usize, younger: usize| self.deletes(older, younger, distance);
        // Whether `a` is born first in a train, where the types and then the indices break a tie.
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
    // The urn holds each type once for each record of that type, and once more.
    let copies =
        |(type_index, model): (usize, &TypeModel<D>)| vec![type_index; model.untyped().start + 1];
    let urn: Vec<usize> = models.iter().enumerate().flat_map(copies).collect();
    let draw = |rng: &mut Rng| urn[(uniform(rng) * urn.len() as f64) as usize];
    untyped.clone().for_each(|record_index| conflicts.records[record_index].0 = draw(rng));

    let spacing = all_types.spacing * (models.len().min(MOST_TYPES) as f64).powf(1.0 / D as f64);
    // The terms of the energy that involve one record: a penalty for each like neighbour, which
    // falls to zero at `spacing`, and one for each forbidden pair.
    let energy = |conflicts: &Conflicts<D>, record_index: usize| {
        let (location, mut sum) = (&all_types.points[record_index], 0.0);
        all_types.grid.near(location, spacing.max(conflicts.reach), |other, _| {
            let distance = distance_squared(location, &all_types.points[other]).sqrt();
            if other != record_index
                && conflicts.records[other].0 == conflicts.records[record_index].0
            {
                sum += (1.0 - distance / spacing).max(0.0).powi(2);
            }
            let is_near = other != record_index && distance < conflicts.reach;
            if is_near
                && conflicts.forbid((record_index, location), (other, &all_types.points[other]))
            {
                sum += FORBIDDEN;
            }
        });
        sum
    };
    let [first, last] = TEMPERATURES;
    for sweep in 0..SWEEPS {
        let temperature = first * (last / first).powf(f64::from(sweep) / f64::from(SWEEPS - 1));
        for record_index in untyped.clone() {
            // Lets the user interrupt. The argument is a rough count of the work done.
            poll(8);
            let (old, new) = (conflicts.records[record_index].0, draw(rng));
            if new != old {
                let before = energy(conflicts, record_index);
                conflicts.records[record_index].0 = new;
                if !accept((before - energy(conflicts, record_index)) / temperature, rng) {
                    conflicts.records[record_index].0 = old;
                }
            }
        }
    }
}

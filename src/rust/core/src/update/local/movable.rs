//! Chooses the survivors whose true locations are integrated out while a radius
//! moves, so that they do not pin it.
//!
//! The movable survivors are an independent set in the graph of the pairs that could touch. The
//! graph depends on the boxes and the bracket, and not on the locations, so it is the same for a
//! move and its reverse.
//!
//! A survivor's *box* is an auxiliary region round its true location, within which that location is
//! uniform but for the likelihood. The *bracket* is the range of the slice update. A *rim* is the
//! edge of the shadow in which a survivor may delete. A *cast* is an older survivor together with a
//! younger type, which determine one shadow.

use smallvec::SmallVec;

use super::blocks::PairBlock;
use super::chord::axis_towards;
use super::pairs::{by_age, DirectionReaches, Pair, Pairs};
use super::pattern::LocalPattern;
use crate::base::numeric::sort_by_number;
use crate::base::random::{uniform, Rng};
use crate::geometry::{distance_squared, Lists};
use crate::update::record::Survivors;

pub struct MovablePoint {
    pub id: usize,
    /// The axis of the survivor's chords.
    pub axis: usize,
    /// Each other survivor that the survivor could touch, with the index of their cast.
    pub contacts: SmallVec<[(usize, usize); 4]>,
}

/// The pairs of some blocks, which were found within some reaches and the pattern's slack.
pub type PairsOfDirection<'f, 'a> = (&'f mut Pairs<'a>, &'f [PairBlock], &'f DirectionReaches);

/// Two independent sets, which are the two colours of the graph as far as two colours suffice. Only
/// the pairs that could touch are left in the list.
pub fn two_independent_sets<'a, const D: usize>(
    pattern: &LocalPattern<'a, '_, D>,
    (pairs, blocks, reaches): PairsOfDirection<'_, 'a>,
    rng: &mut Rng,
) -> [Vec<MovablePoint>; 2] {
    let Pairs { list, radii, .. } = pairs;
    list.retain(|pair| pattern.could_touch(pair.ends, radii[pair.cast][1]));
    let (edges, mut partners) = (nearest_to_a_rim_first(pattern, pairs, rng), Lists::default());
    partners.refill(pattern.boxes.len(), edges.iter().flat_map(|&[a, b]| [(a, b), (b, a)]));

    [0, 1].map(|colour| {
        let (mut is_decided, mut chosen) = (vec![false; pattern.boxes.len()], Vec::new());
        let mut next = Vec::new();
        for edge in &edges {
            next.extend([edge[1 - colour], edge[colour]]);
            while let Some(id) = next.pop() {
                if std::mem::replace(&mut is_decided[id], true) {
                    continue;
                }
                let target = pattern.boxes[partners[id][0]].centre();
                let Some(axis) = axis_towards(&pattern.boxes[id], &target) else { continue };
                let contacts = contacts_of(id, pattern, (pairs, blocks, reaches));
                contacts.iter().for_each(|&(other, _)| is_decided[other] = true);
                chosen.push(MovablePoint { id, axis, contacts });
                // The partners of a partner have the survivor's colour.
                for &partner in partners[id].iter().rev() {
                    next.extend(partners[partner].iter().rev());
                }
            }
        }
        chosen
    })
}

/// The ends of each pair, in a random order. Pairs whose centres are nearest to a rim come first.
fn nearest_to_a_rim_first<const D: usize>(
    pattern: &LocalPattern<D>,
    pairs: &Pairs,
    rng: &mut Rng,
) -> Vec<[usize; 2]> {
    // The order of the list depends on the locations, so ties are broken at random.
    let mut edges = Vec::with_capacity(pairs.list.len());
    for &Pair { ends: [older, younger], cast } in &pairs.list {
        let [first, second] = [older, younger].map(|end| pattern.boxes[end].centre());
        let rim = 0.5 * (pairs.radii[cast][0] + pairs.radii[cast][1]);
        let from_rim = (distance_squared(&first, &second).sqrt() - rim).abs();
        let ends = if uniform(rng) < 0.5 { [older, younger] } else { [younger, older] };
        edges.push((from_rim + 0.1 * pattern.slack * uniform(rng), ends));
    }
    sort_by_number(&mut edges, |edge| edge.0);
    edges.into_iter().map(|edge| edge.1).collect()
}

/// The contacts of a survivor, whether or not the direction changes their shadows.
fn contacts_of<'a, const D: usize>(
    id: usize,
    pattern: &LocalPattern<'a, '_, D>,
    (pairs, blocks, reaches): PairsOfDirection<'_, 'a>,
) -> SmallVec<[(usize, usize); 4]> {
    let survivors @ Survivors { members, kernel, .. } = &pattern.survivors;
    let (type_index, mut contacts) = (members[id].type_index, SmallVec::new());
    let changing = reaches.round(type_index, 0.0);
    let present = [survivors.reaches.like[type_index], survivors.reaches.unlike];
    let reaches = [0, 1].map(|k| changing[k].max(present[k]) + pattern.slack);
    survivors.search(&members[id].location, (type_index, reaches), |other, _| {
        let ends = by_age(survivors, [id, other]);
        let [older, younger] = ends.map(|end| members[end].type_index);
        let cast = match blocks.iter().any(|block| block.holds(kernel.table(), older, younger)) {
            _ if other == id => None,
            true => pairs.known_cast(pattern, ends),
            false => Some(pairs.constant_cast(pattern, ends)),
        };
        let cast = cast.filter(|&cast| pattern.could_touch(ends, pairs.radii[cast][1]));
        contacts.extend(cast.map(|cast| (other, cast)));
        true
    });
    contacts
}

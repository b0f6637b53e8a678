//! Chooses the survivors whose true locations are integrated out while a radius moves, when the
//! data have errors of location. Fixed locations near a shadow's rim would leave the radius little
//! room to move.
//!
//! Two survivors *could touch* if, somewhere in their boxes and at some radius in the bracket, one
//! would lie in the other's shadow. The movable survivors are an independent set in the graph of
//! such pairs, so each can be integrated out separately. The graph depends on the boxes and the
//! bracket, and not on the locations, so it is the same for a move and its reverse.
//!
//! A survivor's *box* is an auxiliary variable: a random box round its true location, within which
//! that location may move. The *bracket* is the interval of the slice update, along one *direction*
//! in the space of the kernels' parameters. A *shadow* is the region in which a survivor may
//! delete, and its *rim* is its edge. A *cast* is an older survivor together with a younger type,
//! which determine one shadow. `Pairs::radii` has each cast's least and greatest radius in the
//! bracket.

use smallvec::SmallVec;

use super::blocks::PairBlock;
use super::chord::axis_towards;
use super::pairs::{by_age, DirectionReaches, Pair, Pairs};
use super::pattern::LocalPattern;
use crate::base::numeric::sort_by_number;
use crate::base::random::{uniform, Rng};
use crate::geometry::{distance_squared, Lists};
use crate::update::record::Survivors;

/// A survivor whose location is to be integrated out along a few chords, or segments across its
/// box.
pub struct MovablePoint {
    /// The survivor's index in its pattern.
    pub id: usize,
    /// The axis along which the chords run. It points most nearly to the partner that is nearest to
    /// a rim.
    pub axis: usize,
    /// For each other survivor that this one could touch, its index and the index of the pair's
    /// cast.
    pub contacts: SmallVec<[(usize, usize); 4]>,
}

/// What a direction changes in one pattern: the close pairs of survivors, the sets of pairs of
/// types to which they belong, and the largest radii in the bracket, within which the close pairs
/// were sought.
pub type PairsOfDirection<'f, 'a> = (&'f mut Pairs<'a>, &'f [PairBlock], &'f DirectionReaches);

/// Returns two independent sets, which the caller moves in turn. Each is grown greedily, and the
/// two start from opposite ends of each pair, so that they tend to be the two colours of the graph
/// where it is bipartite. Also drops from `pairs` those that could not touch, and adds the casts of
/// the chosen survivors' other contacts.
pub fn two_independent_sets<'a, const D: usize>(
    pattern: &LocalPattern<'a, '_, D>,
    (pairs, blocks, reaches): PairsOfDirection<'_, 'a>,
    rng: &mut Rng,
) -> [Vec<MovablePoint>; 2] {
    let Pairs { list, radii, .. } = pairs;
    list.retain(|pair| pattern.could_touch(pair.ends, radii[pair.cast][1]));
    // A survivor's partners are the other ends of its pairs, in the order of the `edges`.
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
                // A survivor whose box is a single point has no axis, and cannot move.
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

/// Lists the two survivors of each pair, with either one first at random. The pairs are sorted by
/// how far the distance between their boxes' centres is from the middle of their range of radii.
fn nearest_to_a_rim_first<const D: usize>(
    pattern: &LocalPattern<D>,
    pairs: &Pairs,
    rng: &mut Rng,
) -> Vec<[usize; 2]> {
    // The order of `pairs.list` depends on the locations and must not show through, so ties are
    // broken by a small random term. `pattern.slack` is twice the longest diagonal of a box.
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

/// Finds the [`MovablePoint::contacts`] of the survivor with the index `id`, whether or not the
/// direction changes their shadows.
fn contacts_of<'a, const D: usize>(
    id: usize,
    pattern: &LocalPattern<'a, '_, D>,
    (pairs, blocks, reaches): PairsOfDirection<'_, 'a>,
) -> SmallVec<[(usize, usize); 4]> {
    let survivors @ Survivors { members, kernel, .. } = &pattern.survivors;
    let (type_index, mut contacts) = (members[id].type_index, SmallVec::new());
    // Each of these arrays has a radius of search for the survivor's own type, and one for other
    // types.
    let changing = reaches.search_radii(type_index, 0.0);
    let present = [survivors.reaches.like[type_index], survivors.reaches.unlike];
    let reaches = [0, 1].map(|k| changing[k].max(present[k]) + pattern.slack);
    survivors.search(&members[id].location, (type_index, reaches), |other, _| {
        let ends = by_age(survivors, [id, other]);
        let [older, younger] = ends.map(|end| members[end].type_index);
        // Where the direction changes this pair of types, a pair that could touch has a cast in
        // `pairs` already. Any other pair of types gets a cast whose radius is constant.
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

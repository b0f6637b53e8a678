//! Exact areas of the regions that discs cut from a window, by Green's theorem.
//!
//! A region's area is the integral of (x dy - y dx) / 2 round its boundary, which is made of arcs
//! and pieces of the window's edges. Each arc adds its integral to the region inside it and takes
//! it from the region outside. Each piece of edge adds its integral to the region on its left. A
//! region is known by the set of discs that cover it, so no boundary is ever traced.
//!
//! A region's discs are its *cover*. The *sweep* goes round every circle and along every edge, and
//! hands each integral to a [`Tally`]. A *curve* is an arc or a piece of edge along which the
//! regions on both sides stay the same. For integrals of a function that is constant on the pixels
//! of a raster, a curve is also cut into *slivers*, each of which lies in one pixel.

use std::f64::consts::PI;

use super::arcs::{Change, Circle};
use crate::geometry::point::{cross, distance_squared, Point};
use crate::geometry::points::Neighbour;
use crate::geometry::window::{Edge, Polygon, Raster, Sliver};

/// Discs, and the window that they cut.
pub trait Discs {
    fn window(&self) -> &Polygon;
    fn count(&self) -> usize;
    fn centre(&self, disc: usize) -> Point<2>;
    fn radius(&self, disc: usize) -> f64;
    /// A list that includes every other disc that overlaps this disc, each with the distance
    /// between the centres.
    fn neighbours(&self, disc: usize) -> &[Neighbour];
    /// A list that includes every edge of the window that meets or touches this disc.
    fn edges(&self, disc: usize) -> &[Neighbour];

    /// Whether a disc's centre is in the window.
    #[inline]
    fn is_inside(&self, _disc: usize) -> bool {
        true
    }
}

/// The set of discs that cover a region. The set changes by one disc at a time, and is stored as
/// bits over a short list of candidates.
#[derive(Default)]
pub(super) struct Cover {
    /// The indices of the discs that may be in the set.
    candidates: Vec<u32>,
    /// One bit for each candidate, which is set if that disc is in the set.
    bits: Vec<u64>,
    /// A hash of the set. Two sets share a hash with probability 2^-64.
    pub key: u64,
    /// The number of discs in the set.
    pub depth: usize,
    /// The wrapping sum of the indices of the discs in the set, by which a hash table can store
    /// similar sets near each other.
    pub index_sum: u32,
}

/// A hash of a disc's index, by the SplitMix64 finaliser. A set's hash is the exclusive or of its
/// discs' hashes.
#[inline]
fn disc_key(disc: u32) -> u64 {
    let z = (u64::from(disc) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

impl Cover {
    /// Empties the set, and gives it new candidates.
    #[inline]
    fn reset(&mut self, candidates: impl Iterator<Item = u32>) {
        self.candidates.clear();
        self.candidates.extend(candidates);
        self.bits.clear();
        self.bits.resize(self.candidates.len() / 64 + 1, 0);
        (self.key, self.depth, self.index_sum) = (0, 0, 0);
    }

    /// Adds a disc to the set, or removes it if it is there. `candidate` is an index into
    /// `candidates`.
    #[inline]
    fn toggle(&mut self, candidate: usize) {
        let word = &mut self.bits[candidate / 64];
        *word ^= 1 << (candidate % 64);
        let (is_in, disc) = (*word >> (candidate % 64) & 1 == 1, self.candidates[candidate]);
        self.depth = self.depth + 2 * usize::from(is_in) - 1;
        self.index_sum =
            self.index_sum.wrapping_add(if is_in { disc } else { disc.wrapping_neg() });
        self.key ^= disc_key(disc);
    }

    /// Visits the index of each disc in the set.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(u32)) {
        for (index, mut word) in self.bits.iter().copied().enumerate() {
            while word != 0 {
                visit(self.candidates[64 * index + word.trailing_zeros() as usize]);
                word &= word - 1;
            }
        }
    }
}

/// Receives the terms of Green's theorem. For each curve the sweep calls [`Self::follow`] once or
/// more, then [`Self::close`], and then [`Self::credit`] for each side that is in the window. The
/// uncovered region's area must be found by subtraction, since the sweep skips the pieces of edge
/// that no disc covers.
pub(super) trait Tally {
    /// The raster, if any, at whose pixels' borders every arc must be cut.
    fn raster(&self) -> Option<Raster> {
        None
    }

    /// Extends the current curve by one piece. A tally that needs the slivers of that piece calls
    /// `cut`, which appends them to a list.
    #[inline]
    fn follow(&mut self, _cut: impl FnOnce(&Raster, &mut Vec<Sliver>)) {}

    /// Ends the current curve. Any credits for the curve come before the next call of
    /// [`Self::follow`].
    #[inline]
    fn close(&mut self) {}

    /// Credits the curve's integral to the region under a `cover`. The sign is +1 if the region is
    /// on the curve's left.
    fn credit(&mut self, cover: &Cover, sign: f64, integral: f64);
}

/// A location at which an edge of the window enters or leaves a disc, or starts or ends inside it.
struct Mark {
    edge: u32,
    /// The distance from the start of the edge.
    along: f64,
    disc: u32,
}

fn sort_marks(marks: &mut [Mark]) {
    marks.sort_unstable_by_key(|mark| (mark.edge, mark.along.to_bits(), mark.disc));
}

/// Buffers for the sweep round every circle and along every edge.
#[derive(Default)]
pub struct Outline {
    /// The current circle, with the points at which other curves cross it.
    circle: Circle,
    cover: Cover,
    marks: Vec<Mark>,
    /// The discs that cover the current piece of edge.
    active: Vec<u32>,
}

impl Outline {
    /// Hands the tally every arc of the discs' circles, and every piece of edge under a disc.
    pub(super) fn sweep(&mut self, discs: &impl Discs, tally: &mut impl Tally) {
        self.marks.clear();
        for disc in (0..discs.count()).filter(|&disc| discs.radius(disc) > 0.0) {
            self.cut_circle(discs, disc);
            if let Some(raster) = tally.raster() {
                self.circle.cross_pixels(&raster);
            }
            self.circle.sort();
            self.credit_arcs(discs, disc, tally);
        }
        self.credit_edges(discs.window(), tally);
    }

    /// Finds where other circles and the window's edges cross one disc's circle, and which discs
    /// contain it. Also adds the disc's marks on the edges.
    #[inline]
    fn cut_circle(&mut self, discs: &impl Discs, disc: usize) {
        let radius = discs.radius(disc);
        self.circle.reset(discs.centre(disc), radius);
        let (neighbours, mut any_nested) = (discs.neighbours(disc), false);
        let nested =
            |near: &Neighbour| near.distance <= (radius - discs.radius(near.id as usize)).abs();
        for near in neighbours {
            let other_radius = discs.radius(near.id as usize);
            any_nested |= nested(near);
            if near.distance < radius + other_radius && !nested(near) {
                self.circle.add_crosser(
                    near.id,
                    discs.centre(near.id as usize),
                    near.distance,
                    other_radius,
                );
            }
        }
        self.circle.cross_discs();
        if any_nested {
            // Of two identical discs, the later counts as the larger.
            let larger = |id: u32| (discs.radius(id as usize), id as usize) > (radius, disc);
            let covering = neighbours.iter().filter(|near| nested(near) && larger(near.id));
            // A disc that contains the whole circle covers its leftmost point, hence the `true`.
            self.circle.others.extend(covering.map(|near| (near.id, true)));
        }
        for near in discs.edges(disc) {
            let edge = &discs.window().edges()[near.id as usize];
            let Some(ends) = chord(edge, discs.centre(disc), radius) else {
                continue;
            };
            // Where an edge enters the disc, the circle, going anticlockwise, leaves the window.
            // `turn` is the change in the winding number: -1 on leaving, and 1 on entering.
            for ((along, crosses), turn) in ends.into_iter().zip([-1, 1]) {
                self.marks.push(Mark { edge: near.id, along, disc: disc as u32 });
                if crosses {
                    self.circle.cross_window(edge.at(along), turn);
                }
            }
        }
    }

    /// Goes anticlockwise round the circle that [`Self::cut_circle`] has cut, from its leftmost
    /// point, and hands each arc to the tally.
    #[inline]
    fn credit_arcs(&mut self, discs: &impl Discs, disc: usize, tally: &mut impl Tally) {
        let Self { circle, cover, .. } = self;
        // Start with the other discs that cover the leftmost point. The disc itself is the last
        // candidate.
        let candidate = circle.others.len();
        cover.reset(circle.others.iter().map(|other| other.0).chain([disc as u32]));
        for (index, _) in circle.others.iter().enumerate().filter(|(_, other)| other.1) {
            cover.toggle(index);
        }
        // The winding number is 1 while the circle is inside the window, and 0 while it is outside.
        let mut winding = if discs.edges(disc).is_empty() {
            i32::from(discs.is_inside(disc))
        } else {
            circle.first_winding(discs.window())
        };
        let (centre, full_turn) = (discs.centre(disc), PI * discs.radius(disc).powi(2));
        // A circle that nothing crosses is one arc, whose integral is the disc's area. As a sliver
        // in its centre's pixel, it has 0 as the integral of dy, and that area as the integral of
        // x dy, with x measured from 0.
        let Some(mut from) = circle.crossings().next_back() else {
            tally.follow(|raster, cut| cut.push(raster.sliver(&centre, 0.0, full_turn, 0.0)));
            tally.close();
            return credit_arc(tally, cover, candidate, winding, full_turn);
        };
        let (mut integral, last) = (0.0, circle.crossings().len() - 1);
        for (to, index) in circle.crossings().zip(0..) {
            // The first arc comes from the last crossing, past the leftmost point, where the angle
            // jumps by a full turn. A crossing's `potential` is the antiderivative of (x dy - y dx)
            // / 2 along the circle.
            let wraps = index == 0;
            integral += to.potential - from.potential + if wraps { full_turn } else { 0.0 };
            tally.follow(|raster, cut| cut.push(circle.sliver(raster, from, to, wraps)));
            if index == last || !matches!(to.change, Change::Pixel) {
                tally.close();
                credit_arc(tally, cover, candidate, winding, std::mem::take(&mut integral));
            }
            from = to;
            match to.change {
                Change::Disc(index) => cover.toggle(index as usize),
                Change::Window(turn) => winding += turn,
                Change::Pixel => {}
            }
        }
    }

    /// Goes along each edge from mark to mark, and hands the tally each piece that a disc covers.
    fn credit_edges(&mut self, window: &Polygon, tally: &mut impl Tally) {
        let Self { marks, active, cover, .. } = self;
        sort_marks(marks);
        active.clear();
        let mut from = 0.0;
        for mark in marks.iter() {
            if !active.is_empty() {
                cover.reset(active.iter().copied());
                (0..active.len()).for_each(|index| cover.toggle(index));
                let edge = &window.edges()[mark.edge as usize];
                tally.follow(|raster, cut| {
                    raster.cut_segment(edge.at(from), edge.at(mark.along), cut)
                });
                tally.close();
                tally.credit(
                    cover,
                    1.0,
                    0.5 * (mark.along - from) * cross(edge.from, edge.direction),
                );
            }
            from = mark.along;
            match active.iter().position(|&disc| disc == mark.disc) {
                Some(index) => {
                    active.swap_remove(index);
                }
                None => active.push(mark.disc),
            }
        }
    }
}

/// Takes an arc's integral from the region outside it and adds it to the region inside, unless the
/// arc is outside the window, where `winding` is zero. `cover` holds the other discs over the arc,
/// and `candidate` is the index of the arc's own disc among the cover's candidates.
#[inline]
fn credit_arc(
    tally: &mut impl Tally,
    cover: &mut Cover,
    candidate: usize,
    winding: i32,
    integral: f64,
) {
    if winding != 0 {
        tally.credit(cover, -f64::from(winding), integral);
        cover.toggle(candidate);
        tally.credit(cover, f64::from(winding), integral);
        cover.toggle(candidate);
    }
}

/// The stretch of an edge inside a disc, or None if there is none. For each end of the stretch, the
/// result has its distance from the edge's start, and whether it is a crossing of the circle rather
/// than a vertex. Edges that share a vertex agree on which side of the circle it lies.
#[inline]
fn chord(edge: &Edge, centre: Point<2>, radius: f64) -> Option<[(f64, bool); 2]> {
    let outside =
        [edge.from, edge.to].map(|end| distance_squared(&end, &centre) >= radius * radius);
    // The centre's distances along the edge's line and from that line give half the chord's length.
    let (along, aside) = edge.coordinates(centre);
    let half = ((radius - aside) * (radius + aside)).max(0.0).sqrt();
    if outside == [true, true] && !(half > 0.0 && 0.0 < along && along < edge.length) {
        return None;
    }
    // Adding zero turns -0.0, whose bits sort last, into 0.0.
    let end = |crosses: bool, crossing: f64, vertex: f64| {
        (if crosses { crossing.clamp(0.0, edge.length) + 0.0 } else { vertex }, crosses)
    };
    Some([end(outside[0], along - half, 0.0), end(outside[1], along + half, edge.length)])
}

//! A Gibbs update of each birth time, with the deleted events integrated out.
//!
//! A point deletes younger events in its disc with probability `prob`, and *spares* them with
//! probability `q = 1 - prob`. The discs cut the window into *cells*, and a cell's *members* are
//! the discs that cover it. A kernel with a hard core gives each point a second disc, with
//! probability one. `Numbering` says which discs belong to which point.
//!
//! Delaying a birth at time t lets new events survive in an extra area
//! `g(t) = prob * sum area * q^(other members born by t)`, where the sum is over the cells of the
//! point's disc. The intensity is `lambda` times a relative intensity, by which the areas are
//! weighted. So the density of the birth time t, between 0 and 1, is proportional to
//! `exp(-lambda * integral of g up to t)`: piecewise exponential, with a knot at the birth of each
//! neighbour. With several types the exponent has a term for each type.
//!
//! Two points are *close* if either could delete the other. Where they would not spare each other
//! with the same probability, the density also steps at the knot, by the ratio of the two.

use crate::area::{Cells, Numbering};
use crate::geometry::Lists;
use crate::mcmc::Piecewise;
use crate::state::{Configuration, Shadows, View};

/// The birth of another `point`, at which the density changes its rate or its height.
#[derive(Clone, Copy)]
struct Knot {
    time: f64,
    point: u32,
}

/// An interval of time on which the log density is `log_height - rate * (time - from)`.
struct Piece {
    from: f64,
    to: f64,
    rate: f64,
    log_height: f64,
}

/// What the birth of another point does to the density of the birth time that is being drawn.
#[derive(Clone, Copy, Default)]
struct Effect {
    /// Whether the other point is among the knots yet.
    is_listed: bool,
    /// How far the other birth lowers the rate at which the density falls. `find_pieces` sums
    /// these, and overwrites each with the rate just before that birth.
    rate: f64,
    /// The probability that the other point deletes this one if this one is younger, and the
    /// probability that this one deletes the other if this one is older.
    deletions: [f64; 2],
}

/// The buffers of the update.
#[derive(Default)]
pub struct BirthTimes {
    /// For each point, its close points, each with two probabilities as in [`Effect::deletions`]. A
    /// pair that can delete both ways is listed twice, with one of the probabilities each time.
    close: Lists<(u32, [f64; 2])>,
    /// The effect of each point on the birth time that is being drawn. Every effect is back at its
    /// default before the next draw.
    effects: Vec<Effect>,
    knots: Vec<Knot>,
    pieces: Vec<Piece>,
    /// The density that the `pieces` make up.
    density: Piecewise,
}

impl BirthTimes {
    /// Draws each birth time of one pattern in turn, and writes the new times both to `survivors`,
    /// which holds the points of all types, and to the states in `types`.
    ///
    /// `areas` has, for each type, the cells of the discs that delete that type. Each cell's
    /// members must be sorted by birth, and are kept so.
    pub fn update<'a, const D: usize>(
        &mut self,
        types: &mut [View<D>],
        survivors: &mut Configuration<D>,
        areas: impl IntoIterator<Item = &'a mut Cells>,
    ) {
        self.find_close_pairs(survivors);
        self.effects.resize(survivors.times.len(), Effect::default());
        let mut cells: Vec<_> = areas.into_iter().map(Cells::cells_by_point).collect();
        let numbering = Numbering::for_kernel(&survivors.kernel);
        for point in 0..survivors.times.len() {
            self.knots.clear();
            // The rate at which the density falls once all the other points are born.
            let mut last_rate = 0.0;
            // For each type, `of_point` lists the cells under each disc, and `shadows` has the
            // radius and the probability with which each point deletes that type.
            for (((cells, of_point), shadows), view) in
                cells.iter().zip(&survivors.shadows).zip(&*types)
            {
                for disc in numbering.discs(point) {
                    // A core adds only what the point's outer disc leaves undeleted.
                    let rate = view.state.lambda * numbering.added_prob(disc, shadows);
                    for &cell in &of_point[disc] {
                        let (members, area) =
                            (&cells.members[cell as usize], cells.areas[cell as usize]);
                        last_rate +=
                            self.add_cell(members, point, rate * area, (shadows, numbering));
                    }
                }
            }
            self.find_pieces(point, &survivors.times, last_rate);
            self.build_density(!self.close[point].is_empty());
            let time = &mut survivors.times[point];
            *time = self.density.draw(&mut types[0].state.rng).unwrap_or(*time);
            for (cells, of_point) in &mut cells {
                let born = |disc: u32| survivors.times[numbering.point(disc as usize)];
                for &cell in numbering.discs(point).flat_map(|disc| &of_point[disc]) {
                    resort(&mut cells.members[cell as usize], born);
                }
            }
        }
        survivors.store(types);
    }

    /// Lists the close pairs, unless every pair spares each other with the same probability
    /// whichever is older.
    fn find_close_pairs<const D: usize>(&mut self, survivors: &Configuration<D>) {
        let mut pairs = Vec::new();
        if !survivors.kernel.ignores_order() {
            // The kernel does not decay, so any positive difference in age will do.
            survivors.close_pairs(1.0, |deleter, point, spared| {
                pairs.push((point, (deleter as u32, [1.0 - spared, 0.0])));
                pairs.push((deleter, (point as u32, [0.0, 1.0 - spared])));
            });
        }
        self.close.refill(survivors.times.len(), pairs.iter().copied());
    }

    /// The effect of another point, which is added to the knots if it is new.
    #[inline]
    fn effect(&mut self, other: u32) -> &mut Effect {
        let effect = &mut self.effects[other as usize];
        if !std::mem::replace(&mut effect.is_listed, true) {
            self.knots.push(Knot { time: 0.0, point: other });
        }
        effect
    }

    /// Adds one cell's part to the effects of its members other than `point`. `rate` is what the
    /// cell adds to the density's rate before any of them is born, and each birth multiplies that
    /// by `q`. Returns what is left after them all.
    #[inline]
    fn add_cell(
        &mut self,
        members: &[u32],
        point: usize,
        mut rate: f64,
        (shadows, numbering): (&Shadows, Numbering),
    ) -> f64 {
        let discs = members.iter().map(|&disc| disc as usize);
        for disc in discs.filter(|&disc| numbering.point(disc) != point) {
            if rate == 0.0 {
                break;
            }
            let prob = numbering.prob(disc, shadows);
            self.effect(numbering.point(disc) as u32).rate += prob * rate;
            rate *= 1.0 - prob;
        }
        rate
    }

    /// Turns the knots and their effects into the pieces of one point's density, and resets the
    /// effects. The point must be born before any point that would delete it for certain, and after
    /// any that it would delete for certain.
    #[inline]
    fn find_pieces(&mut self, point: usize, times: &[f64], last_rate: f64) {
        let [mut from, mut latest] = [0.0_f64, 1.0_f64];
        for index in self.close.span(point) {
            let (other, [deleted_by_other, deletes_other]) = self.close.items()[index];
            let deletions = &mut self.effect(other).deletions;
            *deletions = [deletions[0] + deleted_by_other, deletions[1] + deletes_other];
            if deleted_by_other == 1.0 {
                latest = latest.min(times[other as usize]);
            } else if deletes_other == 1.0 {
                from = from.max(times[other as usize]);
            }
        }
        self.knots.iter_mut().for_each(|knot| knot.time = times[knot.point as usize]);
        self.knots.sort_unstable_by_key(|knot| knot.time.to_bits());
        let (mut rate, mut log_height) = (last_rate, 0.0);
        for knot in self.knots.iter().rev() {
            rate += self.effects[knot.point as usize].rate;
            self.effects[knot.point as usize].rate = rate;
        }
        self.pieces.clear();
        for knot in &self.knots {
            let Effect { rate, deletions: [deleted_by_other, deletes_other], .. } =
                std::mem::take(&mut self.effects[knot.point as usize]);
            let to = knot.time.min(latest);
            if to > from {
                self.pieces.push(Piece { from, to, rate, log_height });
                (log_height, from) = (log_height - rate * (to - from), to);
                if deleted_by_other != deletes_other && to < latest {
                    log_height += ((1.0 - deleted_by_other) / (1.0 - deletes_other)).ln();
                }
            }
        }
        self.pieces.extend((latest > from).then_some(Piece {
            from,
            to: latest,
            rate: last_rate,
            log_height,
        }));
    }

    /// Turns the pieces into a density to draw from. Without steps, each piece starts at the height
    /// where the last ended. Many steps up could overflow, so if the density `has_steps`, each
    /// height comes from its logarithm.
    #[inline]
    fn build_density(&mut self, has_steps: bool) {
        let top = self.pieces.iter().map(|piece| piece.log_height).fold(0.0, f64::max);
        let mut height = 1.0;
        self.density.clear();
        for &Piece { from, to, rate, log_height } in &self.pieces {
            if has_steps {
                height = (log_height - top).exp();
            }
            height = self.density.add_falling(from, to, height, rate);
        }
    }
}

/// Restores the order of birth in a cell after one member's time has changed.
#[inline]
fn resort(members: &mut [u32], born: impl Fn(u32) -> f64) {
    for next in 1..members.len() {
        let mut at = next;
        while at > 0 && born(members[at]) < born(members[at - 1]) {
            members.swap(at, at - 1);
            at -= 1;
        }
    }
}

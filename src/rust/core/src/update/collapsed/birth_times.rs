//! A Gibbs update of each birth time, with the thinned events integrated out.
//!
//! Delaying a birth at time t frees the area `g(t) = prob * sum area * q^(others born by t)`, over
//! the cells of the point's disc. So its density is `exp(-lambda * integral of g)`: piecewise
//! exponential, with a knot at the birth of each neighbour. With several types the exponent has a
//! term for each type. Where two close points would not spare each other with the same probability,
//! the density also steps at the knot, by the ratio of the two.
//!
//! The *thinned events* are the latent events that older survivors deleted. *Cells* are the pieces
//! into which the survivors' discs cut the window, and give exact areas. Here `q = 1 - prob`, and
//! to *spare* a point is not to delete it.

use crate::area::{Cells, Numbering};
use crate::geometry::Lists;
use crate::mcmc::Piecewise;
use crate::state::{Configuration, Shadows, View};

#[derive(Clone, Copy)]
struct Knot {
    time: f64,
    point: u32,
}

/// An interval of time in which the density falls at one rate, from some height.
struct Piece {
    from: f64,
    to: f64,
    rate: f64,
    log_height: f64,
}

/// What the birth of another point does to the density of the birth time that is being drawn.
#[derive(Clone, Copy, Default)]
struct Effect {
    is_listed: bool,
    /// First, how far the other birth lowers the rate at which the density falls. Later, the rate
    /// just before that birth.
    rate: f64,
    /// The probability that the other point deletes this one if this one is younger, and the
    /// probability that this one deletes the other if this one is older.
    deletions: [f64; 2],
}

#[derive(Default)]
pub struct BirthTimes {
    /// For each point, its close points, each with the probabilities of deletion in both
    /// directions.
    close: Lists<(u32, [f64; 2])>,
    /// The effect of each point. All are blank between uses.
    effects: Vec<Effect>,
    knots: Vec<Knot>,
    pieces: Vec<Piece>,
    law: Piecewise,
}

impl BirthTimes {
    /// Draws each birth time in turn. `areas` has the sorted cells of each type. The cells stay
    /// sorted, and `survivors` stays the present configuration.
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
            let mut last_rate = 0.0;
            for (((cells, of_point), shadows), view) in
                cells.iter().zip(&survivors.shadows).zip(&*types)
            {
                for disc in numbering.discs(point) {
                    let rate = view.state.lambda * numbering.added_prob(disc, shadows);
                    for &cell in &of_point[disc] {
                        let (members, area) =
                            (&cells.members[cell as usize], cells.areas[cell as usize]);
                        last_rate +=
                            self.follow_cell(members, point, rate * area, (shadows, numbering));
                    }
                }
            }
            self.find_pieces(point, &survivors.times, last_rate);
            self.lay_pieces(!self.close[point].is_empty());
            let time = &mut survivors.times[point];
            *time = self.law.draw(&mut types[0].state.rng).unwrap_or(*time);
            for (cells, of_point) in &mut cells {
                let born = |disc: u32| survivors.times[numbering.point(disc as usize)];
                for &cell in numbering.discs(point).flat_map(|disc| &of_point[disc]) {
                    resort(&mut cells.members[cell as usize], born);
                }
            }
        }
        survivors.store(types);
    }

    /// Lists the close pairs, unless their order of birth cannot matter.
    fn find_close_pairs<const D: usize>(&mut self, survivors: &Configuration<D>) {
        let mut pairs = Vec::new();
        if !survivors.kernel.ignores_order() {
            survivors.close_pairs(1.0, |deleter, point, spared| {
                pairs.push((point, (deleter as u32, [1.0 - spared, 0.0])));
                pairs.push((deleter, (point as u32, [0.0, 1.0 - spared])));
            });
        }
        self.close.refill(survivors.times.len(), pairs.iter().copied());
    }

    #[inline]
    fn effect(&mut self, other: u32) -> &mut Effect {
        let effect = &mut self.effects[other as usize];
        if !std::mem::replace(&mut effect.is_listed, true) {
            self.knots.push(Knot { time: 0.0, point: other });
        }
        effect
    }

    /// Notes how each other member closes a cell, and returns what is left of its rate.
    #[inline]
    fn follow_cell(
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

    /// Turns the pieces into a density to draw from. Many steps up could overflow, so with any
    /// steps each height comes from its logarithm.
    #[inline]
    fn lay_pieces(&mut self, has_steps: bool) {
        let top = self.pieces.iter().map(|piece| piece.log_height).fold(0.0, f64::max);
        let mut height = 1.0;
        self.law.clear();
        for &Piece { from, to, rate, log_height } in &self.pieces {
            if has_steps {
                height = (log_height - top).exp();
            }
            height = self.law.add_falling(from, to, height, rate);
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

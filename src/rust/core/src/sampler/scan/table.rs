//! The approximate posterior of the log radius, as a step function.
//!
//! The likelihood rises with the radius and falls with each pair taken in, which bounds it on any
//! interval. An interval is split, at a pair's distance if it holds one, until its bounds are
//! close or it is plainly of no account. So no mode is missed, however narrow.

use super::ridge::Ridge;
use super::Surface;
use crate::model::{Disc, DiscPrior, Kernel};
use crate::random::{uniform, Rng};
use crate::sampler::piecewise::Piecewise;

const FIRST_PIECES: usize = 16;
const MAX_PIECES: usize = 20_000;
/// The gap allowed between the bounds on the log density, near its top.
const TOLERANCE: f64 = 0.5;
/// The share of proposals from the tempered table, whose tails are heavier than the posterior's.
const TEMPERED_SHARE: f64 = 0.05;

/// The radii above `from`, up to `to`, with bounds on the log density there.
#[derive(Clone, Copy)]
struct Piece {
    from: f64,
    to: f64,
    lower: f64,
    upper: f64,
}

struct Approximation<'a> {
    surface: &'a Surface,
    prior: &'a DiscPrior,
    /// The distances between observed points, in increasing order.
    pairs: &'a [f64],
}

impl Approximation<'_> {
    fn ridge(&self, radius: f64, close_pairs: usize) -> Ridge {
        let smooth = self.surface.at(radius);
        let steps = |prob: f64| Disc { radius, prob }.log_escape(close_pairs);
        Ridge::new(&self.prior.prob, |prob| smooth(prob) + steps(prob))
    }

    fn log_prior(&self, radius: f64) -> f64 {
        let prior = &self.prior.radius;
        radius.ln() + if prior.is_free() { prior.log_density(radius) } else { 0.0 }
    }

    /// The fewest and the most close pairs that a radius above `from`, up to `to`, can have.
    fn close_pairs(&self, from: f64, to: f64) -> [usize; 2] {
        [self.pairs.partition_point(|&d| d <= from), self.pairs.partition_point(|&d| d < to)]
    }

    fn piece(&self, from: f64, to: f64) -> Piece {
        let [fewest, most] = self.close_pairs(from, to);
        let priors = [self.log_prior(from), self.log_prior(to)];
        let lower = self.ridge(from, most).log_mass + priors[0].min(priors[1]);
        let upper = self.ridge(to, fewest).log_mass + priors[0].max(priors[1]);
        Piece { from, to, lower: lower.min(upper), upper: lower.max(upper) }
    }

    fn middle(&self, Piece { from, to, .. }: Piece) -> f64 {
        match self.close_pairs(from, to) {
            [fewest, most] if fewest < most => self.pairs[(fewest + most) / 2],
            _ => (from * to).sqrt(),
        }
    }

    /// Evenly in the log radius, and again over the bulk of the prior, which may be narrow.
    fn first_pieces(&self) -> Vec<Piece> {
        let ([low, high], bulk) = (self.surface.range, self.prior.radius.bulk());
        let shares = (0..FIRST_PIECES).map(|k| k as f64 / FIRST_PIECES as f64);
        let cuts =
            shares.flat_map(|x| [low * (high / low).powf(x), bulk.0 + x * (bulk.1 - bulk.0)]);
        let mut cuts: Vec<f64> = cuts.filter(|&x| low < x && x < high).chain([low, high]).collect();
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2).map(|ends| self.piece(ends[0], ends[1])).collect()
    }

    fn pieces(&self) -> Vec<Piece> {
        let mut pieces = self.first_pieces();
        loop {
            let top = pieces.iter().map(|piece| piece.lower).fold(f64::MIN, f64::max);
            let mut finer = Vec::new();
            for &piece in &pieces {
                let allowed = TOLERANCE * (top - piece.upper - 2.0).max(1.0);
                let middle = self.middle(piece);
                if piece.upper - piece.lower > allowed && piece.from < middle && middle < piece.to {
                    finer.extend([self.piece(piece.from, middle), self.piece(middle, piece.to)]);
                } else {
                    finer.push(piece);
                }
            }
            if finer.len() == pieces.len() || finer.len() > MAX_PIECES {
                return finer;
            }
            pieces = finer;
        }
    }
}

pub struct Table {
    /// Piece k holds the radii above `ends[k]`, up to `ends[k + 1]`.
    ends: Vec<f64>,
    ridges: Vec<Ridge>,
    log_proposals: Vec<f64>,
    sharp: Piecewise,
    tempered: Piecewise,
}

impl Table {
    /// `pairs` are the distances within the surface's range, in order, among `count` points.
    pub fn new(surface: &Surface, prior: &DiscPrior, pairs: &[f64], count: usize) -> Self {
        let approximation = Approximation { surface, prior, pairs };
        let pieces = approximation.pieces();
        let (ridges, levels): (Vec<Ridge>, Vec<f64>) = (pieces.iter())
            .map(|piece| {
                let middle = (piece.from * piece.to).sqrt();
                let ridge = approximation.ridge(middle, pairs.partition_point(|&d| d < middle));
                (ridge, ridge.log_mass + approximation.log_prior(middle))
            })
            .unzip();

        let top = levels.iter().copied().fold(f64::MIN, f64::max);
        // The error of the surface grows with the number of points.
        let powers = [1.0, (100.0 / count as f64).min(1.0 / 3.0)];
        let heights = |level: f64| powers.map(|power| (power * (level - top)).exp().max(1e-300));
        let [mut sharp, mut tempered] = [Piecewise::default(), Piecewise::default()];
        for (piece, &level) in pieces.iter().zip(&levels) {
            for (law, height) in [&mut sharp, &mut tempered].into_iter().zip(heights(level)) {
                law.flat(piece.from.ln(), piece.to.ln(), height);
            }
        }
        let mixture = |[height, tempered_height]: [f64; 2]| {
            (1.0 - TEMPERED_SHARE) * height / sharp.total()
                + TEMPERED_SHARE * tempered_height / tempered.total()
        };
        let log_proposals = levels.iter().map(|&level| mixture(heights(level)).ln()).collect();
        let ends = pieces.iter().map(|piece| piece.from).chain([surface.range[1]]).collect();
        Self { ends, ridges, log_proposals, sharp, tempered }
    }

    pub fn largest_radius(&self) -> f64 {
        self.ends[self.ridges.len()]
    }

    /// A radius from a distribution wider than the posterior, with all its modes.
    pub fn disperse(&self, rng: &mut Rng) -> f64 {
        self.draw(&self.tempered, rng)
    }

    pub fn propose(&self, rng: &mut Rng) -> f64 {
        let law = if uniform(rng) < TEMPERED_SHARE { &self.tempered } else { &self.sharp };
        self.draw(law, rng)
    }

    fn draw(&self, law: &Piecewise, rng: &mut Rng) -> f64 {
        law.draw(rng).map_or(f64::INFINITY, f64::exp).clamp(self.ends[0], self.largest_radius())
    }

    /// The log density of the logarithm of what [`Self::propose`] returns.
    pub fn log_proposal(&self, radius: f64) -> f64 {
        if (self.ends[0]..=self.largest_radius()).contains(&radius) {
            self.log_proposals[self.piece(radius)]
        } else {
            f64::NEG_INFINITY
        }
    }

    pub fn ridge(&self, radius: f64) -> Ridge {
        self.ridges[self.piece(radius)]
    }

    /// The nearest piece.
    fn piece(&self, radius: f64) -> usize {
        self.ends[1..self.ridges.len()].partition_point(|&end| end < radius)
    }
}

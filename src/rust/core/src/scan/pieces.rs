//! Cuts the range of a disc's radius into intervals, or *pieces*, over which the approximate
//! posterior density of the log radius is nearly constant. The pieces become the steps of a
//! proposal.
//!
//! The log likelihood, with the intensity and the birth times integrated out, has two parts. The
//! *surface* is smooth, and rises with the radius. The other part falls by a step at the distance
//! of each pair of points, since the older of a *close pair*, one within the radius, must have
//! spared the younger. Together these facts bound the likelihood over any interval. An interval is
//! split, at a pair's distance if it holds one, until its bounds are close or both lie far below
//! the highest density. So no mode is missed, however narrow.
//!
//! A *ridge* is the conditional posterior of `prob`, the probability of deletion, at one radius.
//! Its `log_mass` is the log likelihood with `prob` integrated out.

use super::ridge::Ridge;
use super::surface::Surface;
use crate::model::{Disc, DiscPrior};

/// The number of first cuts over the whole range of the radius, and again over the prior's bulk.
const FIRST_PIECES: usize = 16;
/// Splitting stops once there are more pieces than this.
const MAX_PIECES: usize = 20_000;
/// The gap allowed between the bounds on the log density, near its top.
const TOLERANCE: f64 = 0.35;

/// The radii above `from`, up to `to`, with bounds on the log density there.
#[derive(Clone, Copy)]
pub struct RadiusInterval {
    pub from: f64,
    pub to: f64,
    lower: f64,
    upper: f64,
}

/// The approximate posterior of the radius and `prob`.
pub struct Approximation<'a> {
    pub surface: &'a Surface,
    pub prior: &'a DiscPrior,
    /// The distances between observed points, in increasing order.
    pub distances: &'a [f64],
}

impl Approximation<'_> {
    /// The ridge at a radius, if this number of pairs were within it.
    fn ridge(&self, radius: f64, close_pairs: usize) -> Ridge {
        let smooth = self.surface.at(radius);
        let steps = |prob: f64| Disc { radius, prob }.log_escape(close_pairs);
        Ridge::new(&self.prior.prob, |prob| smooth(prob) + steps(prob))
    }

    /// The log prior density of the log radius, up to a constant.
    fn log_prior(&self, radius: f64) -> f64 {
        let prior = &self.prior.radius;
        radius.ln() + if prior.is_free() { prior.log_density(radius) } else { 0.0 }
    }

    /// The fewest and the most close pairs that a radius above `from`, up to `to`, can have.
    fn close_pairs(&self, from: f64, to: f64) -> [usize; 2] {
        [
            self.distances.partition_point(|&d| d <= from),
            self.distances.partition_point(|&d| d < to),
        ]
    }

    /// An interval with its bounds. The lower takes the smallest radius with the most close pairs,
    /// and the upper the largest radius with the fewest. The prior is taken to be monotone over the
    /// interval.
    fn piece(&self, from: f64, to: f64) -> RadiusInterval {
        let [fewest, most] = self.close_pairs(from, to);
        let priors = [self.log_prior(from), self.log_prior(to)];
        let lower = self.ridge(from, most).log_mass + priors[0].min(priors[1]);
        let upper = self.ridge(to, fewest).log_mass + priors[0].max(priors[1]);
        RadiusInterval { from, to, lower: lower.min(upper), upper: lower.max(upper) }
    }

    /// Where to split a piece: at the median distance of the pairs in it, or at its geometric
    /// middle if it has none.
    fn middle(&self, RadiusInterval { from, to, .. }: RadiusInterval) -> f64 {
        match self.close_pairs(from, to) {
            [fewest, most] if fewest < most => self.distances[(fewest + most) / 2],
            _ => (from * to).sqrt(),
        }
    }

    /// The pieces to refine. Cuts are even in the log radius, with more cuts over the bulk of the
    /// prior, which may be narrow.
    fn first_pieces(&self) -> Vec<RadiusInterval> {
        let ([low, high], bulk) = (self.surface.range, self.prior.radius.bulk());
        let fractions = (0..FIRST_PIECES).map(|k| k as f64 / FIRST_PIECES as f64);
        let cuts =
            fractions.flat_map(|x| [low * (high / low).powf(x), bulk.0 + x * (bulk.1 - bulk.0)]);
        let mut cuts: Vec<f64> = cuts.filter(|&x| low < x && x < high).chain([low, high]).collect();
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2).map(|ends| self.piece(ends[0], ends[1])).collect()
    }

    /// The ridge and the log density at the geometric middle of a piece.
    pub fn value(&self, piece: &RadiusInterval) -> (Ridge, f64) {
        let middle = (piece.from * piece.to).sqrt();
        let ridge = self.ridge(middle, self.distances.partition_point(|&d| d < middle));
        (ridge, ridge.log_mass + self.log_prior(middle))
    }

    /// The final pieces, in order of radius.
    pub fn pieces(&self) -> Vec<RadiusInterval> {
        let mut pieces = self.first_pieces();
        loop {
            let top = pieces.iter().map(|piece| piece.lower).fold(f64::MIN, f64::max);
            let mut finer = Vec::new();
            for &piece in &pieces {
                // A piece that lies far below the highest lower bound may have wider bounds.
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

//! Exact draws from a density on the line that is made of constant or exponentially falling pieces.

use crate::base::interrupt::poll;
use crate::base::random::{between, uniform, Rng};

/// An interval on which the density is proportional to `exp(-rate * x)`. A constant piece has a
/// rate of zero.
struct Piece {
    from: f64,
    to: f64,
    rate: f64,
    /// The mass of this piece and all before it.
    cumulative: f64,
}

/// A density that need not integrate to one. [`Self::cdf`] and [`Self::quantile`] require the
/// pieces to be constant, and to have been added from left to right.
#[derive(Default)]
pub struct Piecewise {
    pieces: Vec<Piece>,
    /// The mass of all the pieces.
    total: f64,
}

impl Piecewise {
    #[inline]
    pub fn clear(&mut self) {
        self.pieces.clear();
        self.total = 0.0;
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Adds a piece on which the density is the constant `height`.
    #[inline]
    pub fn add_flat(&mut self, from: f64, to: f64, height: f64) {
        self.push(from, to, 0.0, height * (to - from));
    }

    /// Adds a piece on which the density is `height * exp(-rate * (x - from))`, and returns the
    /// density at `to`.
    #[inline]
    pub fn add_falling(&mut self, from: f64, to: f64, height: f64, rate: f64) -> f64 {
        if rate * (to - from) < f64::EPSILON {
            self.add_flat(from, to, height);
            return height;
        }
        let lost = -height * (rate * (from - to)).exp_m1();
        self.push(from, to, rate, lost / rate);
        height - lost
    }

    #[inline]
    fn push(&mut self, from: f64, to: f64, rate: f64, mass: f64) {
        if mass > 0.0 {
            self.total += mass;
            self.pieces.push(Piece { from, to, rate, cumulative: self.total });
        }
    }

    /// The fraction of the mass that lies below `x`.
    pub fn cdf(&self, x: f64) -> f64 {
        let index = self.pieces.partition_point(|piece| piece.to < x);
        let Some(Piece { from, to, cumulative, .. }) = self.pieces.get(index) else { return 1.0 };
        let below = self.mass_before(index);
        (below + (cumulative - below) * ((x - from) / (to - from)).max(0.0)) / self.total
    }

    /// The inverse of [`Self::cdf`]. Returns None if there is no mass.
    pub fn quantile(&self, probability: f64) -> Option<f64> {
        let index =
            self.pieces.partition_point(|piece| piece.cumulative < probability * self.total);
        let (Piece { from, to, cumulative, .. }, below) =
            (self.pieces.get(index)?, self.mass_before(index));
        Some(from + (to - from) * (probability * self.total - below) / (cumulative - below))
    }

    fn mass_before(&self, index: usize) -> f64 {
        index.checked_sub(1).map_or(0.0, |before| self.pieces[before].cumulative)
    }

    /// Draws from the density, or returns None if there is no mass.
    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> Option<f64> {
        // Check now and then whether the user has interrupted. The number is a rough cost.
        poll(64);
        let Piece { from, to, rate, .. } = *match self.pieces.as_slice() {
            [only] => only,
            pieces => {
                let mass = self.total * uniform(rng);
                pieces.get(pieces.partition_point(|piece| piece.cumulative < mass))?
            }
        };
        Some(if rate == 0.0 {
            between(from, to, rng)
        } else {
            // Invert the distribution function of the truncated exponential.
            to.min(from - (uniform(rng) * (rate * (from - to)).exp_m1()).ln_1p() / rate)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::stream;
    use crate::testing::mean_and_error;

    #[test]
    fn pieces_of_one_exponential_draw_that_exponential() {
        let (mut law, mut rng) = (Piecewise::default(), stream(2, 0));
        assert!(law.draw(&mut rng).is_none());
        let mut height = 1.0;
        for ends in [0.0, 0.1, 0.1, 0.9, 50.0].windows(2) {
            height = law.add_falling(ends[0], ends[1], height, 2.0);
        }
        assert!((law.total() - 0.5).abs() < 1e-15);
        let draws: Vec<f64> = (0..50_000).filter_map(|_| law.draw(&mut rng)).collect();
        let (mean, error) = mean_and_error(&draws);
        assert!((mean - 0.5).abs() < 4.0 * error);
    }

    #[test]
    fn the_quantile_inverts_the_distribution_function() {
        let mut law = Piecewise::default();
        law.add_flat(-1.0, 0.0, 1.0);
        law.add_flat(0.0, 0.5, 6.0);
        for (x, probability) in [(-1.0, 0.0), (-0.5, 0.125), (0.25, 0.625), (0.5, 1.0)] {
            assert_eq!((law.cdf(x), law.quantile(probability)), (probability, Some(x)));
        }
    }
}

//! The generator, and draws from standard distributions that never panic.

use rand::{Rng as _, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, Open01, Poisson, StandardNormal};

use super::interrupt::poll;

pub type Rng = rand_chacha::ChaCha8Rng;

/// The generator with this `index` among the independent streams of random numbers that a seed has.
pub fn stream(seed: u64, index: u64) -> Rng {
    let mut rng = Rng::seed_from_u64(seed);
    rng.set_stream(index);
    rng
}

/// A new generator that is seeded from `rng`, for a step that cannot keep `rng` borrowed.
pub fn fork(rng: &mut Rng) -> Rng {
    Rng::from_rng(rng)
}

/// The generator's key, stream and position, as bytes.
pub fn save(rng: &Rng) -> Vec<u8> {
    let (stream, position) = (rng.get_stream(), rng.get_word_pos());
    [&rng.get_seed()[..], &stream.to_le_bytes(), &position.to_le_bytes()].concat()
}

/// The inverse of [`save`]. Returns None if the number of bytes is wrong.
pub fn restore(bytes: &[u8]) -> Option<Rng> {
    let mut rng = Rng::from_seed(bytes.get(..32)?.try_into().ok()?);
    rng.set_stream(u64::from_le_bytes(bytes.get(32..40)?.try_into().ok()?));
    rng.set_word_pos(u128::from_le_bytes(bytes.get(40..)?.try_into().ok()?));
    Some(rng)
}

/// A uniform draw on the open interval (0, 1).
#[inline]
pub fn uniform(rng: &mut Rng) -> f64 {
    rng.sample(Open01)
}

/// A uniform draw between two numbers.
#[inline]
pub fn between(from: f64, to: f64, rng: &mut Rng) -> f64 {
    from + (to - from) * uniform(rng)
}

/// An exponential draw with unit rate.
#[inline]
pub fn exponential(rng: &mut Rng) -> f64 {
    rng.sample(Exp1)
}

/// A standard normal draw.
#[inline]
pub fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// A gamma draw with unit rate, or NaN if the shape is not positive.
pub fn gamma(shape: f64, rng: &mut Rng) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |law| law.sample(rng))
}

/// A Poisson draw. A mean too large to draw from is returned unchanged, since a draw's standard
/// deviation would be below 1e-9 of it. A mean that is not positive, or is NaN, gives zero.
pub fn poisson(mean: f64, rng: &mut Rng) -> f64 {
    Poisson::new(mean).map_or(mean.max(0.0), |law| law.sample(rng))
}

/// The Metropolis-Hastings decision: true with probability `min(1, exp(log_ratio))`. A NaN ratio is
/// a rejection.
#[inline]
pub fn accept(log_ratio: f64, rng: &mut Rng) -> bool {
    // Count this as 64 small steps of work towards the next check for an interrupt by the user.
    poll(64);
    log_ratio > -exponential(rng)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restored_generator_goes_on_where_it_stopped() {
        let mut rng = stream(3, 7);
        for _ in 0..100 {
            rng.random::<u32>();
            let mut copy = restore(&save(&rng)).unwrap();
            assert_eq!(uniform(&mut copy), uniform(&mut rng));
        }
        assert!(restore(&save(&rng)[..50]).is_none());
    }
}

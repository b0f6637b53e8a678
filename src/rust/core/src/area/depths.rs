//! The volume of the window under each number of equal discs, which the scan takes in place of an
//! order of birth.
//!
//! The *depth* of a location is the number of discs over it. The *scan* is an approximate posterior
//! of the radius and `prob`, which is computed before the chains run.

use crate::base::error::Result;
use crate::base::random::stream;
use crate::geometry::{
    Arrangement, Depths, Neighbours, Outline, Pattern, PatternDiscs, Point, Weights, Window,
};

/// The exact area of a planar window under each number of equal discs, with any weights.
pub fn exact_depths(
    pattern: &Pattern,
    neighbours: &mut Neighbours,
    radius: f64,
    weights: Option<&Weights>,
) -> Result<Depths> {
    let (radii, outline) = (vec![radius; pattern.len()], &mut Outline::default());
    let discs = PatternDiscs::new(pattern, neighbours, &radii)?;
    if weights.is_none() {
        return Ok(Depths::new(&discs, outline));
    }
    let mut arrangement = Arrangement::default();
    arrangement.rebuild(&discs, outline, weights);
    Ok(arrangement.depths)
}

/// The volume under each number of equal discs in any dimension, by quadrature with the given
/// number of `nodes`. There is one result for each of the radii that cut a range into equal
/// `steps`, from the largest down.
pub fn sample_depths<const D: usize>(
    pattern: &Pattern<D>,
    [low, high]: [f64; 2],
    steps: usize,
    nodes: usize,
) -> Vec<Depths> {
    // How many discs reach a node at each radius and no smaller one.
    let (mut counts, mut arrivals) = (vec![vec![0.0]; steps + 1], vec![0; steps + 1]);
    for node in even_nodes(pattern, nodes) {
        arrivals.fill(0);
        pattern.grid.near(&node, high, |_, square| {
            let fraction = (high - square.sqrt()) / (high - low);
            arrivals[((fraction * steps as f64) as usize).min(steps)] += 1;
        });
        let mut depth = 0;
        for (counts, more) in counts.iter_mut().zip(&arrivals).rev() {
            depth += more;
            counts.resize(counts.len().max(depth + 1), 0.0);
            counts[depth] += 1.0;
        }
    }
    let weight = pattern.window.volume() / nodes as f64;
    counts.iter().map(|counts| Depths(counts.iter().map(|n| n * weight).collect())).collect()
}

/// A Kronecker sequence: multiples of one irrational step along each axis, which fill a box evenly.
/// A node that misses the window is replaced by a random one.
fn even_nodes<const D: usize>(
    pattern: &Pattern<D>,
    count: usize,
) -> impl Iterator<Item = Point<D>> + '_ {
    let (frame, mut rng) = (pattern.window.frame(), stream(u64::MAX, 0));
    // The root of x^(axes + 1) = x + 1, which on a line is the golden ratio.
    let root = (0..40).fold(1.0_f64, |x, _| (1.0 + x).powf(1.0 / (frame.axes() + 1) as f64));
    let steps: [f64; D] = std::array::from_fn(|k| root.powi(-1 - k as i32));
    (1..=count).map(move |index| {
        let along = |k: usize| frame.low[k] + frame.side(k) * (index as f64 * steps[k]).fract();
        Some(std::array::from_fn(along))
            .filter(|node| pattern.window.contains(node))
            .unwrap_or_else(|| pattern.window.draw(&mut rng))
    })
}

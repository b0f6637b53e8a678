//! The volume of the window under exactly 0, 1, 2, ... equal discs round a pattern's points.
//!
//! The *depth* of a location is the number of discs over it, and [`Depths`] holds the volume at
//! each depth. These volumes do not depend on the order of birth. They serve mainly for an
//! approximate posterior of the discs' radius and probability of deletion, which is computed before
//! the chains run.

use crate::base::error::Result;
use crate::base::random::stream;
use crate::geometry::{
    Arrangement, Depths, Neighbours, Outline, Pattern, PatternDiscs, Point, Weights, Window,
};

/// The exact area of a planar window at each depth. With `weights`, a relative intensity on pixels,
/// each area is replaced by the integral of that intensity over it. `neighbours` is the pattern's
/// cache of neighbours, which is extended as needed.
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

/// The volume at each depth in any dimension, by quasi-Monte Carlo with this number of `nodes`.
/// There are `steps + 1` results, for equally spaced radii from `high` down to `low`.
pub fn sample_depths<const D: usize>(
    pattern: &Pattern<D>,
    [low, high]: [f64; 2],
    steps: usize,
    nodes: usize,
) -> Vec<Depths> {
    // For each radius, `counts` has the number of nodes at each depth, and `arrivals` the number of
    // discs that cover the current node at that radius and no smaller one.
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
/// A node that misses the window is replaced by a random one, from a fixed seed.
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

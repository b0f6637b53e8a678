//! Windows, patterns and tolerances for the tests.

use std::f64::consts::TAU;
use std::fmt;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::geometry::{Pattern, Point, Polygon, Window};
use crate::random::{stream, uniform};

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2017),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

impl fmt::Debug for Polygon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.edges().iter().map(|edge| (edge.from, edge.to))).finish()
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} in {:?}", self.points, self.window)
    }
}

fn from_rings(rings: &[Vec<Point<2>>]) -> Polygon {
    let ends = rings
        .iter()
        .flat_map(|ring| (0..ring.len()).map(|k| [ring[k], ring[(k + 1) % ring.len()]]));
    Polygon::new(ends).unwrap()
}

pub fn rectangle(width: f64, height: f64) -> Polygon {
    from_rings(&[vec![[0.0, 0.0], [width, 0.0], [width, height], [0.0, height]]])
}

/// A star with a square hole, and an island beside it.
fn star(spokes: &[f64]) -> Polygon {
    let outer = spokes.iter().zip(0..).map(|(spoke, k)| {
        let angle = TAU * f64::from(k) / spokes.len() as f64;
        [spoke * angle.cos(), spoke * angle.sin()]
    });
    let hole = vec![[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5]];
    from_rings(&[outer.collect(), hole, vec![[3.0, 0.0], [4.0, 0.0], [3.5, 1.0]]])
}

/// Pixels of side one half on a 6 by 6 raster.
fn mask(pixels: &[bool]) -> Polygon {
    let set = |i: i32, j: i32| {
        (0..6).contains(&i) && (0..6).contains(&j) && (i + j == 0 || pixels[(6 * j + i) as usize])
    };
    let sides = [((0, -1), 0), ((1, 0), 1), ((0, 1), 2), ((-1, 0), 3)];
    let mut ends = Vec::new();
    for (i, j) in (0..36).map(|k| (k % 6, k / 6)).filter(|&(i, j)| set(i, j)) {
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1], [i, j]];
        for (_, k) in sides.into_iter().filter(|((di, dj), _)| !set(i + di, j + dj)) {
            ends.push([corners[k], corners[k + 1]].map(|c| c.map(|x| f64::from(x) / 2.0)));
        }
    }
    Polygon::new(ends.into_iter()).unwrap()
}

pub fn any_window() -> impl Strategy<Value = Polygon> {
    prop_oneof![
        (1..5, 1..5).prop_map(|(w, h)| rectangle(f64::from(w), f64::from(h))),
        proptest::collection::vec(1.0..2.9, 6..40).prop_map(|spokes| star(&spokes)),
        proptest::collection::vec(proptest::bool::weighted(0.7), 36).prop_map(|set| mask(&set)),
        (0.05..0.5).prop_map(|w| from_rings(&[vec![
            [0.0, 0.0],
            [w, 0.0],
            [4.0 + w, 4.0],
            [4.0, 4.0]
        ]])),
    ]
}

/// Up to 20 points: anywhere, or on a lattice of halves, where they may coincide, or at vertices.
pub fn any_pattern() -> impl Strategy<Value = Pattern> {
    (any_window(), 0..=20, any::<bool>(), any::<u64>()).prop_map(|(window, n, special, seed)| {
        let mut rng = stream(seed, 0);
        let mut place = |_| {
            let point = window.draw(&mut rng);
            let rounded = point.map(|x| (2.0 * x).round() / 2.0);
            let vertex = window.edges()[(uniform(&mut rng) * window.edges().len() as f64) as usize];
            match special {
                true if window.contains(&rounded) => rounded,
                true => vertex.from,
                false => point,
            }
        };
        let points = (0..n).map(&mut place).collect();
        Pattern::new(points, window).unwrap()
    })
}

/// Whether the angles that the edges subtend at a point add up to a full turn.
pub fn winds_round(window: &Polygon, [x, y]: Point<2>) -> bool {
    let angles = window.edges().iter().map(|edge| {
        let [[ax, ay], [bx, by]] = [edge.from, edge.to].map(|p| [p[0] - x, p[1] - y]);
        (ax * by - ay * bx).atan2(ax * bx + ay * by)
    });
    angles.sum::<f64>() > 0.5 * TAU
}

/// The mean of independent values, and its standard error.
pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let squares: f64 = values.iter().map(|x| (x - mean).powi(2)).sum();
    (mean, (squares / (n * (n - 1.0))).sqrt())
}

//! Tests of the exact areas of *cells*, each being the part of a window that one particular set of
//! discs covers. The areas from Green's theorem are compared with quadrature along horizontal
//! lines, which shares no code with it.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use proptest::prelude::*;

use super::*;
use crate::geometry::{distance_squared, Neighbours, Pattern, PatternDiscs, Point, Selection};
use crate::testing::{any_pattern, raster_over, rectangle, seeded};

/// The area of each cell, keyed by the sorted indices of the discs that cover it.
type Areas = BTreeMap<Vec<u32>, f64>;

/// Adds `weight` times the length of the line at height `y` that each set of discs covers.
fn add_line(pattern: &Pattern, radii: &[f64], y: f64, weight: f64, areas: &mut Areas) {
    // Each x at which the line crosses a disc's circle, or the window's boundary (None).
    let mut cuts: Vec<(f64, Option<u32>)> = Vec::new();
    for edge in pattern.window.edges() {
        let ([x0, y0], [x1, y1]) = (edge.from, edge.to);
        if (y0 > y) != (y1 > y) {
            cuts.push((x0 + (x1 - x0) * (y - y0) / (y1 - y0), None));
        }
    }
    for ((centre, radius), id) in pattern.points.iter().zip(radii).zip(0..) {
        let half = (radius * radius - (y - centre[1]).powi(2)).sqrt();
        if half > 0.0 {
            cuts.extend([(centre[0] - half, Some(id)), (centre[0] + half, Some(id))]);
        }
    }
    cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut inside, mut set, mut from) = (false, Vec::new(), 0.0);
    for (x, cut) in cuts {
        if inside {
            *areas.entry(set.clone()).or_default() += weight * (x - from);
        }
        from = x;
        match cut.map(|id| (id, set.binary_search(&id))) {
            None => inside = !inside,
            Some((id, Err(at))) => set.insert(at, id),
            Some((_, Ok(at))) => set = [&set[..at], &set[at + 1..]].concat(),
        }
    }
}

/// The cells' areas by the midpoint rule in y, on each slab between the heights of vertices and of
/// the tops and bottoms of circles. The lines crowd towards those heights, where lengths change as
/// square roots. A slab gets about `lines_per_unit` times the square root of its height.
fn quadrature(pattern: &Pattern, radii: &[f64], lines_per_unit: f64) -> Areas {
    let frame = pattern.window.frame();
    let mut heights: Vec<f64> = pattern.window.edges().iter().map(|edge| edge.from[1]).collect();
    heights.extend(pattern.points.iter().zip(radii).flat_map(|(p, r)| [p[1] - r, p[1] + r]));
    heights.retain(|y| (frame.low[1]..=frame.high[1]).contains(y));
    heights.sort_by(f64::total_cmp);
    let mut areas = Areas::new();
    for slab in heights.windows(2).filter(|slab| slab[1] > slab[0]) {
        let lines = ((slab[1] - slab[0]).sqrt() * lines_per_unit) as u32 + 8;
        let at = |k: f64| {
            slab[0] + (slab[1] - slab[0]) * 0.5 * (1.0 - (PI * k / f64::from(lines)).cos())
        };
        for k in (0..lines).map(f64::from) {
            add_line(pattern, radii, at(k + 0.5), at(k + 1.0) - at(k), &mut areas);
        }
    }
    areas
}

/// The cells' exact areas. Also checks that the two ways to find the area under each number of
/// discs agree.
fn cells(discs: &impl Discs) -> Areas {
    let mut arrangement = Arrangement::default();
    arrangement.rebuild(discs, &mut Outline::default(), None);
    let depths = Depths::new(discs, &mut Outline::default());
    for (a, b) in depths.0.iter().zip(&arrangement.depths.0) {
        assert!((a - b).abs() < 1e-9);
    }
    let sorted = arrangement.members.iter().map(|members| {
        let mut members = members.to_vec();
        members.sort_unstable();
        members
    });
    sorted.zip(arrangement.areas.iter().copied()).collect()
}

/// The cells' exact areas for a disc round each point of a pattern.
fn exact(pattern: &Pattern, radii: &[f64]) -> Areas {
    cells(&PatternDiscs::new(pattern, &mut Neighbours::default(), radii).unwrap())
}

fn largest_difference(a: &Areas, b: &Areas) -> f64 {
    let area = |areas: &Areas, set| areas.get(set).copied().unwrap_or(0.0);
    let differences = a.keys().chain(b.keys()).map(|set| (area(a, set) - area(b, set)).abs());
    differences.inspect(|difference| assert!(difference.is_finite())).fold(0.0, f64::max)
}

/// Compares exact cells with quadrature. The midpoint rule is of second order, and a
/// `lines_per_unit` of 400 leaves it an error near 1e-5.
fn check(pattern: &Pattern, radii: &[f64]) {
    let areas = exact(pattern, radii);
    let difference = largest_difference(&areas, &quadrature(pattern, radii, 400.0));
    assert!(difference < 1e-4, "cells differ from quadrature by {difference}");

    // Areas are continuous in the radii, so a degenerate layout must match a nudged one closely.
    let nudged: Vec<f64> =
        radii.iter().zip(1..).map(|(r, k)| r + 1e-10 * f64::from(k).sqrt()).collect();
    let difference = largest_difference(&areas, &exact(pattern, &nudged));
    assert!(difference < 1e-7, "cells differ from those of nudged discs by {difference}");
}

/// Radii that often give tangencies, and circles through corners and crossings, if the centres and
/// vertices are at multiples of one half.
fn any_radius() -> impl Strategy<Value = f64> {
    let special =
        vec![0.0, 0.25, 0.5, 0.5_f64.sqrt(), 1.0, 1.25_f64.sqrt(), 2_f64.sqrt(), 2.5, 20.0];
    prop_oneof![proptest::sample::select(special), 0.01..3.0]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn equal_discs_agree_with_quadrature(pattern in any_pattern(), radius in any_radius()) {
        check(&pattern, &vec![radius; pattern.len()]);
    }

    #[test]
    fn unequal_discs_agree_with_quadrature(
        pattern in any_pattern(),
        radii in proptest::collection::vec(any_radius(), 20),
    ) {
        let radii = &radii[..pattern.len()];
        check(&pattern, radii);

        let (mut neighbours, mut selection) = (Neighbours::default(), Selection::default());
        PatternDiscs::find_neighbours(&pattern, &mut neighbours, 20.0).unwrap();
        selection.discs.extend(radii.iter().copied().enumerate());
        let selected = cells(&selection.on(&pattern, &neighbours));
        prop_assert!(largest_difference(&selected, &exact(&pattern, radii)) < 1e-9);
    }
}

fn in_square(side: f64, points: Vec<Point<2>>) -> Pattern {
    Pattern::new(points, crate::geometry::Region::from_polygon(rectangle(side, side)).unwrap())
        .unwrap()
}

#[test]
fn a_lens_has_its_textbook_area() {
    let areas = exact(&in_square(10.0, vec![[4.0, 5.0], [5.0, 5.0]]), &[1.0, 1.0]);
    let lens = 2.0 * PI / 3.0 - 0.75_f64.sqrt();
    assert!((areas[&vec![0, 1]] - lens).abs() < 1e-13);
    assert!((areas[&vec![0]] - (PI - lens)).abs() < 1e-13);
}

#[test]
fn full_lattices_survive_tangencies_and_fourfold_points() {
    for step in [1.0, 0.1, 1.0 / 3.0] {
        let points = (0..25).map(|k| [k % 5, k / 5].map(|i| step * f64::from(i))).collect();
        let pattern = in_square(4.0 * step, points);
        for radius in [0.5, 0.5_f64.sqrt(), 1.0, 2_f64.sqrt(), 5_f64.sqrt()] {
            check(&pattern, &[step * radius; 25]);
        }
    }
}

#[test]
fn three_circles_may_meet_in_a_point() {
    let round = |k: i32| [f64::cos, f64::sin].map(|f| 2.0 + f(f64::from(k) * 2.0 * PI / 3.0));
    check(&in_square(4.0, (0..3).map(round).collect()), &[1.0; 3]);
}

#[test]
fn points_may_coincide_or_nearly() {
    let points = vec![[1.0, 1.0], [1.0, 1.0], [1.0, 1.0], [1.5, 1.0], [0.0, 0.0], [0.0, 0.0]];
    check(&in_square(3.0, points.clone()), &[1.0; 6]);
    let mut close = points.clone();
    (close[1][0], close[2][1]) = (1.0 + 1e-15, 1.0 - 1e-13);
    let [a, b] = [points, close].map(|points| exact(&in_square(3.0, points), &[1.0; 6]));
    assert!(largest_difference(&a, &b) < 1e-10);
}

#[test]
fn a_disc_may_have_more_neighbours_than_a_word_has_bits() {
    let spiral = |k: i32| [f64::cos, f64::sin].map(|f| 1.0 + 0.01 * f64::from(k) * f(f64::from(k)));
    check(&in_square(2.0, (0..70).map(spiral).collect()), &[0.8; 70]);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn integrals_over_pixels_agree_with_quadrature(
        pattern in any_pattern(),
        counts in [1..7_usize, 1..7_usize],
        radius in prop_oneof![Just(0.5), Just(1.0), 0.05..2.0],
    ) {
        let raster = raster_over(&pattern.window, counts);
        let (radii, mut neighbours) = (vec![radius; pattern.len()], Neighbours::default());
        let discs = PatternDiscs::new(&pattern, &mut neighbours, &radii).unwrap();
        let (mut cells, mut exact) = (Arrangement::default(), Vec::new());
        cells.rebuild(&discs, &mut Outline::default(), Some(&Weights::new(raster)));
        let values: Vec<f64> = cells.members.iter().map(|m| 0.6_f64.powi(m.len() as i32)).collect();
        cells.integrate(&values, &raster, &raster.coverage(&pattern.window), &mut exact);

        // The quadrature averages over `count` nodes in a pixel. They have equally spaced heights,
        // and each is shifted along x from the one before by the golden ratio.
        let area = raster.step[0] * raster.step[1];
        let quadrature = |pixel: usize, count: u32| {
            let value = |k: f64| {
                let within =
                    [(k * 0.618_033_988_749_895 + 0.3).fract(), (k + 0.5) / f64::from(count)];
                let corner = [pixel % counts[0], pixel / counts[0]];
                let location =
                    [0, 1].map(|axis| raster.coordinate(axis, corner[axis] as f64 + within[axis]));
                let over =
                    |centre: &&[f64; 2]| distance_squared(centre, &location) < radius * radius;
                let depth = pattern.points.iter().filter(over).count();
                f64::from(u8::from(pattern.window.contains(&location))) * 0.6_f64.powi(depth as i32)
            };
            (0..count).map(f64::from).map(value).sum::<f64>() / f64::from(count)
        };
        for (pixel, exact) in exact.iter().enumerate() {
            // A slanted edge can still line up with the coarse lattice. The fine one then decides.
            let agrees = |count| (quadrature(pixel, count) - exact / area).abs() < 0.001;
            prop_assert!(agrees(20_000) || agrees(2_000_000));
        }
    }
}

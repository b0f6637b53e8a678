//! An arrangement that keeps the boundaries of its cells, so that its areas can be weighted.

use super::arrangement::Arrangement;
use super::outline::{Cover, Discs, Outline, Tally};
use super::raster::{Raster, Sliver, Weights};

/// The slivers round each cell but the uncovered one, anticlockwise, with the cell's index.
#[derive(Default)]
pub(super) struct Boundaries {
    sides: Vec<(Sliver, u32)>,
    /// The curve that is being credited.
    curve: Vec<Sliver>,
}

struct Tracer<'a> {
    arrangement: &'a mut Arrangement,
    raster: Raster,
}

impl Tally for Tracer<'_> {
    fn raster(&self) -> Option<Raster> {
        Some(self.raster)
    }

    #[inline]
    fn follow(&mut self, cut: impl FnOnce(&Raster, &mut Vec<Sliver>)) {
        let curve = &mut self.arrangement.boundaries.curve;
        curve.clear();
        cut(&self.raster, curve);
    }

    #[inline]
    fn credit(&mut self, cover: &Cover, sign: f64, _: f64) {
        if cover.depth > 0 {
            let cell = self.arrangement.cell(cover) as u32;
            let Boundaries { sides, curve } = &mut self.arrangement.boundaries;
            let signed = |s: &Sliver| Sliver { rise: sign * s.rise, moment: sign * s.moment, ..*s };
            sides.extend(curve.iter().map(|sliver| (signed(sliver), cell)));
        }
    }
}

impl Arrangement {
    /// As [`Self::rebuild`]. With weights, each area is their integral over the cell.
    pub fn rebuild_with(
        &mut self,
        discs: &impl Discs,
        outline: &mut Outline,
        weights: Option<&Weights>,
    ) {
        let Some(weights) = weights else {
            return self.rebuild(discs, outline);
        };
        self.reset(discs.count());
        self.boundaries.sides.clear();
        outline.sweep(discs, &mut Tracer { arrangement: self, raster: weights.raster });
        self.reweigh(weights);
    }

    /// Changes to other weights on the raster that it was built with.
    pub fn reweigh(&mut self, weights: &Weights) {
        self.areas.fill(0.0);
        for (sliver, cell) in &self.boundaries.sides {
            self.areas[*cell as usize] += weights.along(sliver);
        }
        self.complete(weights.total);
    }

    /// Integrates, over the window's part of each pixel, a function with one value to each cell.
    pub fn integrate(
        &self,
        values: &[f64],
        raster: &Raster,
        coverage: &[f64],
        sums: &mut Vec<f64>,
    ) {
        let sides = self.boundaries.sides.iter();
        raster
            .spread(sides.map(|&(sliver, cell)| (sliver, values[cell as usize] - values[0])), sums);
        for (sum, area) in sums.iter_mut().zip(coverage) {
            *sum = (*sum + values[0] * area).clamp(0.0, *area);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::{distance_squared, Neighbours, PatternDiscs, Window};
    use crate::testing::{any_pattern, raster_over, seeded};

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn integrals_over_pixels_agree_with_quadrature(
            pattern in any_pattern(), shape in [1..7_usize, 1..7_usize],
            radius in prop_oneof![Just(0.5), Just(1.0), 0.05..2.0],
        ) {
            let raster = raster_over(&pattern.window, shape);
            let (radii, mut neighbours) = (vec![radius; pattern.len()], Neighbours::default());
            let discs = PatternDiscs::new(&pattern, &mut neighbours, &radii).unwrap();
            let (mut cells, mut exact) = (Arrangement::default(), Vec::new());
            cells.rebuild_with(&discs, &mut Outline::default(), Some(&Weights::new(raster)));
            let values: Vec<f64> = cells.members.iter().map(|m| 0.6_f64.powi(m.len() as i32)).collect();
            cells.integrate(&values, &raster, &raster.coverage(&pattern.window), &mut exact);

            // A lattice whose rows are shifted by the golden ratio.
            let area = raster.step[0] * raster.step[1];
            let quadrature = |pixel: usize, count: u32| {
                let value = |k: f64| {
                    let within = [(k * 0.618_033_988_749_895 + 0.3).fract(), (k + 0.5) / f64::from(count)];
                    let corner = [pixel % shape[0], pixel / shape[0]];
                    let place = [0, 1].map(|axis| raster.coordinate(axis, corner[axis] as f64 + within[axis]));
                    let over = |centre: &&[f64; 2]| distance_squared(centre, &place) < radius * radius;
                    let depth = pattern.points.iter().filter(over).count();
                    f64::from(u8::from(pattern.window.contains(&place))) * 0.6_f64.powi(depth as i32)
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
}

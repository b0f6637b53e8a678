//! The volume of a window and of time that escapes flat discs, exactly: on a line or in the plane.

use std::f64::consts::PI;

use super::scene::Scene;
use crate::error::Result;
use crate::geometry::{resize, Arrangement, Neighbours, Outline, Pattern, PatternDiscs};
use crate::geometry::{Weights, Window};
use crate::model::Kernel;
use crate::sampler::collapsed::open_time;

/// The most discs that may overlap a disc on average.
const MAX_OVERLAPS: f64 = 24.0;

#[derive(Default)]
pub struct Exposure {
    /// That of the present state, if it has been found.
    pub(super) known: Option<f64>,
    arrangement: Arrangement,
    outline: Outline,
    /// The ends of the intervals on a line, each with its point.
    ends: Vec<(f64, u32)>,
    births: Vec<f64>,
}

impl Exposure {
    pub fn forget(&mut self) {
        self.known = None;
    }

    pub(super) fn is_affordable<K: Kernel, const D: usize>(scene: &Scene<K, D>) -> bool {
        let overlaps = || {
            let squares: f64 = scene.radii.iter().map(|radius| radius * radius).sum();
            4.0 * PI * squares / scene.pattern().window.volume()
        };
        K::FLAT && (D == 1 || (D == 2 && overlaps() < MAX_OVERLAPS))
    }

    /// It must be affordable.
    pub(super) fn find<K: Kernel, const D: usize>(
        &mut self,
        scene: &Scene<K, D>,
        weights: Option<&Weights>,
    ) -> Result<f64> {
        let Some(window) = scene.pattern().window.planar() else {
            return Ok(self.on_line(scene, weights));
        };
        let points = scene.pattern().points.iter().map(|point| resize(point)).collect();
        let (pattern, mut neighbours) = (Pattern::new(points, window)?, Neighbours::default());
        let discs = PatternDiscs::new(&pattern, &mut neighbours, &scene.radii)?;
        let Self { arrangement, outline, births, .. } = self;
        arrangement.rebuild_with(&discs.with_inside(scene.observed()), outline, weights);
        let of_cell = |(members, area): (&[u32], &f64)| {
            births.clear();
            births.extend(members.iter().map(|&point| scene.times[point as usize]));
            births.sort_unstable_by_key(|time| time.to_bits());
            area * open_time(births.iter().copied(), scene.kernel.prob())
        };
        Ok(arrangement.members.iter().zip(&arrangement.areas).map(of_cell).sum())
    }

    fn on_line<K: Kernel, const D: usize>(
        &mut self,
        scene: &Scene<K, D>,
        weights: Option<&Weights>,
    ) -> f64 {
        let (Self { ends, births, .. }, frame) = (self, scene.pattern().window.frame());
        let mass = |x: f64| {
            let x = x.clamp(frame.low[0], frame.high[0]);
            weights.map_or(x, |weights| weights.up_to(x))
        };
        ends.clear();
        for side in [-1.0, 1.0] {
            let discs = scene.pattern().points.iter().zip(&scene.radii).zip(0..);
            ends.extend(discs.map(|((centre, radius), id)| {
                (centre[0] + side * radius, 2 * id + u32::from(side > 0.0))
            }));
        }
        // Each half is nearly in order, which a stable sort makes use of.
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));

        births.clear();
        let (mut from, mut exposure) = (mass(frame.low[0]), 0.0);
        for &(x, end) in ends.iter() {
            exposure += (mass(x) - from) * open_time(births.iter().copied(), scene.kernel.prob());
            from = mass(x);
            let time = scene.times[end as usize / 2];
            let rank = births.partition_point(|&other| other < time);
            if end % 2 == 0 {
                births.insert(rank, time);
            } else {
                births.remove(rank);
            }
        }
        exposure + mass(frame.high[0]) - from
    }
}

//! The likelihood of a train under any kernel, by one pass along the line.
//!
//! Under flat discs the integral is exact. Otherwise the latest event's part comes from a fine table
//! of the kernel's integral, and what the earlier ones close besides from Gauss's rule.

use std::ops::Range;

use crate::geometry::{Pattern, Raster, Window};
use crate::model::Kernel;

const TABLE_STEPS: usize = 1024;
/// Gauss's three nodes on (0, 1), with their weights.
const NODES: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// Panels of that rule to the kernel's reach.
const PANELS: f64 = 4.0;

pub struct Train<'a> {
    pattern: &'a Pattern<1>,
    kernel: &'a Kernel,
    /// Read only if each event has its own, and then none may hold the next event.
    radii: &'a [f64],
    core: f64,
}

/// The distance to the next event; infinite for the last.
#[inline]
pub fn gap_after(pattern: &Pattern<1>, point: usize) -> f64 {
    pattern.points.get(point + 1).map_or(f64::INFINITY, |[next]| next - pattern.points[point][0])
}

impl<'a> Train<'a> {
    pub fn new(pattern: &'a Pattern<1>, kernel: &'a Kernel, radii: &'a [f64]) -> Self {
        let core =
            kernel.shadow(&crate::model::Survivor { kind: 0, radius: 0.0, terms: &[] }, 0).core;
        Self { pattern, kernel, radii, core }
    }

    #[inline]
    fn place(&self, point: usize) -> f64 {
        self.pattern.points[point][0]
    }

    #[inline]
    fn radius(&self, point: usize) -> f64 {
        if self.kernel.has_own_radii() {
            self.radii[point]
        } else {
            self.kernel.reach()
        }
    }

    /// The probability of escaping some events, which all reach the place.
    #[inline]
    fn through(&self, points: Range<usize>, x: f64) -> f64 {
        let distances = points.map(|point| x - self.place(point));
        distances.map(|distance| 1.0 - self.kernel.deletes(distance, distance)).product()
    }

    /// The probability of escaping the first `count` events.
    #[inline]
    fn escape_after(&self, count: usize, x: f64) -> f64 {
        let reaches = |point: &usize| x - self.place(*point) < self.radius(*point);
        self.through((0..count).rev().take_while(reaches).last().unwrap_or(count)..count, x)
    }

    /// The probability of escaping every earlier event.
    pub fn escape(&self, x: f64) -> f64 {
        self.escape_after(self.pattern.points.partition_point(|point| point[0] < x), x)
    }

    pub fn log_survival(&self) -> f64 {
        let (mut sum, mut product) = (0.0, 1.0);
        for point in 0..self.pattern.len() {
            product *= self.escape_after(point, self.place(point));
            if product < 1e-100 {
                sum += f64::ln(std::mem::replace(&mut product, 1.0));
            }
        }
        sum + product.ln()
    }

    /// The length that one event closes up to each of some even steps. None for a flat kernel.
    fn tabulate(&self) -> Vec<f64> {
        let step = self.kernel.reach() / TABLE_STEPS as f64;
        let mut table = vec![0.0; if self.kernel.is_flat() { 0 } else { TABLE_STEPS + 1 }];
        for index in 1..table.len() {
            let middle = (index as f64 - 0.5) * step;
            table[index] = table[index - 1] + step * self.kernel.deletes(middle, middle);
        }
        table
    }

    /// The free length between two places, which the same events reach.
    #[inline]
    fn free_length(&self, table: &[f64], points: Range<usize>, [from, to]: [f64; 2]) -> f64 {
        let Some(latest) = points.clone().last() else { return to - from };
        let (from, reach) = (from.max(self.place(latest) + self.core).min(to), self.kernel.reach());
        if self.kernel.is_flat_beyond_core() {
            return (to - from) * self.through(points, 0.5 * (from + to));
        }
        let closed = |x: f64| {
            let position = (x - self.place(latest)) / reach * TABLE_STEPS as f64;
            let index = (position as u32 as usize).min(TABLE_STEPS - 1);
            table[index] + (position - index as f64) * (table[index + 1] - table[index])
        };
        let mut free = to - from - (closed(to) - closed(from));
        if points.len() > 1 {
            let panels = (PANELS * (to - from) / reach) as u32 + 1;
            let width = (to - from) / f64::from(panels);
            for (panel, (node, weight)) in (0..panels).flat_map(|k| NODES.map(|node| (k, node))) {
                let x = from + width * (f64::from(panel) + node);
                let earlier = 1.0 - self.through(points.start..latest, x);
                free -= width * weight * earlier * self.through(latest..points.end, x);
            }
        }
        free.max(0.0)
    }

    /// Visits stretches that make up the window, each with its pixel, the number of events before
    /// it, and its free length.
    pub fn sweep(&self, raster: Option<&Raster>, mut visit: impl FnMut(usize, usize, f64)) {
        let (frame, table, count) =
            (self.pattern.window.frame(), self.tabulate(), self.pattern.len());
        let (mut from, mut reaching) = (frame.low[0], 0..0);
        let mut pixel = raster.map_or(0, |raster| raster.pixel(&frame.low));
        loop {
            let border = raster.filter(|raster| pixel + 1 < raster.shape[0]);
            let border = border.map_or(f64::INFINITY, |r| r.coordinate(0, (pixel + 1) as f64));
            let birth = if reaching.end < count { self.place(reaching.end) } else { f64::INFINITY };
            let oldest = reaching.clone().next();
            let death = oldest.map_or(f64::INFINITY, |k| self.place(k) + self.radius(k));
            let to = frame.high[0].min(border).min(birth).min(death);
            if to > from {
                visit(pixel, reaching.end, self.free_length(&table, reaching.clone(), [from, to]));
                from = to;
            }
            if to == death {
                reaching.start += 1;
            } else if to == birth {
                reaching.end += 1;
            } else if to == border {
                pixel += 1;
            } else {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::area::Lags;
    use crate::geometry::{Cuboid, Region};
    use crate::model::{family_named, Disc, Profile};
    use crate::testing::seeded;

    fn any_train() -> impl Strategy<Value = Pattern<1>> {
        proptest::collection::vec(0..=100_u8, 0..20).prop_map(|mut steps| {
            steps.sort_unstable();
            let window = Region::from_box(Cuboid { low: [0.0], high: [10.0] }).unwrap();
            Pattern::new(steps.iter().map(|&step| [0.1 * f64::from(step)]).collect(), window)
                .unwrap()
        })
    }

    fn swept(train: &Train, raster: Option<&Raster>) -> f64 {
        let mut total = 0.0;
        train.sweep(raster, |_, _, free| total += free);
        total
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_lags_agree_with_the_sweep(pattern in any_train(), radius in 0.0..12.0, prob in 0.0..1.0) {
            let disc = Disc { radius, prob };
            let kernel = disc.kernel();
            let train = Train::new(&pattern, &kernel, &[]);
            let (log_survival, free) = Lags::default().measure(&pattern, disc).unwrap();
            prop_assert!((log_survival - train.log_survival()).abs() < 1e-9);
            prop_assert!((free - swept(&train, None)).abs() < 1e-9);
        }

        #[test]
        fn the_sweep_is_the_integral_of_the_escape(
            pattern in any_train(), radius in 0.05..1.0, prob in 0.0..1.0, decay in 0.0..3.0,
        ) {
            let bell: Vec<f64> = (0..=512).map(|k| (-0.5 * (f64::from(k) / 128.0).powi(2)).exp()).collect();
            let profile = Profile::new(&bell, 4.0).unwrap();
            let kernel = Kernel::of(family_named("shaped").unwrap(), Some(&profile)).with(&[radius, prob, decay]);
            let train = Train::new(&pattern, &kernel, &[]);
            let sum: f64 = (0..50_000).map(|k| train.escape((f64::from(k) + 0.5) / 5000.0) / 5000.0).sum();
            let raster = Raster::new(&[0.0], &[1.25], &[8]).unwrap();
            for raster in [None, Some(&raster)] {
                prop_assert!((swept(&train, raster) - sum).abs() < 2e-4);
            }
        }
    }
}

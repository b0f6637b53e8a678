//! The likelihood of the events of one type in a train, under any kernel, by one pass along the
//! line.
//!
//! A *train* is a pattern on a line whose events are born from left to right, such as nerve spikes.
//! An event's *shadow* is the stretch after it in which it may delete, and the shadow's *core* is
//! the part where deletion is certain. The *free length* is the integral of the probability of
//! escaping deletion, and a shadow *closes* what it takes from that integral. Apart from the
//! intensity at the events, the log likelihood is [`Train::log_survival`] less the intensity's
//! baseline times [`Train::exposure`].
//!
//! If the probability of deletion is constant beyond the core, the free length is exact. Otherwise
//! the length that the latest event closes comes from a fine lookup of the kernel's integral. The
//! further length that earlier events close comes from Gauss-Legendre quadrature, between the
//! locations at which a shadow jumps or has a kink.

use smallvec::SmallVec;

use super::train_quadrature::integrate;
use super::train_shadows::{EventShadow, TypeEvents, TypeShadows};
use crate::base::interrupt::poll;
use crate::base::numeric::LogProduct;
use crate::geometry::{Pattern, Raster, Weights, Window};
use crate::model::Kernel;

pub struct Train<'a> {
    /// The type whose likelihood is wanted.
    type_index: usize,
    /// The events of that type, from left to right.
    pattern: &'a Pattern<1>,
    /// For each type, the shadows that its events cast on this type.
    type_shadows: SmallVec<[TypeShadows<'a>; 1]>,
}

/// The distance to the next event; infinite for the last.
#[inline]
pub fn gap_after(pattern: &Pattern<1>, point: usize) -> f64 {
    pattern.points.get(point + 1).map_or(f64::INFINITY, |[next]| next - pattern.points[point][0])
}

impl<'a> Train<'a> {
    /// `types` has the events of every type, each with the covariates on which their kernel
    /// depends. `radii` are read only if the kernel gives each event a latent radius of its own,
    /// and then no event's radius may reach past the next event.
    pub fn new(
        types: &[TypeEvents<'a>],
        type_index: usize,
        kernel: &'a Kernel,
        radii: &'a [f64],
    ) -> Self {
        let of_type =
            |older: usize| TypeShadows::new(types[older], kernel, [older, type_index], radii);
        Self {
            type_index,
            pattern: types[type_index].0,
            type_shadows: (0..types.len()).map(of_type).collect(),
        }
    }

    /// The probability that an event of this type at `x` escapes every event strictly before it.
    pub fn escape(&self, x: f64) -> f64 {
        self.type_shadows
            .iter()
            .map(|of_type| of_type.escape(of_type.count_before(x, false), x))
            .product()
    }

    /// The log probability that every event of this type escapes the earlier events. Of two events
    /// at one location, the one whose type comes first is the older.
    pub fn log_survival(&self) -> f64 {
        let mut product = LogProduct::default();
        for (older, of_type) in self.type_shadows.iter().enumerate() {
            poll(self.pattern.len());
            for (point, &[x]) in self.pattern.points.iter().enumerate() {
                let is_same_type = older == self.type_index;
                let count = if is_same_type {
                    point
                } else {
                    of_type.count_before(x, older < self.type_index)
                };
                product.multiply(of_type.escape(count, x));
            }
        }
        product.ln()
    }

    /// The free length of the window. With `weights`, which give the intensity relative to its
    /// baseline on each pixel, the integral is weighted by them.
    pub fn exposure(&self, weights: Option<&Weights>) -> f64 {
        let mut exposure = 0.0;
        self.sweep(weights.map(|weights| &weights.raster), |pixel, _, free| {
            exposure += free * weights.map_or(1.0, |weights| weights.values()[pixel]);
        });
        exposure
    }

    /// The free length in each pixel.
    pub fn pixel_exposures(&self, raster: &Raster) -> Vec<f64> {
        let mut exposures = vec![0.0; raster.pixels()];
        self.sweep(Some(raster), |pixel, _, free| exposures[pixel] += free);
        exposures
    }

    /// Cuts the window at every event and at the borders of any raster's pixels. Calls `visit` for
    /// each stretch from left to right, with its pixel (zero without a raster), the number of
    /// events of this type before it, and its free length.
    pub(super) fn sweep(&self, raster: Option<&Raster>, mut visit: impl FnMut(usize, usize, f64)) {
        let (frame, type_shadows) = (self.pattern.window.frame(), &self.type_shadows[..]);
        // A type's lookup tabulates the integral of its shadow against the distance from the event.
        let lookups: Vec<Vec<f64>> = type_shadows.iter().map(TypeShadows::tabulate).collect();
        // `counts` has the number of events of each type that have been passed, and `covering` the
        // shadows that cover the start of the stretch, each with its type's lookup.
        let (mut counts, mut covering, mut breaks) =
            (vec![0; type_shadows.len()], Vec::new(), Vec::new());
        let (mut from, mut pixel) =
            (frame.low[0], raster.map_or(0, |raster| raster.pixel(&frame.low)));
        loop {
            // Counts 32 small steps of work towards the next check for an interrupt.
            poll(32);
            let border = raster.filter(|raster| pixel + 1 < raster.counts[0]);
            let border = border.map_or(f64::INFINITY, |r| r.coordinate(0, (pixel + 1) as f64));
            // The location and the type of the next event.
            let (mut birth, mut next) = (f64::INFINITY, 0);
            covering.clear();
            for (older, (of_type, &count)) in type_shadows.iter().zip(&counts).enumerate() {
                if of_type.location(count) < birth {
                    (birth, next) = (of_type.location(count), older);
                }
                covering.extend(
                    of_type.reaching(count, from).map(|shadow| (shadow, &lookups[older][..])),
                );
            }
            let to = frame.high[0].min(border).min(birth);
            if to > from {
                visit(
                    pixel,
                    counts[self.type_index],
                    free_length(&mut covering, &mut breaks, [from, to]),
                );
                from = to;
            }
            if to == birth {
                counts[next] += 1;
            } else if to == border {
                pixel += 1;
            } else {
                return;
            }
        }
    }
}

/// The free length between two locations with no event between them. `covering` has the shadows
/// that cover the first location, each with its lookup, and is reordered. `breaks` is a buffer.
#[inline]
fn free_length(
    covering: &mut [(EventShadow, &[f64])],
    breaks: &mut Vec<f64>,
    [from, to]: [f64; 2],
) -> f64 {
    // Put the latest event's shadow first.
    for other in 1..covering.len() {
        if covering[other].0.location > covering[0].0.location {
            covering.swap(0, other);
        }
    }
    let Some(((latest, lookup), earlier)) = covering.split_first() else { return to - from };
    let free = to - from - latest.closed_between(lookup, [from, to]);
    if earlier.is_empty() {
        return free.max(0.0);
    }
    // Earlier shadows close more only between the end of the latest one's core and their own ends.
    let start = from.max(latest.core_end());
    let end = earlier.iter().map(|(shadow, _)| shadow.end()).fold(from, f64::max).min(to);
    breaks.clear();
    covering
        .iter()
        .for_each(|(shadow, _)| breaks.extend(shadow.breaks().filter(|&x| start < x && x < end)));
    breaks.sort_unstable_by(f64::total_cmp);
    breaks.extend((end > start).then_some(end));

    // The probability that the latest event spares a location and an earlier one does not.
    let only_earlier_delete = |x: f64| {
        latest.spares(x)
            * (1.0 - earlier.iter().map(|(shadow, _)| shadow.spares(x)).product::<f64>())
    };
    // The integral between two breaks. If every shadow is a polynomial there, their degrees add up.
    // Otherwise the shortest radius sets the width of the quadrature's panels.
    let of_piece = |(from, &to): (f64, &f64)| {
        let reaching =
            covering.iter().map(|(shadow, _)| shadow).filter(|shadow| shadow.end() > from);
        let shortest = reaching.clone().map(|shadow| shadow.radius).fold(f64::INFINITY, f64::min);
        integrate(
            only_earlier_delete,
            [from, to],
            reaching.map(EventShadow::degree).sum(),
            shortest,
        )
    };
    let starts = [start].into_iter().chain(breaks.iter().copied());
    (free - starts.zip(&*breaks).map(of_piece).sum::<f64>()).max(0.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::area::Lags;
    use crate::geometry::{Cuboid, Region};
    use crate::model::{family_named, KernelFamily, PairKernel, Profile, Table, Terms, DISC};
    use crate::testing::seeded;

    /// A kernel for one type. With `is_renewal`, each event's shadow ends at the next event.
    fn of_family(family: &'static KernelFamily, is_renewal: bool) -> Kernel {
        Kernel::from_table(Table::single(PairKernel {
            is_renewal,
            ..PairKernel::new(family, 0, None)
        }))
    }

    fn any_train() -> impl Strategy<Value = Pattern<1>> {
        proptest::collection::vec(0..=100_u8, 0..20).prop_map(|mut steps| {
            steps.sort_unstable();
            let window = Region::from_box(Cuboid { low: [0.0], high: [10.0] }).unwrap();
            Pattern::new(steps.iter().map(|&step| [0.1 * f64::from(step)]).collect(), window)
                .unwrap()
        })
    }

    proptest! {
        #![proptest_config(seeded(100))]

        /// `Lags` computes the same two terms for a disc by another method.
        #[test]
        fn the_lags_agree_with_the_sweep(
            pattern in any_train(),
            radius in 0.0..12.0,
            prob in 0.0..1.0,
            is_renewal in any::<bool>(),
        ) {
            let kernel = of_family(&DISC, is_renewal).with(&[radius, prob]);
            let terms = Terms::default();
            let train = Train::new(&[(&pattern, &terms)], 0, &kernel, &[]);
            let (log_survival, free) = Lags::default().measure(&pattern, &kernel).unwrap();
            prop_assert!((log_survival - train.log_survival()).abs() < 1e-9);
            prop_assert!((free - train.exposure(None)).abs() < 1e-9);
        }

        /// The shape is a linear spline with four knots. The quadrature breaks at the knots and at
        /// the core, so neither adds to its error.
        #[test]
        fn the_sweep_follows_a_core_and_knots(
            pattern in any_train(),
            radius in 0.05..1.5,
            core in 0.0..0.6,
            is_renewal in any::<bool>(),
            [prob, a, b, c, d] in proptest::array::uniform5(0.01..1.0),
        ) {
            let kernel = of_family(family_named("estimated").unwrap(), is_renewal);
            let decay = 0.0;
            let kernel = kernel.with(&[radius, prob, decay, core, a, b, c, d]);
            let terms = Terms::default();
            let train = Train::new(&[(&pattern, &terms)], 0, &kernel, &[]);
            let sum: f64 =
                (0..200_000).map(|k| train.escape((f64::from(k) + 0.5) / 2e4) / 2e4).sum();
            // The sum errs by half a step at each core, and the lookup by a step where it is steep.
            prop_assert!((train.exposure(None) - sum).abs() < 1e-3);
        }

        #[test]
        fn the_sweep_is_the_integral_of_the_escape(
            pattern in any_train(),
            radius in 0.05..1.0,
            prob in 0.0..1.0,
            decay in 0.0..3.0,
        ) {
            let bell: Vec<f64> =
                (0..=512).map(|k| (-0.5 * (f64::from(k) / 128.0).powi(2)).exp()).collect();
            let profile = Profile::new(&bell, 4.0).unwrap();
            let kernel = Kernel::from_family(family_named("shaped").unwrap(), Some(&profile))
                .with(&[radius, prob, decay]);
            let terms = Terms::default();
            let train = Train::new(&[(&pattern, &terms)], 0, &kernel, &[]);
            let sum: f64 =
                (0..50_000).map(|k| train.escape((f64::from(k) + 0.5) / 5000.0) / 5000.0).sum();
            let raster = Raster::new(&[0.0], &[1.25], &[8]).unwrap();
            for exposure in [train.exposure(None), train.pixel_exposures(&raster).iter().sum()] {
                prop_assert!((exposure - sum).abs() < 2e-4);
            }
        }
    }
}

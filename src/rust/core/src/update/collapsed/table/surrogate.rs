//! A cheap stand-in for one pattern's likelihood, as a function of one of a table's kernels.
//!
//! The escapes of the observed points are exact, in the held order. The effect of the free areas is,
//! to first order, `sum_i prob_i * (area of disc i) * (later births) / |W|`. That sum, and four more
//! with other weights, are the features of a regression which warm-up learns.

use std::cmp::Ordering;
use std::f64::consts::PI;

use super::close_pairs::{ClosePairs, Ordered};
use crate::area::most_overlaps;
use crate::geometry::{Point, Window};
use crate::mcmc::{Features, Regression};
use crate::model::{PairKernel, Table};
use crate::state::View;

/// How far the coefficients may be from those of the first order.
const SPREADS: Features = Features::new(0.5, 2.0, 2.0, 0.7, 2.0);
/// The features are centred on these values of `radius / (radius + spacing)` and of `prob`.
const TYPICAL_SIZE: f64 = 0.4;
const TYPICAL_PROB: f64 = 0.6;

pub fn first_regression() -> Regression {
    Regression::new(Features::x(), SPREADS)
}

/// How far the coefficients drift at one observation. Early ones precede convergence.
pub fn drift(iteration: u64) -> Features {
    SPREADS * (0.5 / (10 + iteration) as f64)
}

#[derive(Clone, Copy, Default)]
pub struct Value {
    pub log_survival: f64,
    pub features: Features,
}

/// What some discs come to, at any probability.
#[derive(Clone, Copy, Default)]
pub struct Discs {
    /// The number of younger points in them.
    pub close: f64,
    /// Their areas times the density of later births, times the first three powers of their size.
    areas: [f64; 3],
    /// The same for their cores.
    cores: [f64; 3],
}

/// Of some areas, at a probability, over that probability.
#[inline]
fn features([first, second, third]: [f64; 3], prob: f64) -> Features {
    let strength = prob - TYPICAL_PROB;
    Features::new(first, second, third, strength * first, strength * second)
}

impl Discs {
    /// What lies beyond the cores.
    #[inline]
    fn rings(&self) -> [f64; 3] {
        std::array::from_fn(|k| self.areas[k] - self.cores[k])
    }

    #[inline]
    fn add_value(&self, prob: f64, sum: &mut Value) {
        sum.features += prob * features(self.rings(), prob);
        if self.cores[0] > 0.0 {
            sum.features += features(self.cores, 1.0);
        }
        if self.close > 0.0 {
            sum.log_survival += self.close * (-prob).ln_1p();
        }
    }

    /// The derivative of the free areas' effect, at a probability.
    pub fn slope(&self, regression: &Regression, prob: f64) -> f64 {
        regression.predict(&features(self.rings(), 2.0 * prob))
    }
}

/// Older points of one type that have the same terms, and so the same disc.
struct Alike {
    kind: usize,
    /// Among the points of their type.
    points: Vec<usize>,
    /// The density of later births round them.
    weight: f64,
    pairs: ClosePairs,
    discs: Discs,
}

/// No result depends on what it keeps from one iteration to the next.
pub struct Surrogate {
    /// For each older type, the younger ones that the kernel serves.
    served: Vec<Vec<usize>>,
    alike: Vec<Alike>,
    /// The sum over those, at the radii that were last set.
    pub discs: Discs,
    /// A disc within the window has about `1 / (1 + edge * radius)` of its area there.
    edge: f64,
    /// How many times over the discs may cover the window.
    most_cover: f64,
}

impl Surrogate {
    pub fn new(table: &Table, pair: usize, types: &[View]) -> Self {
        let (mut served, mut alike) = (vec![Vec::new(); table.types], Vec::<Alike>::new());
        table.served(pair).for_each(|[older, younger]| served[older].push(younger));
        for (kind, view) in types.iter().enumerate().filter(|(kind, _)| !served[*kind].is_empty()) {
            let varies = table.kernels[pair].varies();
            let row = |point: &usize| if varies { view.model.terms.row(*point) } else { &[] };
            let mut points: Vec<usize> = (0..view.pattern.len()).collect();
            points.sort_by(|a, b| row(a).partial_cmp(row(b)).unwrap_or(Ordering::Equal));
            alike.extend(points.chunk_by(|a, b| row(a) == row(b)).map(|points| {
                let (pairs, discs) = Default::default();
                Alike { kind, points: points.to_vec(), weight: 0.0, pairs, discs }
            }));
        }
        let window = &types[0].pattern.window;
        let perimeter: f64 = window.edges().iter().map(|edge| edge.length).sum();
        let edge = 2.0 * perimeter / (3.0 * PI * window.volume());
        let most_cover = most_overlaps(types[0].model.all_types().len()) / 4.0;
        Self { served, alike, discs: Discs::default(), edge, most_cover }
    }

    /// Takes a new order of birth, and the present trends.
    pub fn hold(&mut self, ordered: &Ordered) {
        let Ordered { types, ranks, .. } = ordered;
        for Alike { kind, points, weight, pairs, .. } in &mut self.alike {
            let of_point = |index: usize| {
                let rank = f64::from(ranks[ordered.first(*kind) + index]);
                let place = &types[*kind].pattern.points[index];
                let densities =
                    self.served[*kind].iter().map(|&own| density_at(&types[own], place));
                (1.0 - (rank + 0.5) / ranks.len() as f64) * densities.sum::<f64>()
            };
            *weight = points.iter().copied().map(of_point).sum();
            pairs.forget_order();
        }
    }

    /// How many discs an evaluation takes.
    pub fn cost(&self) -> usize {
        self.alike.len()
    }

    /// From a table's values and a pattern's factor. False if exact areas would cost too much, or if
    /// a core holds a younger point.
    pub fn set_radii(
        &mut self,
        kernel: &PairKernel,
        values: &[f64],
        factor: f64,
        ordered: &Ordered,
    ) -> bool {
        let (volume, mut cover) = (ordered.types[0].pattern.window.volume(), 0.0);
        let (radius_at, mut last_kind) = (kernel.radius(values), 0);
        let core = kernel.core().map_or(0.0, |index| values[index]);
        self.discs = Discs::default();
        for Alike { kind, points, weight, pairs, discs } in &mut self.alike {
            let radius = factor * radius_at(ordered.types[*kind].model.terms.row(points[0]));
            let radius = if radius < core { core } else { radius };
            let whole = PI * radius * radius;
            // Counted by type, it is no more than lies over any one younger type.
            if std::mem::replace(&mut last_kind, *kind) != *kind {
                cover = 0.0;
            }
            cover += points.len() as f64 * whole.min(0.25 * volume);
            if cover > self.most_cover * volume || !radius.is_finite() {
                return false;
            }
            let mut within =
                |radius| pairs.within(radius, (*kind, points), &self.served[*kind], ordered);
            let close = within(radius) as f64;
            let areas = |radius: f64| {
                let area =
                    *weight * (PI * radius * radius / (1.0 + self.edge * radius)).min(volume);
                let size = radius / (radius + kernel.spacing) - TYPICAL_SIZE;
                [area, area * size, area * size * size]
            };
            *discs = Discs { close, areas: areas(radius), ..Discs::default() };
            if core > 0.0 {
                if within(core) > 0 {
                    return false;
                }
                discs.cores = areas(core);
            }
            self.discs.close += close;
            for k in 0..3 {
                self.discs.areas[k] += discs.areas[k];
                self.discs.cores[k] += discs.cores[k];
            }
        }
        true
    }

    /// At those radii, and the probabilities that some values give.
    pub fn value(&self, kernel: &PairKernel, values: &[f64], types: &[View]) -> Value {
        let (mut sum, prob_at) = (Value::default(), kernel.prob(values));
        if kernel.varying_prob.is_none() {
            self.discs.add_value(prob_at(&[]), &mut sum);
            return sum;
        }
        for Alike { kind, points, discs, .. } in &self.alike {
            discs.add_value(prob_at(types[*kind].model.terms.row(points[0])), &mut sum);
        }
        sum
    }
}

/// That of one type's observed points, by its trend.
#[inline]
fn density_at(view: &View, place: &Point<2>) -> f64 {
    let shape = view.weights().map_or(1.0, |weights| weights.at(place));
    (view.pattern.len() + 1) as f64 * shape / view.weighted_area()
}

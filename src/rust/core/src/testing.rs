//! Windows, patterns, models and Monte Carlo errors for the tests.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::base::random::{stream, uniform};
use crate::geometry::{Cuboid, Pattern, Point, Polygon, Raster, Region, Window};
use crate::model::{
    Baseline, Basis, Covariance, Family, GpPrior, Gridded, Intensity, Kernel, KernelFamily,
    LinearPrior, LogLinear, Prior, Sharing, SigmoidGp, TypeModel,
};

/// The settings for a property test with this number of random cases, which are the same in every
/// run.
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

impl<const D: usize> fmt::Debug for Pattern<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.window.planar() {
            Some(window) => write!(f, "{:?} in {:?}", self.points, *window),
            None => write!(f, "{:?} in {:?}", self.points, self.window.frame()),
        }
    }
}

/// A polygon from closed loops of vertices: anticlockwise for an outer boundary, and clockwise for
/// a hole.
pub fn from_rings(rings: &[Vec<Point<2>>]) -> Polygon {
    let ends = rings
        .iter()
        .flat_map(|ring| (0..ring.len()).map(|k| [ring[k], ring[(k + 1) % ring.len()]]));
    Polygon::new(ends).unwrap()
}

pub fn rectangle(width: f64, height: f64) -> Polygon {
    from_rings(&[vec![[0.0, 0.0], [width, 0.0], [width, height], [0.0, height]]])
}

/// A box in the plane as a pattern's window.
pub fn region_of(&Cuboid { low: [x0, y0], high: [x1, y1] }: &Cuboid<2>) -> Region<2> {
    Region::from_polygon(from_rings(&[vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]]])).unwrap()
}

/// A kernel of deletion from a family, with these values of the family's parameters in order.
pub fn kernel_at(family: &'static KernelFamily, values: &[f64]) -> Kernel {
    Kernel::from_family(family, None).with(values)
}

/// A star with a square hole, and an island beside it. `spokes` has the distances of the star's
/// vertices from the origin, at equal angles.
fn star(spokes: &[f64]) -> Polygon {
    let outer = spokes.iter().zip(0..).map(|(spoke, k)| {
        let angle = TAU * f64::from(k) / spokes.len() as f64;
        [spoke * angle.cos(), spoke * angle.sin()]
    });
    let hole = vec![[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5]];
    from_rings(&[outer.collect(), hole, vec![[3.0, 0.0], [4.0, 0.0], [3.5, 1.0]]])
}

/// The union of the chosen `pixels`, of side one half, on a 6 by 6 raster in order of rows. The
/// first pixel is always included, so that the window is never empty.
fn mask(pixels: &[bool]) -> Polygon {
    let set = |i: i32, j: i32| {
        (0..6).contains(&i) && (0..6).contains(&j) && (i + j == 0 || pixels[(6 * j + i) as usize])
    };
    // For each side of a pixel, the step to the pixel across it, and the index of its first corner.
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

/// A rectangle, a star, a union of pixels or a thin diagonal strip.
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

/// Up to 20 points in any window. Either all are uniform, or all are at awkward locations: on the
/// lattice of multiples of one half, where they may coincide, or at the window's vertices.
pub fn any_pattern() -> impl Strategy<Value = Pattern> {
    (any_window(), 0..=20, any::<bool>(), any::<u64>()).prop_map(|(window, n, special, seed)| {
        let mut rng = stream(seed, 0);
        let mut location = |_| {
            let point = window.draw(&mut rng);
            let rounded = point.map(|x| (2.0 * x).round() / 2.0);
            let vertex = window.edges()[(uniform(&mut rng) * window.edges().len() as f64) as usize];
            match special {
                true if window.contains(&rounded) => rounded,
                true => vertex.from,
                false => point,
            }
        };
        let points = (0..n).map(&mut location).collect();
        Pattern::new(points, Region::from_polygon(window).unwrap()).unwrap()
    })
}

/// A raster that just covers a window, with these numbers of pixels along x and y.
pub fn raster_over(window: &Polygon, counts: [usize; 2]) -> Raster {
    let frame = window.frame();
    Raster::new(&frame.low, &[0, 1].map(|k| frame.side(k) / counts[k] as f64), &counts).unwrap()
}

pub fn any_covariance() -> impl Strategy<Value = Covariance> {
    prop_oneof![
        Just(Covariance::SquaredExponential),
        Just(Covariance::Matern52),
        Just(Covariance::Matern32)
    ]
}

/// The prior of the intensity `bound * logistic(Gaussian process)`, with one gamma distribution for
/// the bound and for the process's standard deviation and lengthscale.
fn gp_prior(covariance: Covariance) -> GpPrior {
    let gamma = Prior::positive(Family::Gamma { shape: 4.0, rate: 3.0 }).unwrap();
    GpPrior { covariance, bound: gamma, hyper: [gamma; 2] }
}

/// A log-linear intensity whose one covariate is `0.2 x`, with a standard normal prior on
/// `0.1 + 0.5 b` for b each of its slope and intercept.
fn sloping(raster: &Raster, pattern: &Pattern) -> LogLinear {
    let x = |pixel: usize| raster.coordinate(0, (pixel % raster.counts[0]) as f64 + 0.5);
    let design = (0..raster.pixels()).map(|pixel| 0.2 * x(pixel)).collect();
    // The sum of the covariate over the points.
    let observed = vec![pattern.points.iter().map(|point| 0.2 * point[0]).sum()];
    let prior = Prior::real(Family::Normal { mean: 0.0, sd: 1.0 }).unwrap();
    let term = || LinearPrior { prior, constant: 0.1, weights: vec![0.5] };
    let offset = vec![0.0; raster.pixels()];
    LogLinear::new(
        design,
        offset,
        observed,
        vec![term()],
        Baseline::Intercept(term()),
        Sharing::default(),
    )
    .unwrap()
}

/// The intensity of [`sloping`] for a pattern, on a raster that covers a box round it.
pub fn trend_over(frame: &Cuboid<2>, pattern: &Pattern) -> Intensity {
    let raster = raster_over(&region_of(frame).planar().unwrap(), [7, 5]);
    Intensity::Gridded(Arc::new(Gridded::new(raster, pattern, Arc::new(sloping(&raster, pattern)))))
}

impl fmt::Debug for Gridded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} parameters on {:?}", self.trend.scales().len(), self.raster)
    }
}

impl fmt::Debug for TypeModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:?} with {} saved parameters of the intensity",
            self.pattern,
            self.intensity.saved_count()
        )
    }
}

/// A pattern with an intensity that is constant on each pixel of a raster. The intensity is either
/// log-linear, or the logistic function of a Gaussian process on 7 by 6 sine waves times a bound.
pub fn any_gridded() -> impl Strategy<Value = (Pattern, Gridded)> {
    let parts = (any_pattern(), [1..9_usize, 1..9_usize], proptest::option::of(any_covariance()));
    parts.prop_map(|(pattern, counts, covariance)| {
        let raster = raster_over(&pattern.window, counts);
        let sigmoid = |covariance| {
            // The sine waves vanish at this distance beyond the raster.
            let margin = 2.0;
            let basis = Basis::from_sines(covariance, &raster, margin, &[7, 6]).unwrap();
            SigmoidGp::new(gp_prior(covariance), basis)
        };
        let gridded = match covariance.map(sigmoid) {
            Some(trend) => Gridded::new(raster, &pattern, Arc::new(trend)),
            None => Gridded::new(raster, &pattern, Arc::new(sloping(&raster, &pattern))),
        };
        (pattern, gridded)
    })
}

/// A gamma, uniform, log-normal or normal prior for a positive parameter, or a fixed value.
pub fn any_positive_prior() -> impl Strategy<Value = Prior> {
    prop_oneof![
        (0.3..5.0, 1.0..8.0).prop_map(|(shape, rate)| Family::Gamma { shape, rate }),
        (0.1..3.0).prop_map(|max| Family::Uniform { min: 0.0, max }),
        (-2.0..0.0, 0.01..0.7).prop_map(|(meanlog, sdlog)| Family::LogNormal { meanlog, sdlog }),
        (-0.5..1.0, 0.01..1.0).prop_map(|(mean, sd)| Family::Normal { mean, sd }),
        Just(Family::Fixed(0.5)),
    ]
    .prop_map(|family| Prior::positive(family).unwrap())
}

/// A pattern of one type with any family of intensity: a constant, an exact Gaussian process, or
/// one from [`any_gridded`].
pub fn any_pattern_model() -> impl Strategy<Value = TypeModel> {
    let parts = prop_oneof![
        3 => (any_pattern(), any_positive_prior().prop_map(Some), any_covariance()),
        1 => (any_pattern(), Just(None), any_covariance()),
    ];
    let gridless = parts.prop_map(|(pattern, prior, covariance)| {
        TypeModel::new(
            pattern,
            prior.map_or(Intensity::Exact(gp_prior(covariance)), Intensity::Constant),
        )
    });
    let gridded = any_gridded().prop_map(|(pattern, gridded)| {
        TypeModel::new(pattern, Intensity::Gridded(Arc::new(gridded)))
    });
    prop_oneof![2 => gridless, 1 => gridded]
}

/// Whether a point is in the window, by the winding number: the angles that the edges subtend at
/// the point add up to a full turn.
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

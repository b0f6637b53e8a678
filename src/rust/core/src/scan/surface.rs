//! The *surface* is the smooth part of the log likelihood of a disc's radius and `prob`, its
//! probability of deletion, with the intensity and the birth times integrated out. The surface
//! leaves out the factor `1 - prob` of each pair of points within the radius. It is computed on a
//! grid, as part of an approximate posterior for starts and proposals.
//!
//! The *free area* `A_k` is the integral over the window of the probability of surviving the first
//! k points. Let the *baseline* `lambda`, the constant that multiplies the intensity, have an
//! exponential prior of rate c, which the code calls `offset`. The surface is then
//! `-sum_k log(A_k + c)`, up to a constant, and any other prior adds a term. The surfaces of
//! several patterns add up.
//!
//! Each free area is replaced by its mean over all orders of birth. Once a fraction f of the points
//! is born, `A = sum_m a_m (1 - f prob)^m`, where the *depths* `a_m` are the areas under exactly m
//! discs.

use statrs::function::gamma::ln_gamma;

use crate::area::{exact_depths, offset};
use crate::base::error::Result;
use crate::geometry::{free_area, Depths, Neighbours, Pattern, Weights};
use crate::model::{Family, GammaLike, Intensity, Prior, TypeModel};
use crate::state::View;

/// The number of intervals of the radius. Each costs one sweep of the discs.
const RADIUS_STEPS: usize = 24;
/// The number of intervals of `prob`. The intervals narrow towards 1.
const PROB_STEPS: usize = 128;

/// The value of `prob` at a node of the grid, from 0 at the node 0 to 1 at the node `PROB_STEPS`.
fn prob_at(node: f64) -> f64 {
    1.0 - (1.0 - node / PROB_STEPS as f64).powi(2)
}

/// A pattern, with any weights that give its relative intensity in each pixel.
pub struct WeightedPattern<'a> {
    pub pattern: &'a Pattern,
    weights: Option<&'a Weights>,
    baseline_prior: Prior,
}

impl<'a> WeightedPattern<'a> {
    /// The pattern under the intensity of a chain's present state.
    pub fn from_view(view: &'a View) -> Self {
        Self {
            pattern: view.pattern,
            weights: view.weights(),
            baseline_prior: view.baseline_prior(),
        }
    }

    /// The pattern under a constant intensity. If the model's intensity varies, the prior of its
    /// baseline does not apply, and a vague gamma stands in.
    pub fn flat(TypeModel { pattern, intensity, .. }: &'a TypeModel) -> Self {
        let baseline_prior = match intensity {
            Intensity::Constant(prior) => *prior,
            _ => {
                let family = Family::Gamma { shape: 1.0, rate: 0.01 * pattern.spacing.powi(2) };
                Prior { family, lower: 0.0, upper: f64::INFINITY }
            }
        };
        Self { pattern, weights: None, baseline_prior }
    }
}

/// The surface at one radius.
pub(super) struct SurfaceSection {
    /// The value at each node of `prob`.
    values: Vec<f64>,
    /// About the posterior mean of the number of events, deleted or not, if deletion is certain.
    hardcore_events: f64,
}

impl Default for SurfaceSection {
    fn default() -> Self {
        Self { values: vec![0.0; PROB_STEPS + 1], hardcore_events: 0.0 }
    }
}

/// A function of the radius and `prob`, interpolated from a grid. Besides the log likelihood, it
/// can hold the log baselines that [`SurfaceSection::add`] returns.
#[derive(Default)]
pub struct Surface {
    /// The least and the greatest radius.
    pub range: [f64; 2],
    /// The sections at evenly spaced radii, called knots. They run from the largest radius down, so
    /// that the lists of neighbours are built once.
    knots: Vec<SurfaceSection>,
    /// The dimension of the space. The surface is nearly linear in this power of the radius.
    axes: i32,
    /// Each pattern's lists of neighbours, which are kept only while knots are being added.
    neighbours: Vec<Neighbours>,
}

/// One of the radii that cut a range into equal `steps`, from the largest down.
fn radius_at([low, high]: [f64; 2], steps: usize, knot: usize) -> f64 {
    high - (high - low) * knot as f64 / steps as f64
}

impl Surface {
    pub(super) fn new(range: [f64; 2], axes: usize, knots: Vec<SurfaceSection>) -> Self {
        Self { range, knots, axes: axes as i32, neighbours: Vec::new() }
    }

    /// Computes the surface of planar patterns at the next radius, from exact areas, and says
    /// whether that radius was the last.
    pub fn add_knot(&mut self, range: [f64; 2], patterns: &[WeightedPattern]) -> Result<bool> {
        (self.range, self.axes) = (range, 2);
        self.neighbours.resize_with(patterns.len(), Neighbours::default);
        let radius = radius_at(range, RADIUS_STEPS, self.knots.len());
        let mut knot = SurfaceSection::default();
        for (weighted, neighbours) in patterns.iter().zip(&mut self.neighbours) {
            let depths = exact_depths(weighted.pattern, neighbours, radius, weighted.weights)?;
            knot.add(&depths, weighted.pattern.len(), &weighted.baseline_prior);
        }
        self.knots.push(knot);
        let is_last = self.knots.len() > RADIUS_STEPS;
        self.neighbours.retain(|_| !is_last);
        Ok(is_last)
    }

    /// About the posterior mean of the number of events in all the patterns, deleted or not, if
    /// deletion is certain and the radius is the greatest of the range.
    pub fn hardcore_events(&self) -> f64 {
        self.knots[0].hardcore_events
    }

    /// The surface at one radius, as a function of `prob`. Interpolation is linear, since the
    /// surface is nearly linear in `prob`.
    pub fn at(&self, radius: f64) -> impl Fn(f64) -> f64 + '_ {
        let [low, high] = self.range;
        let steps = self.knots.len() - 1;
        let position = steps as f64 * (high - radius) / (high - low);
        let knot = (position as usize).min(steps - 1);
        let [above, below] =
            [knot, knot + 1].map(|knot| radius_at(self.range, steps, knot).powi(self.axes));
        let across = fraction(radius.powi(self.axes), above, below);
        move |prob| {
            let node =
                ((PROB_STEPS as f64 * (1.0 - (1.0 - prob).sqrt())) as usize).min(PROB_STEPS - 1);
            let along = fraction(prob, prob_at(node as f64), prob_at(node as f64 + 1.0));
            let [above, below] = [knot, knot + 1].map(|knot| {
                let values = &self.knots[knot].values;
                values[node] + along * (values[node + 1] - values[node])
            });
            above + across * (below - above)
        }
    }
}

/// How far `x` lies along the way from `from` to `to`, or zero if those are equal.
fn fraction(x: f64, from: f64, to: f64) -> f64 {
    if from == to {
        0.0
    } else {
        (x - from) / (to - from)
    }
}

impl SurfaceSection {
    /// Adds to this section the log likelihood of a pattern of `count` points, whose baseline has
    /// this `prior`. Returns a new section, whose values are the log of about the posterior mean of
    /// that baseline.
    pub(super) fn add(&mut self, depths: &Depths, count: usize, prior: &Prior) -> Self {
        let (area, mut log_baselines) = (free_area(&depths.0, 0.0), Self::default());
        let (offset, gaps) = (offset(prior.exponential_rate(), area), (count + 1) as f64);
        // The sums over k of `log((A_0 + c) / (A_k + c))`, `1 / (A_k + c)` and its square are taken
        // as means over f, times the number of `gaps` between births. The terms depend on
        // `thinning = f * prob` alone, so one running integral serves every `prob`.
        let terms = |thinning: f64| {
            let inverse = 1.0 / (free_area(&depths.0, thinning) + offset);
            [((area + offset) * inverse).ln(), inverse, inverse * inverse]
        };
        let (mut integrals, mut means, mut baseline) = ([0.0; 3], terms(0.0), 0.0);
        for (node, value) in self.values.iter_mut().enumerate() {
            if node > 0 {
                let [from, to] = [node - 1, node].map(|node| prob_at(node as f64));
                for (integral, term) in integrals.iter_mut().zip(terms(0.5 * (from + to))) {
                    *integral += (to - from) * term;
                }
                means = integrals.map(|integral| integral / to);
            }
            // The log likelihood under the exponential prior, and the baseline's posterior moments.
            let [log_ratios, mean, variance] = means.map(|mean| gaps * mean);
            let effect;
            (effect, baseline) = match prior.family {
                Family::LogNormal { meanlog, sdlog } => {
                    log_normal_effect([meanlog, sdlog], offset, mean, variance)
                }
                _ => gamma_effect(prior.gamma_like(), offset, mean, variance),
            };
            *value += log_ratios + effect;
            log_baselines.values[node] = baseline.ln();
        }
        self.hardcore_events += baseline * area;
        log_baselines
    }
}

/// Corrects for a real `prior` of the baseline that is a gamma, or is close to one. Returns the log
/// Bayes factor of that prior against an exponential prior of rate `offset`, up to a constant, and
/// the baseline's posterior mean under the real prior. The posterior under the exponential prior is
/// taken to be a gamma with this `mean` and `variance`.
fn gamma_effect(prior: GammaLike, offset: f64, mean: f64, variance: f64) -> (f64, f64) {
    if prior.shape == 1.0 {
        return (0.0, mean);
    }
    let (shape, rate) = ((mean * mean / variance).max(1.0), mean / variance);
    let (new_shape, new_rate) = (shape - 1.0 + prior.shape, rate + (prior.rate - offset).max(0.0));
    let log_normaliser = |shape: f64, rate: f64| ln_gamma(shape) - shape * rate.ln();
    (log_normaliser(new_shape, new_rate) - log_normaliser(shape, rate), new_shape / new_rate)
}

/// As [`gamma_effect`], for a log-normal prior with this `meanlog` and `sdlog`. The posterior under
/// the exponential prior is taken to be log-normal too. In the log baseline, the ratio of the
/// priors is a normal density times an exponential, once `c * lambda` is replaced by its tangent.
fn log_normal_effect(prior: [f64; 2], offset: f64, mean: f64, variance: f64) -> (f64, f64) {
    let [meanlog, sdlog] = prior;
    // The log baseline has the variance `spread` and the mean `centre`. The exponential factor has
    // this `slope` in its log, and shifts the mean to `tilted`.
    let spread = (variance / (mean * mean)).ln_1p();
    let (centre, slope) = (mean.ln() - 0.5 * spread, offset * mean - 1.0);
    let (tilted, total) = (centre + slope * spread, spread + sdlog * sdlog);
    let of_exponential = offset * mean - centre + 0.5 * slope * slope * spread;
    let of_normal = -0.5 * ((tilted - meanlog).powi(2) / total + total.ln());
    let new_centre = tilted + (meanlog - tilted) * spread / total;
    (of_exponential + of_normal, (new_centre + 0.5 * spread * sdlog * sdlog / total).exp())
}

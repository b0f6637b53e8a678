//! The smooth part of the log likelihood, with the intensity and the birth times integrated out.
//!
//! The surface is `-sum_k log(A_k + c)`, and a term for the intensity's prior if that is not
//! exponential. Each free area is replaced by its mean over all orders of birth: once a fraction f
//! is born, `A = sum_m a_m (1 - f prob)^m`, where `a_m` is the area under m discs. Patterns add up.
//!
//! The surface is part of an approximate posterior, for starts and proposals. The *free area* `A_k`
//! is the integral over the window of the probability of surviving the first k points, and c is the
//! rate of an exponential prior on the *baseline*, `lambda`. But a [`SurfaceSection`]'s `values`
//! are just the surface's values, one for each node of `prob`.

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
    values: Vec<f64>,
    /// About the posterior mean of the number of primary events, if deletion is certain.
    hardcore_events: f64,
}

impl Default for SurfaceSection {
    fn default() -> Self {
        Self { values: vec![0.0; PROB_STEPS + 1], hardcore_events: 0.0 }
    }
}

#[derive(Default)]
pub struct Surface {
    pub range: [f64; 2],
    /// The knots from the largest radius down, so that the lists of neighbours are built once.
    knots: Vec<SurfaceSection>,
    /// The surface is nearly linear in this power of the radius.
    axes: i32,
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

    /// Computes the surface at the next radius, and says whether that radius was the last.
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

fn fraction(x: f64, from: f64, to: f64) -> f64 {
    if from == to {
        0.0
    } else {
        (x - from) / (to - from)
    }
}

impl SurfaceSection {
    /// Adds a pattern of `count` points, and returns about the posterior mean of its log baseline.
    pub(super) fn add(&mut self, depths: &Depths, count: usize, prior: &Prior) -> Self {
        let (area, mut log_baselines) = (free_area(&depths.0, 0.0), Self::default());
        let (offset, gaps) = (offset(prior.exponential_rate(), area), (count + 1) as f64);
        // The terms depend on `f * prob` alone, so one running integral serves every `prob`.
        let terms = |thinning: f64| {
            let inverse = 1.0 / (free_area(&depths.0, thinning) + offset);
            [((area + offset) * inverse).ln(), inverse, inverse * inverse]
        };
        let (mut integrals, mut means, mut intensity) = ([0.0; 3], terms(0.0), 0.0);
        for (node, value) in self.values.iter_mut().enumerate() {
            if node > 0 {
                let [from, to] = [node - 1, node].map(|node| prob_at(node as f64));
                for (integral, term) in integrals.iter_mut().zip(terms(0.5 * (from + to))) {
                    *integral += (to - from) * term;
                }
                means = integrals.map(|integral| integral / to);
            }
            let [log_ratios, mean, variance] = means.map(|mean| gaps * mean);
            let effect;
            (effect, intensity) = match prior.family {
                Family::LogNormal { meanlog, sdlog } => {
                    log_normal_effect([meanlog, sdlog], offset, mean, variance)
                }
                _ => gamma_effect(prior.gamma_like(), offset, mean, variance),
            };
            *value += log_ratios + effect;
            log_baselines.values[node] = intensity.ln();
        }
        self.hardcore_events += intensity * area;
        log_baselines
    }
}

/// The log Bayes factor of the real prior against an exponential prior of rate `offset`, up to a
/// constant, and the intensity's posterior mean under the real prior. The posterior under the
/// exponential prior is taken to be a gamma with this `mean` and `variance`.
fn gamma_effect(prior: GammaLike, offset: f64, mean: f64, variance: f64) -> (f64, f64) {
    if prior.shape == 1.0 {
        return (0.0, mean);
    }
    let (shape, rate) = ((mean * mean / variance).max(1.0), mean / variance);
    let (new_shape, new_rate) = (shape - 1.0 + prior.shape, rate + (prior.rate - offset).max(0.0));
    let log_normaliser = |shape: f64, rate: f64| ln_gamma(shape) - shape * rate.ln();
    (log_normaliser(new_shape, new_rate) - log_normaliser(shape, rate), new_shape / new_rate)
}

/// As [`gamma_effect`], but taking the intensity to be log-normal. In the log intensity, the ratio
/// of the priors is a normal density times an exponential, once `c * lambda` is replaced by its
/// tangent.
fn log_normal_effect(prior: [f64; 2], offset: f64, mean: f64, variance: f64) -> (f64, f64) {
    let [meanlog, sdlog] = prior;
    let spread = (variance / (mean * mean)).ln_1p();
    let (centre, slope) = (mean.ln() - 0.5 * spread, offset * mean - 1.0);
    let (tilted, total) = (centre + slope * spread, spread + sdlog * sdlog);
    let of_exponential = offset * mean - centre + 0.5 * slope * slope * spread;
    let of_normal = -0.5 * ((tilted - meanlog).powi(2) / total + total.ln());
    let new_centre = tilted + (meanlog - tilted) * spread / total;
    (of_exponential + of_normal, (new_centre + 0.5 * spread * sdlog * sdlog / total).exp())
}

//! The smooth part of the log likelihood, with the intensity and the birth times integrated out.
//!
//! It is `-sum_k log(A_k + c)`, and a term for the intensity's prior if that is not exponential.
//! Each open area is replaced by its mean over all orders of birth: once a fraction f is born,
//! `A = sum_m a_m (1 - f prob)^m`, where `a_m` is the area under m discs.

use std::time::Instant;

use statrs::function::gamma::ln_gamma;

use crate::error::Result;
use crate::geometry::{open_area, Depths, Neighbours, Outline, Pattern, PatternDiscs, Window};
use crate::model::{GammaLike, Prior};
use crate::sampler::collapsed::offset;

/// Intervals of the radius, each of which costs one sweep of the discs.
const RADIUS_STEPS: usize = 24;
/// Intervals of `prob`, which narrow towards 1.
const PROB_STEPS: usize = 128;

fn prob_at(node: f64) -> f64 {
    1.0 - (1.0 - node / PROB_STEPS as f64).powi(2)
}

/// The surface at one radius.
struct Knot {
    levels: Vec<f64>,
    /// About the posterior mean of the intensity if deletion is certain.
    hardcore_intensity: f64,
}

pub struct Surface {
    pub range: [f64; 2],
    /// From the largest radius down, so that the lists of neighbours are built once.
    knots: Vec<Knot>,
    neighbours: Neighbours,
}

impl Surface {
    pub fn new(range: [f64; 2]) -> Self {
        Self { range, knots: Vec::new(), neighbours: Neighbours::default() }
    }

    /// Adds knots until the deadline has passed, and says whether all are there.
    pub fn survey(&mut self, pattern: &Pattern, prior: &Prior, deadline: Instant) -> Result<bool> {
        let mut outline = Outline::default();
        while self.knots.len() <= RADIUS_STEPS {
            let radii = vec![self.radius_at(self.knots.len()); pattern.len()];
            let discs = PatternDiscs::new(pattern, &mut self.neighbours, &radii)?;
            self.knots.push(knot(&Depths::new(&discs, &mut outline), pattern, prior));
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(self.knots.len() > RADIUS_STEPS)
    }

    pub fn hardcore_intensity(&self) -> f64 {
        self.knots[0].hardcore_intensity
    }

    fn radius_at(&self, knot: usize) -> f64 {
        let [low, high] = self.range;
        high - (high - low) * knot as f64 / RADIUS_STEPS as f64
    }

    /// The surface as a function of `prob`. It is nearly linear in that and in the squared radius.
    pub fn at(&self, radius: f64) -> impl Fn(f64) -> f64 + '_ {
        let [low, high] = self.range;
        let position = RADIUS_STEPS as f64 * (high - radius) / (high - low);
        let knot = (position as usize).min(RADIUS_STEPS - 1);
        let [above, below] = [knot, knot + 1].map(|knot| self.radius_at(knot).powi(2));
        let across = fraction(radius * radius, above, below);
        move |prob| {
            let node =
                ((PROB_STEPS as f64 * (1.0 - (1.0 - prob).sqrt())) as usize).min(PROB_STEPS - 1);
            let along = fraction(prob, prob_at(node as f64), prob_at(node as f64 + 1.0));
            let [above, below] = [knot, knot + 1].map(|knot| {
                let levels = &self.knots[knot].levels;
                levels[node] + along * (levels[node + 1] - levels[node])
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

fn knot(depths: &Depths, pattern: &Pattern, prior: &Prior) -> Knot {
    let area = pattern.window.volume();
    let (offset, gaps) = (offset(prior, area), (pattern.len() + 1) as f64);
    // The terms depend on `f * prob` alone, so one running integral serves every `prob`.
    let terms = |thinning: f64| {
        let inverse = 1.0 / (open_area(&depths.0, thinning) + offset);
        [((area + offset) * inverse).ln(), inverse, inverse * inverse]
    };
    let mut knot = Knot { levels: Vec::new(), hardcore_intensity: 0.0 };
    let mut add_node = |means: [f64; 3]| {
        let [log_ratios, mean, variance] = means.map(|mean| gaps * mean);
        let (level, intensity) = prior_effect(prior.gamma_like(), offset, mean, variance);
        knot.levels.push(log_ratios + level);
        knot.hardcore_intensity = intensity;
    };
    add_node(terms(0.0));
    let mut integrals = [0.0; 3];
    for node in 0..PROB_STEPS {
        let [from, to] = [node, node + 1].map(|node| prob_at(node as f64));
        for (integral, term) in integrals.iter_mut().zip(terms(0.5 * (from + to))) {
            *integral += (to - from) * term;
        }
        add_node(integrals.map(|integral| integral / to));
    }
    knot
}

/// Under an exponential prior of rate c, the intensity has this mean and variance. Taking it to be
/// a gamma, gives the log Bayes factor of the real prior, up to a constant, and the mean under it.
fn prior_effect(prior: GammaLike, offset: f64, mean: f64, variance: f64) -> (f64, f64) {
    if prior.shape == 1.0 {
        return (0.0, mean);
    }
    let (shape, rate) = ((mean * mean / variance).max(1.0), mean / variance);
    let (new_shape, new_rate) = (shape - 1.0 + prior.shape, rate + (prior.rate - offset).max(0.0));
    let log_normaliser = |shape: f64, rate: f64| ln_gamma(shape) - shape * rate.ln();
    (log_normaliser(new_shape, new_rate) - log_normaliser(shape, rate), new_shape / new_rate)
}

//! A scan in any dimension, with the volume under each number of discs found by quadrature.
//!
//! The *scan* is an approximate posterior of the radius and `prob`, which is computed before the
//! chains run. It serves for starts and proposals. The *baseline* is `lambda`, the factor that
//! scales the intensity.

use super::posterior::RadiusPosterior;
use super::range::RadiusRange;
use super::surface::{Surface, SurfaceSection};
use crate::area::sample_depths;
use crate::base::error::Result;
use crate::geometry::{Neighbours, Pattern, Window};
use crate::model::{Disc, DiscPrior, Family, Intensity, Model, Prior};

/// The most patterns to scan, since the scan keeps 70 kB for each pattern.
const MAX_PATTERNS: usize = 1000;
const RADIUS_STEPS: usize = 64;
/// The nodes of the quadrature per point. There are fewer if the nodes together would find more
/// neighbours than the [`BUDGET`].
const NODES: f64 = 512.0;
const BUDGET: f64 = 4e7;
/// The most pairs to list, and the most neighbours of a point.
const MAX_PAIRS: f64 = 4e6;
const MAX_NEIGHBOURS: f64 = 100.0;

pub struct SampledScan {
    pub posterior: RadiusPosterior,
    /// Whether the scan is of other points than the chain's, as under an imperfect record.
    pub is_rough: bool,
    /// The approximate posterior mean of each pattern's log baseline, as a function of the disc.
    log_baselines: Vec<Surface>,
}

impl SampledScan {
    pub fn into_rough(self) -> Self {
        Self { is_rough: true, ..self }
    }

    /// Returns None unless the patterns share one disc whose radius is free and affordable, and
    /// have constant intensities and latent birth times.
    pub fn new<const D: usize>(model: &Model<D>) -> Result<Option<Self>> {
        let plain = model.each_type().map(|model| match model.intensity {
            Intensity::Constant(prior) if model.births.is_none() => Some((&model.pattern, prior)),
            _ => None,
        });
        let suits = model.kernel.is_one_disc()
            && model.prior.disc_prior().radius.is_free()
            && model.population.is_none()
            && !model.in_order
            && model.patterns.len() <= MAX_PATTERNS;
        let Some(patterns) = plain.collect::<Option<Vec<_>>>().filter(|_| suits) else {
            return Ok(None);
        };
        // A kernel with decay is scanned as the disc without decay that deletes as often.
        let any_prob =
            Prior { family: Family::Uniform { min: 0.0, max: 1.0 }, lower: 0.0, upper: 1.0 };
        let prior = model.prior.disc_prior();
        let prior =
            &DiscPrior { prob: if model.may_decay() { any_prob } else { prior.prob }, ..prior };
        let count: usize = patterns.iter().map(|(pattern, _)| pattern.len()).sum();
        let most_neighbours = MAX_NEIGHBOURS.min(MAX_PAIRS / count as f64);
        let largest = |pattern: &Pattern<D>, wanted: f64| {
            pattern.largest_affordable(wanted, &|radius| {
                pattern.crowding(radius, 3) <= most_neighbours
            })
        };
        let Some(range) =
            RadiusRange::new(patterns.iter().map(|&(pattern, _)| pattern), prior, largest)?.scan
        else {
            return Ok(None);
        };

        let axes = patterns[0].0.window.frame().axes();
        let mut knots: Vec<_> = (0..=RADIUS_STEPS).map(|_| SurfaceSection::default()).collect();
        let (mut log_baselines, mut pairs) = (Vec::new(), Vec::new());
        for (pattern, baseline_prior) in &patterns {
            let cost = (count + patterns.len()) as f64 * (4.0 + pattern.crowding(range[1], 3));
            let nodes = NODES.min(BUDGET / cost) * (pattern.len() + 1) as f64;
            let depths = sample_depths(pattern, range, RADIUS_STEPS, nodes as usize + 64);
            let add = |(knot, depths): (&mut SurfaceSection, _)| {
                knot.add(depths, pattern.len(), baseline_prior)
            };
            let baseline_knots = knots.iter_mut().zip(&depths).map(add).collect();
            log_baselines.push(Surface::new(range, axes, baseline_knots));
            pairs.extend_from_slice(Neighbours::default().pair_distances(pattern, range[1])?);
        }
        pairs.sort_by(f64::total_cmp);
        let posterior =
            RadiusPosterior::new(&Surface::new(range, axes, knots), prior, &pairs, count);
        Ok(Some(Self { is_rough: false, posterior, log_baselines }))
    }

    /// About the posterior mean of each pattern's log baseline, given the kernel.
    pub fn log_baselines(&self, Disc { radius, prob }: Disc) -> impl Iterator<Item = f64> + '_ {
        self.log_baselines.iter().map(move |surface| surface.at(radius)(prob))
    }
}

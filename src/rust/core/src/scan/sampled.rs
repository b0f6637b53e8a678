//! A scan in any dimension. Quadrature finds its `depths`: the volume of the window that is covered
//! by exactly 0, 1, 2, ... of the points' discs.
//!
//! The *scan* is an approximate posterior of a disc's radius and `prob`, its probability of
//! deletion, which is computed before the chains run. It serves for starts and proposals. A
//! `Surface` is a smooth function of the two on a grid, with a `SurfaceSection` for each radius.
//! The *baseline* is `lambda`, the constant intensity of the events before deletion.

use super::posterior::RadiusPosterior;
use super::range::RadiusRange;
use super::surface::{Surface, SurfaceSection};
use crate::area::sample_depths;
use crate::base::error::Result;
use crate::geometry::{Neighbours, Pattern, Window};
use crate::model::{Disc, DiscPrior, Family, Intensity, Model, Prior};

/// The most patterns to scan, since the scan keeps 70 kB for each pattern.
const MAX_PATTERNS: usize = 1000;
/// The number of equal intervals into which the grid cuts the range of radii.
const RADIUS_STEPS: usize = 64;
/// The number of nodes of the quadrature per point, unless that would exceed the [`BUDGET`].
const NODES: f64 = 512.0;
/// About the most neighbours that all the nodes together may have to visit.
const BUDGET: f64 = 4e7;
/// About the most pairs of points to list, which limits the radii that are scanned.
const MAX_PAIRS: f64 = 4e6;
/// About the most neighbours that a point may have within a radius that is scanned.
const MAX_NEIGHBOURS: f64 = 100.0;

pub struct SampledScan {
    pub posterior: RadiusPosterior,
    /// Whether the scan is of other points than the chain's, as when errors in the data make the
    /// true points latent.
    pub is_rough: bool,
    /// The log of each pattern's approximate posterior mean baseline, as a function of the disc.
    log_baselines: Vec<Surface>,
}

impl SampledScan {
    /// The same scan, marked as being of other points than the chain's.
    pub fn into_rough(self) -> Self {
        Self { is_rough: true, ..self }
    }

    /// Makes the scan. Returns None unless the patterns share one disc with no hard core inside it,
    /// whose radius is not fixed and can be small enough for the limits above, and have constant
    /// intensities and latent birth times. Also returns None for too many patterns, or for events
    /// that are born in order along a line.
    pub fn new<const D: usize>(model: &Model<D>) -> Result<Option<Self>> {
        let patterns_with_priors = model.each_type().map(|model| match model.intensity {
            Intensity::Constant(prior) if model.births.is_none() => Some((&model.pattern, prior)),
            _ => None,
        });
        let suits = model.kernel.is_one_disc()
            && model.prior.disc_prior().radius.is_free()
            && model.population.is_none()
            && !model.in_order
            && model.patterns.len() <= MAX_PATTERNS;
        let Some(patterns) = patterns_with_priors.collect::<Option<Vec<_>>>().filter(|_| suits)
        else {
            return Ok(None);
        };
        // A kernel whose repulsion decays with age is scanned as the disc without decay that
        // deletes as often, so the prior of its `prob` does not apply.
        let any_prob =
            Prior { family: Family::Uniform { min: 0.0, max: 1.0 }, lower: 0.0, upper: 1.0 };
        let prior = model.prior.disc_prior();
        let prior =
            &DiscPrior { prob: if model.may_decay() { any_prob } else { prior.prob }, ..prior };
        let count: usize = patterns.iter().map(|(pattern, _)| pattern.len()).sum();
        let most_neighbours = MAX_NEIGHBOURS.min(MAX_PAIRS / count as f64);
        // `crowding(radius, 3)` is the cube root of the mean cubed number of a point's neighbours,
        // which gives weight to dense clusters.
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
        let mut sections: Vec<_> = (0..=RADIUS_STEPS).map(|_| SurfaceSection::default()).collect();
        let (mut log_baselines, mut distances) = (Vec::new(), Vec::new());
        for (pattern, baseline_prior) in &patterns {
            let cost = (count + patterns.len()) as f64 * (4.0 + pattern.crowding(range[1], 3));
            let nodes = NODES.min(BUDGET / cost) * (pattern.len() + 1) as f64;
            let depths = sample_depths(pattern, range, RADIUS_STEPS, nodes as usize + 64);
            // Adding a pattern to a section of the log likelihood returns a section of its log
            // baseline.
            let add = |(section, depths): (&mut SurfaceSection, _)| {
                section.add(depths, pattern.len(), baseline_prior)
            };
            let baseline_sections = sections.iter_mut().zip(&depths).map(add).collect();
            log_baselines.push(Surface::new(range, axes, baseline_sections));
            distances.extend_from_slice(Neighbours::default().pair_distances(pattern, range[1])?);
        }
        distances.sort_by(f64::total_cmp);
        let posterior =
            RadiusPosterior::new(&Surface::new(range, axes, sections), prior, &distances, count);
        Ok(Some(Self { is_rough: false, posterior, log_baselines }))
    }

    /// The log of each pattern's approximate posterior mean baseline, given the disc.
    pub fn log_baselines(&self, Disc { radius, prob }: Disc) -> impl Iterator<Item = f64> + '_ {
        self.log_baselines.iter().map(move |surface| surface.at(radius)(prob))
    }
}

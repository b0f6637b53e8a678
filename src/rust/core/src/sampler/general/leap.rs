//! Proposals that do not depend on the present kernel: a density estimate from a pilot run.
//!
//! Each level moves by as much as its regression on the kernel does in that run.

use super::exchange::{self, Move};
use super::{KernelModel, KernelPrior};
use crate::error::Result;
use crate::model::Kernel;
use crate::random::{normal, uniform};
use crate::sampler::member::Member;
use crate::sampler::Site;

/// In standard deviations. The likelihood is roughest in the radius.
const BANDWIDTHS: [f64; 2] = [0.15, 0.4];
/// The share of proposals that are wider, and by how much.
const WIDE: [f64; 2] = [0.15, 4.0];

pub struct Leaps {
    centres: Vec<[f64; 3]>,
    /// For each site, the log level at each centre.
    levels: Vec<Vec<f64>>,
    /// Zero for a fixed parameter.
    widths: [f64; 3],
}

impl Leaps {
    /// None without a pilot run in which the sites shared a kernel and every free parameter moved.
    pub fn new<K: Kernel, const D: usize>(
        sites: &[Site<D>],
        model: &KernelModel<K>,
    ) -> Option<Self> {
        let pilots = sites.iter().map(|site| site.band.as_ref().map(|band| &band.pilot));
        let pilots: Vec<_> = pilots.collect::<Option<_>>()?;
        let centres: Vec<_> =
            pilots[0].kernels.iter().map(|&kernel| model.prior.coordinates(kernel)).collect();
        let count = centres.len() as f64;
        let widths: [f64; 3] = std::array::from_fn(|k| {
            let mean = centres.iter().map(|centre| centre[k]).sum::<f64>() / count;
            let squares: f64 = centres.iter().map(|centre| (centre[k] - mean).powi(2)).sum();
            BANDWIDTHS[usize::from(k != K::SIZE)] * (squares / count).sqrt()
        });
        let sound =
            (0..3).all(|k| widths[k].is_finite() && (widths[k] > 1e-12) == model.prior.is_free(k));
        let alike = pilots.iter().all(|pilot| pilot.levels.len() == centres.len());
        let levels = pilots.iter().map(|pilot| pilot.levels.iter().map(|x| x.ln()).collect());
        (sound && alike && model.population.is_none() && widths != [0.0; 3]).then(|| Self {
            levels: levels.collect(),
            centres,
            widths,
        })
    }

    pub fn leap<K: Kernel, const D: usize>(
        &self,
        members: &mut [Member<K, D>],
        prior: &KernelPrior,
    ) -> Result<()> {
        let state = &mut *members[0].state;
        let (from, rng) = (prior.coordinates(state.kernel.parameters()), &mut state.rng);
        let centre = self.centres[(uniform(rng) * self.centres.len() as f64) as usize];
        let scale = if uniform(rng) < WIDE[0] { WIDE[1] } else { 1.0 };
        let to = std::array::from_fn(|k| centre[k] + scale * self.widths[k] * normal(rng));
        let [(before, old), (after, new)] = [from, to].map(|place| self.at(place));
        let rises = new.iter().zip(old).map(|(new, old)| new - old).collect();
        let step = Move::shifted(members, prior, std::array::from_fn(|k| to[k] - from[k]), rises);
        let log_ratio = step.log_ratio + (before / after).ln();
        exchange::attempt(members, Move { log_ratio, far: true, ..step }).map(drop)
    }

    /// The density, up to a constant, and the mean log level of each site.
    fn at(&self, place: [f64; 3]) -> (f64, Vec<f64>) {
        let free = || (0..3).filter(|&k| self.widths[k] > 0.0);
        let wide = WIDE[0] / (1.0 - WIDE[0]) / WIDE[1].powi(free().count() as i32);
        let weigh = |centre: &[f64; 3]| {
            let square: f64 =
                free().map(|k| ((place[k] - centre[k]) / self.widths[k]).powi(2)).sum();
            (-0.5 * square).exp() + wide * (-0.5 * square / WIDE[1].powi(2)).exp()
        };
        let weights: Vec<f64> = self.centres.iter().map(weigh).collect();
        let density: f64 = weights.iter().sum();
        let mean = |levels: &Vec<f64>| crate::numeric::dot(&weights, levels) / density;
        (density, self.levels.iter().map(mean).collect())
    }
}

//! All that a chain needs to go on.

use super::{open, Site};
use crate::error::{ensure, Result};
use crate::model::Kernel;
use crate::random::{uniform, Rng};

/// The state at one site.
#[derive(Clone, Debug)]
pub struct State<K> {
    /// The level of the primary intensity.
    pub lambda: f64,
    /// The coordinates of its shape; none if it is constant.
    pub field: Vec<f64>,
    pub kernel: K,
    /// The birth time of each observed point, between 0 and 1.
    pub times: Vec<f64>,
    /// The radius of each observed point, even if all are the same.
    pub radii: Vec<f64>,
    /// The survivors beyond an open edge, end to end: the place, birth time and radius of each.
    pub unseen: Vec<f64>,
    pub n_thinned: f64,
    /// Learnt in warm-up: a correction to the proposal of the radius or its limits.
    pub tuning: f64,
    /// Learnt in warm-up: the log of the step of the field's Hamiltonian updates.
    pub log_step: f64,
    /// Learnt in warm-up: the shape of the general sampler's random walk.
    pub walk: Vec<f64>,
    /// An update of several sites uses the first one's.
    pub rng: Rng,
}

#[derive(Clone, Debug)]
pub struct Joint<K> {
    pub sites: Vec<State<K>>,
    /// The mean and the standard deviation of the sites' log radii, if each has its own.
    pub population: [f64; 2],
    /// How many iterations led here, warm-up included.
    pub iteration: u64,
}

/// A site's generator, and any starting values that the user chose.
#[derive(Clone, Debug)]
pub struct Init {
    pub lambda: Option<f64>,
    pub kernel: [Option<f64>; 3],
    /// The standard deviation and the lengthscale of a Gaussian process.
    pub field: [Option<f64>; 2],
    pub rng: Rng,
}

impl Init {
    pub fn dispersed(rng: Rng) -> Self {
        Self { lambda: None, kernel: [None; 3], field: [None; 2], rng }
    }

    pub(super) fn has_intensity(&self) -> bool {
        self.lambda.is_some() || self.field.iter().any(Option::is_some)
    }
}

pub(super) const DAMAGED: &str =
    "The state of a chain is damaged, or belongs to other data. Fit the model again.";

impl<K: Kernel> State<K> {
    /// Uniform birth times, every radius at the kernel's reach, and a constant intensity.
    pub(super) fn new(count: usize, lambda: f64, kernel: K, mut rng: Rng) -> Self {
        Self {
            lambda,
            field: Vec::new(),
            times: (0..count).map(|_| uniform(&mut rng)).collect(),
            radii: vec![kernel.reach(); count],
            kernel,
            unseen: Vec::new(),
            n_thinned: 0.0,
            tuning: 0.0,
            log_step: -2.0,
            walk: Vec::new(),
            rng,
        }
    }

    /// The level, the kernel's parameters and the number of thinned events.
    pub fn values(&self) -> [f64; 5] {
        let [first, second, third] = self.kernel.parameters();
        [self.lambda, first, second, third, self.n_thinned]
    }

    /// Fails unless this could be the state of the site.
    pub fn check<const D: usize>(&self, site: &Site<D>) -> Result<()> {
        let (count, reach) = (site.pattern.len(), self.kernel.reach());
        let smallest = if K::OWN_RADII { 0.0 } else { reach };
        ensure(
            self.kernel.is_valid()
                && self.lambda > 0.0
                && (self.lambda + self.tuning + self.log_step + self.n_thinned).is_finite()
                && self.n_thinned >= 0.0
                && self.walk.iter().all(|x| x.is_finite())
                && site.intensity.admits::<D>(&self.field, count)
                && open::admits(site, self)
                && (self.times.len(), self.radii.len()) == (count, count)
                && self.times.iter().all(|time| (0.0..=1.0).contains(time))
                && self.radii.iter().all(|radius| (smallest..=reach).contains(radius)),
            DAMAGED,
        )
    }
}

impl<K: Kernel> Joint<K> {
    pub fn check<const D: usize>(&self, sites: &[Site<D>]) -> Result<()> {
        let [mean, sd] = self.population;
        ensure(self.sites.len() == sites.len() && sd > 0.0 && (mean + sd).is_finite(), DAMAGED)?;
        self.sites.iter().zip(sites).try_for_each(|(state, site)| state.check(site))
    }
}

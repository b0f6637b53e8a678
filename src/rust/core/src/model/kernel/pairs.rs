//! A table of kernels: one for each pair of types, whose radius and probability may vary with
//! properties of the older point.
//!
//! The first of its values multiplies every radius, and is what hierarchical pooling lets vary. Each
//! kernel then has the values of its family, which start with a radius, a probability and a decay,
//! and the coordinates of any coefficients.

use std::ops::Range;

use super::profile::{guess_shaped, Profile, CORE, DECAY, PROB};
use super::shadow::{Shadow, Survivor};
use super::varying::Varying;
use crate::base::error::{ensure, Result};
use crate::base::numeric::{logistic, logit};

/// The kernel of one pair of types, or of several that are pooled.
pub struct PairKernel {
    /// Where its values lie among the table's.
    pub values: Range<usize>,
    /// How many of them come before the coordinates.
    pub plain: usize,
    pub profile: Option<Profile>,
    /// See [`Shadow::is_renewal`].
    pub is_renewal: bool,
    /// What is added to the log of the radius, and to the logit of the probability.
    pub varying_radius: Option<Varying>,
    pub varying_prob: Option<Varying>,
    /// Of the points that it acts on, which sets its starting values.
    pub spacing: f64,
}

/// A shift of some values that changes all the radii of each pattern by one factor.
pub struct Recentring {
    /// Those that shift, on the log scale if they are radii.
    pub values: Vec<usize>,
    /// For each pattern, the change in the log radii to a unit of the shift.
    pub effects: Vec<f64>,
}

pub struct Table {
    pub types: usize,
    /// By older type and then younger, the index of its kernel, if it deletes at all.
    index: Vec<Option<usize>>,
    pub kernels: Vec<PairKernel>,
    pub recentrings: Vec<Recentring>,
}

impl PairKernel {
    /// The radius before the table's factor, as a function of a survivor's terms.
    #[inline]
    pub fn radius(&self, values: &[f64]) -> impl Fn(&[f64]) -> f64 + '_ {
        let radius = values[self.values.start];
        let predictor = self.varying_radius.as_ref().map(|varying| varying.predictor(values));
        move |terms| predictor.as_ref().map_or(radius, |at| radius * at(terms).exp())
    }

    /// The probability, likewise.
    #[inline]
    pub fn prob(&self, values: &[f64]) -> impl Fn(&[f64]) -> f64 + '_ {
        let prob = values[self.values.start + PROB];
        let predictor = self.varying_prob.as_ref().map(|own| (logit(prob), own.predictor(values)));
        move |terms| predictor.as_ref().map_or(prob, |(base, at)| logistic(base + at(terms)))
    }

    /// Whether the radius or the core depends on one of the values.
    pub fn sets_radius(&self, value: usize) -> bool {
        let varies_with = |varying: &Varying| varying.coordinates().contains(&value);
        value == self.values.start
            || Some(value) == self.core()
            || self.varying_radius.as_ref().is_some_and(varies_with)
    }

    /// The place of its core among the table's values, if it has one.
    #[inline]
    pub fn core(&self) -> Option<usize> {
        (self.plain > CORE).then_some(self.values.start + CORE)
    }

    fn varying(&self) -> impl Iterator<Item = &Varying> {
        self.varying_radius.iter().chain(&self.varying_prob)
    }

    pub fn varies(&self) -> bool {
        self.varying().next().is_some()
    }

    /// Of its coefficients.
    pub fn log_prior(&self, values: &[f64]) -> f64 {
        self.varying().map(|term| term.log_prior(values)).sum()
    }
}

impl Table {
    pub fn new(
        index: Vec<Option<usize>>,
        kernels: Vec<PairKernel>,
        recentrings: Vec<Recentring>,
    ) -> Result<Self> {
        let types = (index.len() as f64).sqrt() as usize;
        let table = Self { types, index, kernels, recentrings };
        let is_sound = |kernel: &PairKernel| {
            let Range { start, end } = kernel.values;
            let is_own = |term: &Varying| term.coordinates().end <= end;
            let has_room = kernel.plain >= CORE && start + kernel.plain <= end;
            start > 0 && has_room && end <= table.count() && kernel.varying().all(is_own)
        };
        let mut shifted = table.recentrings.iter().flat_map(|shift| &shift.values);
        let sound = types > 0
            && types * types == table.index.len()
            && table.index.iter().flatten().all(|&pair| pair < table.kernels.len())
            // An unseen survivor is known by its shadows, so each type must cast some.
            && (0..types).all(|kind| table.pair(kind, kind).is_some())
            && table.kernels.iter().all(is_sound)
            && shifted.all(|&value| value < table.count());
        ensure(sound, "The table of kernels is damaged. Fit the model again.")?;
        Ok(table)
    }

    /// The number of its values.
    pub fn count(&self) -> usize {
        self.kernels.last().map_or(1, |kernel| kernel.values.end)
    }

    /// The number of terms that a survivor needs.
    pub fn terms(&self) -> usize {
        let varying = self.kernels.iter().flat_map(PairKernel::varying);
        varying.map(|term| term.columns().end).max().unwrap_or(0)
    }

    #[inline]
    pub fn pair(&self, older: usize, younger: usize) -> Option<usize> {
        self.index[older * self.types + younger]
    }

    /// The older and the younger types that one of the kernels serves.
    pub fn served(&self, pair: usize) -> impl Iterator<Item = [usize; 2]> + '_ {
        let all = (0..self.index.len()).filter(move |&cell| self.index[cell] == Some(pair));
        all.map(|cell| [cell / self.types, cell % self.types])
    }

    pub(super) fn cores(&self) -> impl Iterator<Item = (usize, Option<usize>)> + '_ {
        let within = |pair: usize| self.served(pair).find(|[a, b]| a == b).map(|[kind, _]| kind);
        self.kernels
            .iter()
            .zip(0..)
            .filter_map(move |(own, pair)| Some((own.core()?, within(pair))))
    }

    /// Whether one of the values bears on the deletion of a type.
    pub fn bears_on(&self, value: usize, younger: usize) -> bool {
        let mut pairs = (0..self.types).filter_map(|older| self.pair(older, younger));
        value == 0 || pairs.any(|pair| self.kernels[pair].values.contains(&value))
    }

    /// Whether the probability that its close pairs survive is the same for any way in which the
    /// births of one type fall among those of another.
    pub fn ignores_interleaving(&self, pair: usize) -> bool {
        let is_constant = !self.kernels[pair].varies();
        self.served(pair).all(|[a, b]| a == b || (is_constant && self.pair(b, a) == Some(pair)))
    }

    /// Whether that probability is the same for any order at all.
    pub fn ignores_order(&self) -> bool {
        (0..self.kernels.len())
            .all(|pair| !self.kernels[pair].varies() && self.ignores_interleaving(pair))
    }

    #[inline]
    pub(super) fn shadow(&self, values: &[f64], older: &Survivor, younger: usize) -> Shadow {
        self.pair(older.kind, younger).map_or(Shadow::default(), |pair| {
            let kernel = &self.kernels[pair];
            let (radius, prob) =
                (kernel.radius(values)(older.terms), kernel.prob(values)(older.terms));
            let profile = &kernel.profile;
            let reach = values[0] * radius * profile.as_ref().map_or(1.0, Profile::support);
            let (decay, core) =
                (values[kernel.values.start + DECAY], kernel.core().map_or(0.0, |k| values[k]));
            let mut shadow = Shadow::new([reach, prob, decay, core], profile.as_ref());
            (shadow.is_renewal, shadow.pair) = (kernel.is_renewal, pair);
            shadow
        })
    }

    pub(super) fn is_flat(&self, values: &[f64], counts_cores: bool) -> bool {
        let is_flat = |own: &PairKernel| {
            let has_core = counts_cores && own.core().is_some();
            own.profile.is_none() && values[own.values.start + DECAY] == 0.0 && !has_core
        };
        self.kernels.iter().all(is_flat)
    }

    /// Starting values, with the radii shrunk by `scale`, from a uniform number for each.
    pub(super) fn guess(&self, scale: f64, shares: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = shares.iter().map(|share| 0.3 * scale * (share - 0.5)).collect();
        values[0] = values[0].exp();
        for PairKernel { values: own, plain, profile, varying_radius, spacing, .. } in &self.kernels
        {
            let own = own.start..own.start + plain;
            let guess = guess_shaped(scale * spacing, &shares[own.clone()], profile.as_ref());
            values[own].copy_from_slice(&guess);
            if let Some(intercept) = varying_radius.as_ref().and_then(Varying::intercept) {
                values[intercept] += scale.ln();
            }
        }
        values
    }
}

//! A reparametrisation in which the birth times and the baselines change to suit a move of the
//! kernel, which they would otherwise pin. What stays fixed in the move is said to be *held*.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity. A type's *free area* is
//! the integral over the window of the probability that a new event of that type would survive,
//! weighted by the intensity relative to its baseline. `A_k` is that area after k births, and the
//! *exposure* V is its integral over time. Wherever a method takes `areas`, these are `A_0` to
//! `A_n` for each type, as the n points of all types are born in the held order.
//!
//! Three things are held:
//!
//! - the order of birth;
//! - the [`Gaps`] between successive births, each multiplied by its *rate* `B_k` and taken as a
//!   *fraction* of the sum. With one type, `B_k` is `A_k` plus an *offset*, the rate of an
//!   exponential distribution that stands in for the baseline's prior;
//! - each type's [`HeldBaseline`], which is `lambda (V + b)`, where b is the rate of a gamma
//!   distribution that resembles that prior.
//!
//! The free areas under a kernel turn these coordinates into times and baselines. A caller may pass
//! approximate areas, if it then corrects the density by the true exposure.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::{smallvec, SmallVec};

use super::gaps::Gaps;
use crate::base::numeric::dot;
use crate::base::random::{between, exponential, gamma, normal, uniform, Rng};
use crate::state::View;
use crate::update::intensity::{HeldBaseline, ImpliedBaseline};

/// The number of fixed-point steps that estimate the baselines from the areas, when the types are
/// held together.
const BASELINE_STEPS: usize = 4;

/// Where the areas are approximate, the probability that a move multiplies the last gaps by a
/// common factor, and does not draw them afresh.
const STRETCH_PROBABILITY: f64 = 0.3;

/// Which points keep their order among themselves. Each such set of points is a *sequence*, with
/// gaps of its own.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Holding {
    /// Each type is a sequence, so that one type can grow crowded while another does not. A type's
    /// rates come from the areas that it would have if the births of all types interleaved evenly.
    #[default]
    Apart,
    /// All the points are one sequence, which suits a kernel under which the observed points'
    /// survival depends on how the types interleave. The rates are the sum of the types' areas,
    /// each weighted by an estimate of its baseline.
    Together,
    /// All the points keep their times, as they must if those were observed.
    FixedTimes,
}

/// The baselines and the density that follow from the held coordinates under some free areas.
#[derive(Clone, Default)]
pub struct ImpliedValues {
    /// The log density of the held coordinates, without the probability that no observed point
    /// deletes another.
    pub log_density: f64,
    /// For each type, its baseline, its exposure and its term in the log density.
    pub baselines: SmallVec<[ImpliedBaseline; 2]>,
}

/// The held coordinates of one pattern. The points are numbered through all the types in turn.
#[derive(Clone, Default)]
pub struct HeldOrder {
    holding: Holding,
    /// The gaps of each sequence: of each type if the types are apart, and otherwise of all the
    /// points.
    pub(super) gaps: Vec<Gaps>,
    pub(super) baselines: Vec<HeldBaseline>,
    /// For each type, the index after that of its last point.
    ends: Vec<usize>,
    /// The indices of all the points, oldest first. Types that are apart interleave evenly.
    pub order: Vec<u32>,
}

/// The rates `B_k` of one sequence's gaps, as some areas and an offset to add to each.
type Rates<'a> = (Cow<'a, [f64]>, f64);

impl HeldOrder {
    /// Sets up the sequences of a pattern, and holds the order of its birth `times`. [`Self::take`]
    /// must follow.
    pub fn sort<const D: usize>(&mut self, types: &[View<D>], times: &[f64], holding: Holding) {
        self.holding = holding;
        self.baselines.clear();
        self.ends.clear();
        for view in types {
            self.baselines.push(HeldBaseline::new(view));
            self.ends.push(self.ends.last().unwrap_or(&0) + view.pattern.len());
        }
        let sequences = if holding == Holding::Apart { types.len() } else { 1 };
        self.gaps.resize_with(sequences, Gaps::default);
        self.reorder(times);
    }

    /// Holds the order of other times instead. The fractions stay, so that the k-th gap of a
    /// sequence is still its k-th.
    pub fn reorder(&mut self, times: &[f64]) {
        self.order.clear();
        let mut paces = Vec::new();
        for sequence in 0..self.gaps.len() {
            let points = self.points_of(sequence);
            self.gaps[sequence].sort(&times[points.clone()]);
            let order = self.gaps[sequence].order().map(|point| (points.start + point) as u32);
            if self.gaps.len() == 1 {
                return self.order.extend(order);
            }
            // The types are merged by each point's relative rank within its own type.
            let pace = |rank: usize| (rank as f64 + 0.5) / points.len() as f64;
            paces.extend(order.enumerate().map(|(rank, point)| (pace(rank).to_bits(), point)));
        }
        paces.sort();
        self.order.extend(paces.into_iter().map(|(_, point)| point));
    }

    /// The indices of the types in a sequence.
    fn types_of(&self, sequence: usize) -> Range<usize> {
        if self.gaps.len() == 1 {
            0..self.ends.len()
        } else {
            sequence..sequence + 1
        }
    }

    /// The index of a type's first point.
    fn start_of(&self, type_index: usize) -> usize {
        type_index.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    fn points_of(&self, sequence: usize) -> Range<usize> {
        let types = self.types_of(sequence);
        self.start_of(types.start)..self.start_of(types.end)
    }

    /// Computes and holds the coordinates of the times that were last sorted, and of the present
    /// baselines. Returns the values that these coordinates imply under the same areas.
    pub fn take<const D: usize>(&mut self, types: &[View<D>], areas: &[&[f64]]) -> ImpliedValues {
        let rates = self.rates(areas);
        self.gaps
            .iter_mut()
            .zip(&rates)
            .for_each(|(gaps, (rate, offset))| gaps.hold(rate, *offset));
        let (log_jacobian, exposures) = self.measure(areas, &rates);
        for ((baseline, view), &exposure) in self.baselines.iter_mut().zip(types).zip(&exposures) {
            baseline.hold(view.state.lambda, exposure);
        }
        self.weigh(log_jacobian, &exposures)
    }

    /// Returns the baselines and the density that the held coordinates imply under some areas. Also
    /// writes the implied birth `times`, if asked and unless the times are fixed.
    pub fn follow(&self, areas: &[&[f64]], times: Option<&mut [f64]>) -> ImpliedValues {
        let rates = self.rates(areas);
        if let Some(times) = times.filter(|_| self.holding != Holding::FixedTimes) {
            for (sequence, (gaps, (rate, offset))) in self.gaps.iter().zip(&rates).enumerate() {
                gaps.write_times(rate, *offset, &mut times[self.points_of(sequence)]);
            }
        }
        let (log_jacobian, exposures) = self.measure(areas, &rates);
        self.weigh(log_jacobian, &exposures)
    }

    /// Finds each type's baseline from its exposure, and adds the types' terms to the log Jacobian.
    fn weigh(&self, log_jacobian: f64, exposures: &[f64]) -> ImpliedValues {
        let baselines: SmallVec<[ImpliedBaseline; 2]> =
            self.baselines.iter().zip(exposures).map(|(baseline, &v)| baseline.weigh(v)).collect();
        let of_baselines: f64 = baselines.iter().map(|baseline| baseline.log_density).sum();
        ImpliedValues { log_density: log_jacobian + of_baselines, baselines }
    }

    /// Whether each type's rates come from its own areas alone, as they also do with a single type.
    /// False if the times are fixed.
    fn is_apart(&self) -> bool {
        self.gaps.len() == self.ends.len() && self.holding != Holding::FixedTimes
    }

    /// The log Jacobian of the gaps, and the exposure of each type.
    fn measure(&self, areas: &[&[f64]], rates: &[Rates]) -> (f64, SmallVec<[f64; 2]>) {
        let weighed = self.gaps.iter().zip(rates).map(|(gaps, (rate, c))| gaps.weigh(rate, *c));
        let (mut log_jacobian, mut exposures) = (0.0, SmallVec::new());
        for (of_sequence, exposure) in weighed {
            log_jacobian += of_sequence;
            exposures.push(exposure);
        }
        if !self.is_apart() {
            let lengths = self.gaps[0].lengths(&rates[0].0);
            exposures = areas.iter().map(|areas| dot(areas, &lengths)).collect();
        }
        (log_jacobian, exposures)
    }

    /// The rates of each sequence under some areas, as [`Holding`] describes them. Fixed times get
    /// rates of one, so that the gaps never change.
    fn rates<'a>(&self, areas: &[&'a [f64]]) -> SmallVec<[Rates<'a>; 1]> {
        let (count, offset) =
            (self.order.len(), |type_index: usize| self.baselines[type_index].offset);
        if self.is_apart() && areas.len() == 1 {
            return smallvec![(Cow::Borrowed(areas[0]), offset(0))];
        }
        if self.is_apart() {
            // Each type takes its area just before each of its own births, and at the end.
            let mut rates = vec![Vec::new(); areas.len()];
            for (births, &point) in self.order.iter().enumerate() {
                let type_index = self.ends.partition_point(|&end| end <= point as usize);
                rates[type_index].push(areas[type_index][births]);
            }
            rates.iter_mut().zip(areas).for_each(|(rate, areas)| rate.push(areas[count]));
            return rates.into_iter().zip(0..).map(|(rate, k)| (rate.into(), offset(k))).collect();
        }
        // Each baseline is estimated as `(its type's count + 1) / (V + offset)`, with every gap at
        // its mean length. The mean lengths depend on the baselines in turn, so this is iterated.
        let mut rate = vec![1.0; count + 1];
        for _ in 0..if self.holding == Holding::Together { BASELINE_STEPS } else { 0 } {
            let gaps: Vec<f64> = rate.iter().map(|rate| 1.0 / rate).collect();
            let duration: f64 = gaps.iter().sum();
            rate.fill(0.0);
            for (type_index, areas) in areas.iter().enumerate() {
                let exposure = dot(areas, &gaps) / duration + offset(type_index);
                let baseline =
                    (self.ends[type_index] - self.start_of(type_index) + 1) as f64 / exposure;
                rate.iter_mut()
                    .zip(*areas)
                    .for_each(|(sum, a)| *sum += baseline * (a + offset(type_index)));
            }
        }
        smallvec![(rate.into(), 0.0)]
    }

    /// Changes the held coordinates of one sequence, as a Metropolis-Hastings proposal. Returns the
    /// log of the reverse over the forward proposal density, with any Jacobian. `is_rough` says
    /// that the areas are approximate.
    ///
    /// Usually a random number of the last gaps change, because those gaps determine the baselines.
    /// They are drawn afresh, or sometimes stretched if the areas are approximate. With fixed
    /// times, one held baseline takes a random-walk step instead. That step is also taken half the
    /// time if the areas are approximate, unless the sequence is one type with a *vague* prior: one
    /// that is not a point mass, and is worth fewer than 3 points plus a quarter of the type's.
    ///
    /// Scaled to the right sum, the fractions are the gaps' cumulative hazards, which are nearly
    /// independent exponentials. Where the priors are vague, that sum is the sum of the held
    /// `lambda (V + b)`, and those move with it. Otherwise the sum is drawn from its gamma
    /// distribution.
    pub fn propose_gaps(&mut self, sequence: usize, is_rough: bool, rng: &mut Rng) -> f64 {
        let (count, types) = ((self.points_of(sequence).len() + 1) as f64, self.types_of(sequence));
        let (gaps, baselines) = (&mut self.gaps[sequence], &mut self.baselines[types]);
        let is_vague = baselines.iter().all(HeldBaseline::is_vague);
        let is_coupled = is_rough && (baselines.len() > 1 || !is_vague);
        if self.holding == Holding::FixedTimes || (is_coupled && uniform(rng) < 0.5) {
            baselines[(uniform(rng) * baselines.len() as f64) as usize].walk(rng);
            return 0.0;
        }

        let sum = if is_vague {
            baselines.iter().map(|baseline| baseline.scaled).sum()
        } else {
            gamma(count, rng)
        };
        // The number of gaps that change is between one and all, and is mostly large.
        let last = (count + 1.0).powf(1.0 - uniform(rng).powi(2)).min(count).floor();
        let (new_sum, log_ratio) = if is_rough && uniform(rng) < STRETCH_PROBABILITY {
            let step = between(0.5, 2.0, rng) * normal(rng) / last.sqrt();
            (gaps.change_last(last as usize, sum, |hazard| hazard * step.exp()), last * step)
        } else {
            let new_sum = gaps.change_last(last as usize, sum, |_| exponential(rng));
            if !is_vague {
                return 0.0;
            }
            (new_sum, new_sum - sum)
        };
        baselines
            .iter_mut()
            .filter(|_| is_vague)
            .for_each(|baseline| baseline.scaled *= new_sum / sum);
        log_ratio - count * (new_sum / sum).ln()
    }

    /// The number of sequences.
    pub fn sequences(&self) -> usize {
        self.gaps.len()
    }
}

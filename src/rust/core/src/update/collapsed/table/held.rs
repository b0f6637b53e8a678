//! One pattern under a table of kernels, while orders of birth and scaled [`Gaps`] are held.
//!
//! With the types `Together`, the order of all the points is held, and each gap follows the sum of
//! the types' free areas, weighted by the levels that suit that order. But the order pins the ratios
//! of the levels. With the types `Apart`, each holds its own order and its own gaps. These follow the
//! areas that the type would have if all filled at one pace. Either way the areas only say where the
//! times go, and each exposure is then found at those times.

use std::ops::Range;
use std::rc::Rc;

use crate::area::FreeArea;
use crate::base::numeric::dot;
use crate::base::random::{accept, uniform, Rng};
use crate::model::Kernel;
use crate::state::{Configuration, View};
use crate::update::collapsed::gaps::Gaps;
use crate::update::intensity::{update_level_given_exposure, HeldLevel, Weight};

/// Steps of the iteration for the levels that suit an order.
const LEVEL_STEPS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Types {
    Together,
    Apart,
}

/// What the held coordinates come to under one kernel.
#[derive(Clone)]
pub struct Outcome<'a> {
    pub survivors: Configuration<'a>,
    /// For each type, its free areas along the held order, and whether its cells are new.
    areas: Vec<(Rc<[f64]>, bool)>,
    weights: Vec<Weight>,
    /// All but the escapes of the observed points.
    pub log_density: f64,
    /// The log probability of those, if holding the types apart can change it; or else zero.
    pub log_survival: f64,
}

pub struct HeldTypes<'a, 'b> {
    free_area: &'b mut dyn FreeArea,
    /// For all the points, or for each type.
    gaps: Vec<Gaps>,
    levels: Vec<HeldLevel>,
    /// Of all the points, oldest first.
    pub order: Vec<u32>,
    pub weighs_survival: bool,
    pub present: Outcome<'a>,
}

impl<'a, 'b> HeldTypes<'a, 'b> {
    pub fn new(types: &mut [View<'a>], free_area: &'b mut dyn FreeArea, held: Types) -> Self {
        let survivors = Configuration::of(types);
        free_area.lay(types, &survivors);
        let mut gaps = vec![Gaps::default(); if held == Types::Apart { types.len() } else { 1 }];
        let (groups, mut ranks) = (gaps.len(), Vec::new());
        for (group, gaps) in gaps.iter_mut().enumerate() {
            let points = points_of(&survivors, group, groups);
            gaps.sort(&survivors.times[points.clone()]);
            let share = |rank: usize| (rank as f64 + 0.5) / points.len() as f64;
            let own = gaps.order().enumerate();
            ranks.extend(own.map(|(rank, k)| (share(rank).to_bits(), (points.start + k) as u32)));
        }
        ranks.sort();
        let order: Vec<u32> = ranks.into_iter().map(|(_, point)| point).collect();
        let of_type = |kind: usize| {
            (free_area.along(kind, false, &survivors.survival(kind), &order).into(), false)
        };
        let areas = (0..types.len()).map(of_type).collect();
        let weighs_survival = groups > 1
            && survivors.kernel.table().is_some_and(|table| {
                !(0..table.kernels.len()).all(|pair| table.ignores_interleaving(pair))
            });
        let present =
            Outcome { survivors, areas, weights: Vec::new(), log_density: 0.0, log_survival: 0.0 };
        let levels = types.iter().map(HeldLevel::new).collect();
        let mut held = Self { free_area, gaps, levels, order, weighs_survival, present };
        let mut present = held.present.clone();
        let exposures = held.exposures(&mut present);
        let weight = |(view, exposure): (&View, f64)| Weight {
            lambda: view.state.lambda,
            exposure,
            log_density: 0.0,
        };
        present.weights = types.iter().zip(exposures).map(weight).collect();
        held.present = present;
        held
    }

    /// Draws any auxiliary rates, and takes the coordinates of the present state under them.
    pub fn hold(&mut self, rng: &mut Rng) {
        self.present.log_density = 0.0;
        for (level, weight) in self.levels.iter_mut().zip(&mut self.present.weights) {
            if level.has_auxiliary_rate() {
                level.draw_rate(*weight, rng);
            }
            level.hold(weight.lambda, weight.exposure);
            *weight = level.weigh(weight.exposure);
            self.present.log_density += weight.log_density;
        }
        let (rates, survivors) = (self.rates(&self.present), &self.present.survivors);
        for (group, (gaps, rate)) in self.gaps.iter_mut().zip(&rates).enumerate() {
            gaps.retime(&survivors.times[points_of(survivors, group, rates.len())]);
            gaps.hold(rate, 0.0);
            self.present.log_density += gaps.weigh(rate, 0.0).0;
        }
    }

    /// Proposes the last gaps afresh, for they set the levels. How many is random.
    pub fn update_gaps(&mut self, rng: &mut Rng) {
        let part = (self.order.len() as f64 + 1.0).powf(-uniform(rng).powi(2));
        self.gaps.iter_mut().for_each(|gaps| gaps.draw_last(part, rng));
        let mut outcome = self.present.clone();
        self.weigh(&mut outcome);
        let total = |outcome: &Outcome| outcome.log_density + outcome.log_survival;
        if accept(total(&outcome) - total(&self.present), rng) {
            self.present = outcome;
        } else {
            self.gaps.iter_mut().for_each(Gaps::undo_draw);
        }
    }

    /// What would follow from other survivors' shadows.
    pub fn propose(&mut self, types: &mut [View], survivors: Configuration<'a>) -> Outcome<'a> {
        self.outcome(types, survivors, true)
    }

    /// The same with the types together, in the order of those survivors' times. The gaps keep their
    /// ranks. That order is held from here on, so no other proposal may follow a rejection.
    pub fn propose_in_order(
        &mut self,
        types: &mut [View],
        survivors: Configuration<'a>,
    ) -> Outcome<'a> {
        self.gaps[0].sort(&survivors.times);
        self.order = self.gaps[0].order().map(|point| point as u32).collect();
        self.outcome(types, survivors, false)
    }

    fn outcome(
        &mut self,
        types: &mut [View],
        survivors: Configuration<'a>,
        keeps_order: bool,
    ) -> Outcome<'a> {
        let of_type = |(kind, view): (usize, &mut View)| {
            if keeps_order && survivors.shades_as(&self.present.survivors, kind) {
                return (self.present.areas[kind].0.clone(), false);
            }
            let survival = survivors.survival(kind);
            let is_new = self.free_area.propose(kind, view, &survival);
            (self.free_area.along(kind, is_new, &survival, &self.order).into(), is_new)
        };
        let areas = types.iter_mut().enumerate().map(of_type).collect();
        let mut outcome =
            Outcome { survivors, areas, weights: Vec::new(), log_density: 0.0, log_survival: 0.0 };
        self.weigh(&mut outcome);
        outcome
    }

    /// Takes the last proposal.
    pub fn adopt(&mut self, mut outcome: Outcome<'a>) {
        for (kind, (_, is_new)) in outcome.areas.iter_mut().enumerate() {
            if std::mem::take(is_new) {
                self.free_area.adopt(kind);
            }
        }
        self.present = outcome;
    }

    pub fn kernel(&self) -> &Kernel {
        &self.present.survivors.kernel
    }

    /// Returns to birth times and levels. The counts of thinned events are stale afterwards.
    pub fn release(&self, types: &mut [View]) {
        self.present.survivors.store(types);
        for ((view, level), weight) in types.iter_mut().zip(&self.levels).zip(&self.present.weights)
        {
            level.release(view, *weight);
        }
    }

    /// The same, and then draws the levels and those counts.
    pub fn release_and_update_levels(&self, types: &mut [View]) {
        self.release(types);
        for (view, weight) in types.iter_mut().zip(&self.present.weights) {
            update_level_given_exposure(view, weight.exposure);
        }
    }

    /// Finds the times, the levels and the density, from the areas along the held order.
    fn weigh(&mut self, outcome: &mut Outcome) {
        let (rates, mut log_jacobian) = (self.rates(outcome), 0.0);
        for (group, (gaps, rate)) in self.gaps.iter().zip(&rates).enumerate() {
            let points = points_of(&outcome.survivors, group, rates.len());
            gaps.write_times(rate, 0.0, &mut outcome.survivors.times[points]);
            log_jacobian += gaps.weigh(rate, 0.0).0;
        }
        let exposures = self.exposures(outcome);
        outcome.weights =
            self.levels.iter().zip(exposures).map(|(level, v)| level.weigh(v)).collect();
        outcome.log_density =
            log_jacobian + outcome.weights.iter().map(|weight| weight.log_density).sum::<f64>();
    }

    /// The exposure of each type at an outcome's times. It finds the outcome's survival too.
    fn exposures(&mut self, outcome: &mut Outcome) -> Vec<f64> {
        let Outcome { survivors, areas, log_survival, .. } = outcome;
        let times = &survivors.times;
        let integral = |areas: &[f64], order: &[u32]| {
            let (ends, mut from) = (order.iter().map(|&point| times[point as usize]), 0.0);
            let gaps = ends.chain([1.0]).map(|to| to - std::mem::replace(&mut from, to));
            gaps.zip(areas).map(|(gap, area)| gap * area).sum::<f64>()
        };
        if self.gaps.len() == 1 {
            return areas.iter().map(|(areas, _)| integral(areas, &self.order)).collect();
        }
        if self.weighs_survival {
            *log_survival = survivors.log_survival();
        }
        // Each type is in order already, which a stable sort makes use of.
        let of_type = |(kind, gaps): (usize, &'_ Gaps)| {
            let first = survivors.points_of(kind).start;
            gaps.order().map(|point| (first + point) as u32).collect::<Vec<_>>()
        };
        let mut order: Vec<u32> = self.gaps.iter().enumerate().flat_map(of_type).collect();
        order.sort_by_key(|&point| times[point as usize].to_bits());
        let of_type = |(kind, (_, is_new)): (usize, &(_, bool))| {
            integral(
                &self.free_area.along(kind, *is_new, &survivors.survival(kind), &order),
                &order,
            )
        };
        areas.iter().enumerate().map(of_type).collect()
    }

    /// For each of the [`Gaps`], the `B_k` that they follow.
    fn rates(&self, Outcome { survivors, areas, .. }: &Outcome) -> Vec<Vec<f64>> {
        let offset = |kind: usize| self.levels[kind].offset;
        let area = |kind: usize, births: usize| areas[kind].0[births] + offset(kind);
        let (types, count) = (areas.len(), self.order.len());
        if self.gaps.len() == types {
            let mut rates = vec![Vec::new(); types];
            for (births, &point) in self.order.iter().enumerate() {
                let kind = survivors.kind_of(point as usize);
                rates[kind].push(area(kind, births));
            }
            rates.iter_mut().enumerate().for_each(|(kind, rate)| rate.push(area(kind, count)));
            return rates;
        }
        // Each level is its type's count over its exposure, if every gap has its mean length.
        let mut rate = vec![1.0; count + 1];
        for _ in 0..LEVEL_STEPS {
            let gaps: Vec<f64> = rate.iter().map(|rate| 1.0 / rate).collect();
            let duration: f64 = gaps.iter().sum();
            rate.fill(0.0);
            for (kind, (areas, _)) in areas.iter().enumerate() {
                let exposure = dot(areas, &gaps) / duration + offset(kind);
                let level = (survivors.points_of(kind).len() + 1) as f64 / exposure;
                rate.iter_mut()
                    .zip(&**areas)
                    .for_each(|(sum, a)| *sum += level * (a + offset(kind)));
            }
        }
        vec![rate]
    }
}

/// The points whose gaps are one of so many groups.
fn points_of(survivors: &Configuration, group: usize, groups: usize) -> Range<usize> {
    if groups == 1 {
        0..survivors.times.len()
    } else {
        survivors.points_of(group)
    }
}

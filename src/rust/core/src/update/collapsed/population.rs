//! The radii of discs under hierarchical pooling, by a surrogate transition (Liu, 2001).
//!
//! The scan has tabulated each pattern's likelihood in its radius and `prob`. A Metropolis-Hastings
//! chain on those tables costs next to nothing, so it can cross the funnel of the hierarchy, and pass
//! between modes, before one exact evaluation decides on where it has led.

use smallvec::SmallVec;

use super::held::HeldGaps;
use super::jump::try_discs;
use crate::base::error::Result;
use crate::base::numeric::{logistic, logit};
use crate::base::random::{accept, normal, uniform};
use crate::mcmc::Phase;
use crate::model::{Disc, LogRadii, Population, Prior};
use crate::scan::{learn_tilt, step_at_any_scale, Group, Jump, Proposal, Table};
use crate::state::{count_points, View};

/// The steps on the tables for each pattern, if all parameters move and if one radius does.
const STEPS: f64 = 100.0;
const STEPS_ALONE: usize = 8;
const MOST_STEPS: f64 = 1000.0;
/// Up to this many patterns, the tables' errors add up to little enough for every chain to be long.
/// With more, the length is random, and each radius gets a transition of its own too.
const FEW_PATTERNS: usize = 3;
/// The share of the jumps of a radius that are random walks.
const WALKS: f64 = 0.3;

#[derive(Clone, Copy)]
enum Step {
    RadiusFromPopulation,
    /// One radius from its table. `prob` may follow its ridge, and the other radii keep their ratios.
    Jump {
        moves_prob: bool,
        moves_all: bool,
    },
    Prob,
    Mean,
    Sd {
        is_centred: bool,
    },
}

/// A chain chooses among these evenly, or among the first two if only one radius moves.
const CHOICES: [Step; 9] = [
    Step::RadiusFromPopulation,
    Step::Jump { moves_prob: false, moves_all: false },
    Step::Jump { moves_prob: true, moves_all: false },
    Step::Jump { moves_prob: true, moves_all: true },
    Step::Jump { moves_prob: true, moves_all: true },
    Step::Prob,
    Step::Mean,
    Step::Sd { is_centred: true },
    Step::Sd { is_centred: false },
];

/// Some patterns, and the priors of what moves besides their radii.
pub struct Hierarchy<'a, 'b> {
    pub views: &'a mut [View<'b>],
    pub held: &'a mut [HeldGaps],
    pub groups: &'a [Group],
    pub proposals: &'a mut [Proposal],
    pub prob: Prior,
    pub population: Option<&'a Population>,
}

#[derive(Clone)]
struct Position {
    radii: SmallVec<[f64; FEW_PATTERNS]>,
    prob: f64,
    log_radii: LogRadii,
}

impl Position {
    fn has_discs_of(&self, other: &Self) -> bool {
        self.radii == other.radii && self.prob == other.prob
    }
}

impl Hierarchy<'_, '_> {
    pub fn update(&mut self, log_radii: &mut LogRadii, phase: Phase) -> Result<()> {
        let mut steps = STEPS * self.views.len() as f64;
        if self.views.len() > FEW_PATTERNS {
            steps = steps.min(MOST_STEPS).powf(uniform(&mut self.views[0].state.rng));
            for k in 0..self.views.len() {
                let mut alone = Hierarchy {
                    views: &mut self.views[k..=k],
                    held: &mut self.held[k..=k],
                    groups: &self.groups[k..=k],
                    proposals: &mut self.proposals[k..=k],
                    prob: Prior::HELD,
                    population: None,
                };
                alone.transition(STEPS_ALONE, log_radii, phase)?;
            }
        }
        self.transition(steps as usize, log_radii, phase)
    }

    fn transition(&mut self, steps: usize, log_radii: &mut LogRadii, phase: Phase) -> Result<()> {
        let radii = self.views.iter().map(|view| view.state.kernel.reach()).collect();
        let first =
            Position { radii, prob: self.views[0].state.kernel.prob(), log_radii: *log_radii };
        let before = self.log_likelihood(&first)?;
        let (mut present, mut after) = (first.clone(), before);
        for _ in 0..steps {
            let mut to = present.clone();
            let Some(log_proposal) = self.propose(&mut to) else { continue };
            let tabulated =
                if to.has_discs_of(&present) { after } else { self.log_likelihood(&to)? };
            let log_prior = self.log_prior(&to) - self.log_prior(&present);
            if accept(log_proposal + log_prior + tabulated - after, &mut self.views[0].state.rng) {
                (present, after) = (to, tabulated);
            }
        }
        if present.has_discs_of(&first) {
            *log_radii = present.log_radii;
            return Ok(());
        }
        let discs: Vec<Disc> =
            present.radii.iter().map(|&radius| Disc { radius, prob: present.prob }).collect();
        let (log_ratio, is_accepted) = try_discs(self.views, self.held, &discs, before - after)?;
        if is_accepted {
            *log_radii = present.log_radii;
        }
        for k in (0..discs.len()).filter(|_| discs.len() <= FEW_PATTERNS) {
            let rise = self.groups[k]
                .table
                .as_ref()
                .map(|table| table.score(present.radii[k]) - table.score(first.radii[k]));
            learn_tilt(rise, self.views[k].state, phase, log_ratio);
        }
        Ok(())
    }

    /// As the tables have it, with the tilts that warm-up has learnt.
    fn log_likelihood(&mut self, Position { radii, prob, .. }: &Position) -> Result<f64> {
        let mut sum = 0.0;
        for ((view, group), &radius) in self.views.iter_mut().zip(self.groups).zip(radii) {
            let is_exact = radius.is_normal() && radius <= group.limit();
            let Some(table) = group.table.as_ref().filter(|_| is_exact) else {
                return Ok(f64::NEG_INFINITY);
            };
            sum += group.surface.at(radius.max(group.surface.range[0]))(*prob)
                + Disc { radius, prob: *prob }.log_escape(view.close_pairs(radius)?)
                + view.state.learnt.correction * table.score(radius);
        }
        Ok(sum)
    }

    /// In the logs of the radii and of their standard deviation, and the logit of `prob`.
    fn log_prior(&self, Position { radii, prob, log_radii }: &Position) -> f64 {
        log_radii.log_density(radii.iter().map(|radius| radius.ln()))
            + self.population.map_or(0.0, |prior| prior.log_prior(*log_radii))
            + if self.prob.is_free() { self.prob.on_logit_scale(*prob) } else { 0.0 }
    }

    /// One of several moves, at random. Returns the log ratio of the proposal and the Jacobian.
    fn propose(&mut self, to: &mut Position) -> Option<f64> {
        let (count, size) = (count_points(self.views), self.views.len() as f64);
        let rng = &mut self.views[0].state.rng;
        let (k, step) = ((uniform(rng) * size) as usize, step_at_any_scale(self.groups.len(), rng));
        let (table, LogRadii { mean, sd }): (&Table, _) =
            (self.groups[k].table.as_ref()?, to.log_radii);
        let choices = if self.population.is_some() { CHOICES.len() } else { 2 };
        let is_free = |prior: fn(&Population) -> Prior| {
            self.population.is_some_and(|own| prior(own).is_free())
        };
        match CHOICES[(uniform(rng) * choices as f64) as usize] {
            Step::RadiusFromPopulation => {
                let (old, new) = ((to.radii[k].ln() - mean) / sd, normal(rng));
                to.radii[k] = (mean + sd * new).exp();
                Some(0.5 * (new * new - old * old))
            }
            Step::Jump { moves_prob, moves_all } => {
                let from = Disc { radius: to.radii[k], prob: to.prob };
                let prob = if moves_prob { &self.prob } else { &Prior::HELD };
                let jump = Jump::new(
                    (table, &mut self.proposals[k]),
                    (from, prob),
                    WALKS,
                    count,
                    self.views[k].state,
                )?;
                let factor = if moves_all { jump.to.radius / from.radius } else { 1.0 };
                to.radii.iter_mut().for_each(|radius| *radius *= factor);
                to.log_radii.mean += if is_free(|own| own.median) { factor.ln() } else { 0.0 };
                (to.radii[k], to.prob) = (jump.to.radius, jump.to.prob);
                Some(jump.log_proposal)
            }
            Step::Prob if self.prob.is_free() => {
                to.prob = logistic(logit(to.prob) + step);
                Some(0.0)
            }
            Step::Mean if is_free(|own| own.median) => {
                to.log_radii.mean += 2.0 * sd / size.sqrt() * normal(rng);
                Some(0.0)
            }
            Step::Sd { is_centred } if is_free(|own| own.sdlog) => {
                let (factor, stretch) =
                    ((2.0 * step).exp(), if is_centred { 0.0 } else { 2.0 * step });
                to.log_radii.sd *= factor;
                for radius in to.radii.iter_mut().filter(|_| !is_centred) {
                    *radius = (mean + factor * (radius.ln() - mean)).exp();
                }
                Some(size * stretch)
            }
            _ => None,
        }
    }
}

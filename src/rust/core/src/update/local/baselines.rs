//! Moves the intensities' baselines along with a proposed kernel, so that the expected number of
//! survivors stays about the same and the proposal is more often accepted.
//!
//! A *baseline* is the factor `lambda` that scales one type's intensity, and a type's *peak* is the
//! maximum of that intensity. A *block* is a set of pairs of an older and a younger type whose
//! kernel the proposal changes.
//!
//! The likelihood has the intractable factor `exp(-expected number of survivors)`. The exchange
//! algorithm cancels its change with auxiliary points, which [`Candidates`] thins from a uniform
//! Poisson process.

use super::blocks::TypeSet;
use super::effort::Effort;
use super::pattern::{BlockChange, LocalPattern};
use crate::base::random::{poisson, uniform, Rng};
use crate::geometry::Window;
use crate::mcmc::auxiliary_points::Candidates;
use crate::update::record::Survivors;
use crate::update::thinned::check_candidates;

/// The baselines move only if the new kernel would change the expected number of survivors by more
/// than this many Poisson standard deviations.
const LEAST_SHIFT: f64 = 0.7;

impl<const D: usize> LocalPattern<'_, '_, D> {
    /// Multiplies the free baselines of a block's younger types by the factor that keeps their
    /// expected number of survivors about as it was. Returns that step's term in the log acceptance
    /// ratio. `block_change.effect` estimates how far the new kernel lowers that number, and
    /// `effort` sets the rate of the auxiliary points. Each type that changes is appended to
    /// `old_baselines` with its old baseline, so that a rejection can restore it.
    ///
    /// The kernel is fixed during this step. It is the old or the new one, since the caller takes
    /// the step either before or after it switches the kernel.
    pub fn move_baselines(
        &mut self,
        block_change: &BlockChange,
        effort: Effort,
        old_baselines: &mut Vec<(usize, f64)>,
        rng: &mut Rng,
    ) -> f64 {
        let younger = block_change.block.younger;
        let count = (self.members_of(younger).len() + 1) as f64;
        if block_change.effect.abs() <= LEAST_SHIFT * count.sqrt() {
            return 0.0;
        }
        let (log_factor, mut log_ratio, mut baselines) =
            (block_change.effect / count, 0.0, Vec::new());
        let survivors @ Survivors { models, rates, region, kernel, .. } = &self.survivors;
        let prior_of = |type_index: usize| {
            models[type_index].intensity.baseline_prior(&self.states[type_index].trend_parameters)
        };
        let type_indices = if let TypeSet::One(type_index) = younger {
            type_index..type_index + 1
        } else {
            0..models.len()
        };
        let mut is_moved = vec![false; type_indices.len()];
        for type_index in type_indices
            .clone()
            .filter(|&type_index| younger.has(type_index) && prior_of(type_index).is_free())
        {
            let (old, new) =
                (rates.baseline(type_index), rates.baseline(type_index) * log_factor.exp());
            let points = self.members_of(TypeSet::One(type_index)).len() as f64;
            // The likelihood has a factor of the baseline for each point, and the Jacobian has one
            // more.
            log_ratio += prior_of(type_index).log_density(new)
                - prior_of(type_index).log_density(old)
                + (points + 1.0) * log_factor;
            is_moved[type_index - type_indices.start] = true;
            baselines.push((type_index, new));
        }

        let mut candidates = Candidates::at_rate(effort.rate(block_change.effect.abs()));
        let mean =
            candidates.mean(log_factor.exp_m1().abs() * self.peak_of(younger) * region.volume());
        let moved_peak: f64 = baselines.iter().map(|&(type_index, _)| rates.peak(type_index)).sum();
        // The move is refused if the mean number of events in the region, with every type at its
        // new peak, would be above the sampler's limit.
        let new_total = survivors.candidates() + log_factor.exp_m1() * moved_peak * region.volume();
        if baselines.is_empty() {
            return 0.0;
        } else if !log_ratio.is_finite() || check_candidates(new_total).is_err() {
            return f64::NEG_INFINITY;
        }
        // A candidate is kept in proportion to its intensity as a fraction of the peak, times its
        // probability of escaping the older survivors. The sign says whether the baselines rise.
        for _ in 0..poisson(mean, rng) as usize {
            let (type_index, location, time) =
                (self.draw_type(younger, rng), region.draw(rng), uniform(rng));
            if is_moved[type_index - type_indices.start] {
                candidates.offer(
                    log_factor.signum(),
                    rates.fraction_of_peak(type_index, &location),
                    rng,
                    |threshold| {
                        survivors.escape_exceeds((type_index, &location, time), threshold, |_| {
                            Some(kernel)
                        })
                    },
                );
            }
        }
        old_baselines.extend(
            baselines.iter().map(|&(type_index, _)| (type_index, rates.baseline(type_index))),
        );
        self.survivors.rates.set_baselines(&baselines);
        log_ratio + candidates.log_ratio()
    }
}

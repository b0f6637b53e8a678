//! One sweep of the local exchange update, which moves the kernels along each direction in turn.
//!
//! A *direction* is a vector in the space of the kernels' parameters. The directions of one *round*
//! share no pattern, so they can run in parallel. A *rim* is the sharp edge of the region in which
//! a survivor may delete.

use super::directions::{count_regressions, rounds_of_directions, Direction};
use super::pattern::LocalPattern;
use super::transition::LocalTransition;
use crate::base::error::Result;
use crate::base::parallel::map_patterns;
use crate::mcmc::Phase;
use crate::model::Model;
use crate::scan::first_regression;
use crate::state::State;

/// The rough cost for each point of setting a pattern up, and of moving along one direction.
const NANOSECONDS_PER_POINT: [usize; 2] = [50, 1000];

pub struct LocalExchange {
    rounds: Vec<Vec<Direction>>,
}

impl LocalExchange {
    /// The update of every free value of a model's kernels, or of only those that move rims.
    pub fn new<const D: usize>(model: &Model<D>, only_rims: bool) -> Self {
        Self { rounds: rounds_of_directions(model, only_rims) }
    }

    /// Moves the kernels along each direction in turn. `model` holds the recorded points, and
    /// `state` may hold the true ones.
    pub fn apply<const D: usize>(
        &self,
        model: &Model<D>,
        state: &mut State,
        phase: Phase,
    ) -> Result<()> {
        for pattern in &mut state.patterns {
            pattern.types[0]
                .adaptation
                .local_surrogates
                .resize_with(count_regressions(model), first_regression);
        }
        for direction in self.rounds.iter().flatten() {
            let widths = &mut state.patterns[direction.patterns[0]].types[0].adaptation.log_widths;
            widths.resize(widths.len().max(direction.width_index + 1), 0.0);
        }
        let cost = NANOSECONDS_PER_POINT[0] * model.count_points();
        let models_and_states = model.patterns.iter().zip(&mut state.patterns);
        let patterns = map_patterns(models_and_states, cost, |(model, state)| {
            LocalPattern::new(model, &mut state.types)
        });
        let mut patterns = patterns.into_iter().collect::<Result<Vec<_>>>()?;

        for round in &self.rounds {
            let mut unused: Vec<_> = patterns.iter_mut().map(Some).collect();
            let transitions = round.iter().map(|direction| {
                let patterns = direction.patterns.iter().filter_map(|&index| unused[index].take());
                LocalTransition::new((model, direction), patterns.collect(), state.log_radii)
            });
            let points: f64 = round.iter().map(|direction| direction.points).sum();
            let cost = NANOSECONDS_PER_POINT[1] * points as usize;
            // Only a direction of all the patterns moves the distribution of their sizes, and such
            // a direction has a round to itself.
            state.log_radii =
                map_patterns(transitions, cost, |transition| transition.run(phase))[0];
        }
        patterns.into_iter().for_each(LocalPattern::store);
        Ok(())
    }
}

//! One sweep of the local exchange update, which moves the kernels along each direction in turn.
//!
//! A *direction* is a vector in the space of the kernels' parameters. The directions of one *round*
//! share no pattern, so they can run in parallel. Along each direction, a cheap approximate
//! posterior makes a proposal, which the exchange algorithm accepts or rejects. The update is
//! *local* in that it looks only at the pairs of types whose kernel changes.

use super::directions::{count_regressions, rounds_of_directions, Direction};
use super::pattern::LocalPattern;
use super::transition::LocalTransition;
use crate::base::error::Result;
use crate::base::parallel::map_patterns;
use crate::mcmc::Phase;
use crate::model::Model;
use crate::scan::first_regression;
use crate::state::State;

/// The rough cost for each point of setting a pattern up, and of moving along one direction. The
/// costs decide how many threads are worth starting.
const NANOSECONDS_PER_POINT: [usize; 2] = [50, 1000];

pub struct LocalExchange {
    rounds: Vec<Vec<Direction>>,
}

impl LocalExchange {
    /// The update of every free parameter of a model's kernels. With `only_rims`, it moves only the
    /// parameters that set the radius of a disc with a sharp edge.
    pub fn new<const D: usize>(model: &Model<D>, only_rims: bool) -> Self {
        Self { rounds: rounds_of_directions(model, only_rims) }
    }

    /// Moves the kernels along each direction in turn. If the data have errors, `model` holds the
    /// recorded points and `state` the true ones. The baseline intensities and the true
    /// locations may move too.
    pub fn apply<const D: usize>(
        &self,
        model: &Model<D>,
        state: &mut State,
        phase: Phase,
    ) -> Result<()> {
        // The first call makes room for what warm-up learns, which each pattern keeps in the state
        // of its first type: the regressions that predict how a step changes the expected number of
        // survivors, and the log of a factor on each direction's width for slice sampling.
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
            // Under hierarchical pooling, `log_radii` is the mean and standard deviation of the
            // patterns' log radii. Only a direction of all the patterns moves it, and such a
            // direction has a round to itself, so the first result of the round is the one to keep.
            state.log_radii =
                map_patterns(transitions, cost, |transition| transition.run(phase))[0];
        }
        patterns.into_iter().for_each(LocalPattern::store);
        Ok(())
    }
}

//! Lists the directions along which the local exchange update moves the kernels, one direction at a
//! time. A *direction* is a vector in the space of the kernels' parameters. The list depends on the
//! model alone, and not on the state.
//!
//! The *table* holds the kernels of all pairs of an older and a younger type, and their parameters
//! are one vector of *values*. With types or covariates, the vector starts with a *factor* that
//! multiplies every radius. A kernel's first value is its radius, unless the table is *additive*:
//! then each type has a radius, and a pair has the mean of its two. A survivor's *shadow* is the
//! region in which it may delete, and the shadow's *rim* is its edge.
//!
//! A *group* is a grouping factor whose levels have random effects on a kernel. Under hierarchical
//! pooling the patterns form a group too, in which each has a *size* that scales all its radii. A
//! *recentring* is a move in which random effects make up for a change in shared values or in other
//! random effects. It is *exact* if no kernel changes at all, and is then made by another update
//! that needs no likelihood.

use smallvec::smallvec;

use super::blocks::{PairBlock, PairBlocks, TypeSet};
use crate::mcmc::thresholds::POINTS;
use crate::model::{GroupDirection, Model, PairKernel};

/// With more points than this to a level of a group, the cheap updates that leave the kernels as
/// they are (centred updates and exact recentrings) do most of the work of the directions that move
/// several levels. The probability of taking such a direction then falls in inverse proportion to
/// the points, down to `LEAST_PROBABILITY`. Tests can lower the threshold through `POINTS`.
const POINTS_PER_LEVEL: f64 = 30.0;
const LEAST_PROBABILITY: f64 = 0.05;
/// A direction has an overhead that costs about as much as this many points, however few bear on
/// it. So a direction with a smaller `point_budget` is taken proportionately less often, though an
/// iteration still takes about `FEW_DIRECTIONS` directions if there are that many.
const POINTS_PER_DIRECTION: f64 = 30.0;
const FEW_DIRECTIONS: f64 = 32.0;

#[derive(Clone, Copy)]
pub enum MovedParameters {
    /// One value that all patterns share, by its index among the table's values.
    Value(usize),
    /// One level's random effect, a group's standard deviation or mean with its effects, or a
    /// recentring that is not exact.
    Group(GroupDirection),
}

pub struct Direction {
    pub moved_parameters: MovedParameters,
    /// The index of the table's kernel that the direction moves, or None if it moves them all.
    pub kernel: Option<usize>,
    /// If the direction moves just the value that is a kernel's radius, the index among the values
    /// of that kernel's probability of deletion, if it is free. The two are updated alternately
    /// within one proposal.
    pub prob: Option<usize>,
    /// Whether the direction moves the sharp rim of a disc. If the data have errors of location,
    /// the true locations must then move too, or those near the rim would prevent the move.
    pub moves_rim: bool,
    /// The indices of the patterns whose kernels change.
    pub patterns: Vec<usize>,
    /// The pairs of an older and a younger type whose shadows the direction changes.
    pub blocks: PairBlocks,
    /// The index, among those that [`count_regressions`] counts, of the regression that predicts
    /// how the expected number of survivors changes along the direction.
    pub regression: usize,
    /// The index in `log_widths`, in the state of the direction's first pattern, of the factor by
    /// which warm-up has scaled the direction's slice sampling interval.
    pub width_index: usize,
    /// About how many points bear on the direction: one more than the number of points of the older
    /// types or of the younger types in the first of its `blocks`, whichever is fewer.
    pub points: f64,
    /// The number of points in proportion to which the direction may spend on the exchange
    /// algorithm's auxiliary points. It is `points`, or the model's points divided by the number of
    /// directions if that is more.
    pub point_budget: f64,
    /// The probability that an iteration takes the direction.
    pub probability: f64,
}

/// The number of regressions that each pattern keeps, to predict cheaply how a direction changes
/// its expected number of survivors. In order, there is one for the factor and the patterns' sizes,
/// one for each kernel, and in an additive table one for each type's radius.
pub fn count_regressions<const D: usize>(model: &Model<D>) -> usize {
    let kernels = &model.kernel.table().kernels;
    1 + kernels.len() + kernels[0].type_radii.as_ref().map_or(0, ExactSizeIterator::len)
}

/// Lists a model's directions, or with `only_rims` just those that move rims, and divides them into
/// rounds. No two directions of a round share a pattern, so they can run in parallel.
pub fn rounds_of_directions<const D: usize>(
    model: &Model<D>,
    only_rims: bool,
) -> Vec<Vec<Direction>> {
    let (mut rounds, mut width_counts) =
        (Vec::<Vec<Direction>>::new(), vec![0; model.patterns.len()]);
    // For each pattern, the latest round that moves it, counted from 1.
    let mut last_round = vec![usize::MAX; model.patterns.len()];
    let parameter_sets = parameter_sets(model);
    let count = parameter_sets.len() as f64;
    let mean_points = model.count_points() as f64 / count;
    let directions =
        parameter_sets.into_iter().map(|moved_parameters| Direction::new(model, moved_parameters));
    for mut direction in directions.filter(|direction| direction.moves_rim || !only_rims) {
        direction.point_budget = direction.points.max(mean_points);
        direction.probability *=
            (direction.point_budget / POINTS_PER_DIRECTION).max(FEW_DIRECTIONS / count).min(1.0);
        direction.width_index = width_counts[direction.patterns[0]];
        width_counts[direction.patterns[0]] += 1;
        if rounds.is_empty() || direction.patterns.iter().any(|&k| last_round[k] == rounds.len()) {
            rounds.push(Vec::new());
        }
        direction.patterns.iter().for_each(|&pattern| last_round[pattern] = rounds.len());
        rounds
            .last_mut()
            .into_iter()
            .zip([direction])
            .for_each(|(round, direction)| round.push(direction));
    }
    rounds
}

/// What each direction moves: first the free values that all patterns share, and then the groups.
fn parameter_sets<const D: usize>(model: &Model<D>) -> Vec<MovedParameters> {
    let (table, mut is_shared) = (model.kernel.table(), vec![true; model.prior.count()]);
    let mut group_directions: Vec<GroupDirection> = model.directions_of_whole_groups().collect();
    for (index, group) in model.groups.iter().enumerate() {
        let value_indices =
            group.levels.iter().map(|level| level.value_index).chain(group.sd_index);
        value_indices.for_each(|value_index| is_shared[value_index] = false);
        group_directions.extend(
            (0..group.levels.len()).map(|level| GroupDirection::Level { group: index, level }),
        );
    }
    let is_free = |value_index: usize| is_shared[value_index] && model.prior.is_free(value_index);
    // A probability needs no direction of its own if it moves with its kernel's radius.
    let moves_with_radius = |value_index: usize| {
        let mut kernels =
            table.kernel_index_of(value_index).into_iter().map(|pair| &table.kernels[pair]);
        kernels.any(|kernel| {
            kernel.index_of("prob") == Some(value_index) && is_free(kernel.values.start)
        })
    };
    let values = (0..is_shared.len()).filter(|&k| is_free(k) && !moves_with_radius(k));
    values
        .map(MovedParameters::Value)
        .chain(group_directions.into_iter().map(MovedParameters::Group))
        .collect()
}

impl Direction {
    /// The direction that moves these parameters. [`rounds_of_directions`] sets its `width_index`
    /// and its final `point_budget` and `probability`.
    fn new<const D: usize>(model: &Model<D>, moved_parameters: MovedParameters) -> Self {
        let table = model.kernel.table();
        let (kernel, value_index) = match moved_parameters {
            MovedParameters::Value(value_index) => {
                (table.kernel_index_of(value_index), Some(value_index))
            }
            MovedParameters::Group(direction) => (model.kernel_of(direction), None),
        };
        let pair = kernel.map(|kernel| &table.kernels[kernel]);
        let radii = pair.and_then(|pair| pair.type_radii.clone()).unwrap_or_default();
        let (blocks, regression) =
            match (kernel, value_index.filter(|value_index| radii.contains(value_index))) {
                (_, Some(value_index)) => {
                    let type_index = value_index - radii.start;
                    (PairBlock::with_type(type_index), 1 + table.kernels.len() + type_index)
                }
                (Some(kernel), _) => (PairBlock::for_kernel(table, kernel), 1 + kernel),
                _ => (smallvec![PairBlock::ALL], 0),
            };
        let patterns = match moved_parameters {
            MovedParameters::Group(GroupDirection::Level { group, level }) => {
                model.groups[group].levels[level].patterns.clone()
            }
            _ => (0..model.patterns.len()).collect(),
        };
        let is_radius_moved = |pair: &&PairKernel| value_index == Some(pair.values.start);
        let prob = pair.filter(is_radius_moved).and_then(|pair| pair.index_of("prob"));
        let count = |types: TypeSet| {
            let pattern_models = patterns.iter().map(|&index| &model.patterns[index]);
            let counts = pattern_models.map(|pattern| match types {
                // A type's count is its own points, which come before `untyped().start`, and an
                // even part of the points whose types were not recorded. The first type holds all
                // of those.
                TypeSet::One(type_index) => {
                    let untyped = pattern.types[0].untyped().len();
                    pattern.types[type_index].untyped().start + untyped / pattern.types.len()
                }
                _ => pattern.all_types().len(),
            });
            counts.sum::<usize>() as f64
        };
        let points = 1.0 + count(blocks[0].older).min(count(blocks[0].younger));
        let moved = match moved_parameters {
            MovedParameters::Value(value_index) => Some(value_index),
            MovedParameters::Group(direction) => model.value_index_moved_by(direction),
        };
        let changes_radius =
            pair.zip(moved).into_iter().all(|(pair, value_index)| pair.moves_rim(value_index));
        Self {
            moves_rim: changes_radius && !model.kernel.has_shape(),
            moved_parameters,
            kernel,
            prob: prob.filter(|&value_index| model.prior.is_free(value_index)),
            regression,
            width_index: 0,
            points,
            point_budget: points,
            probability: probability(model, moved_parameters),
            patterns,
            blocks,
        }
    }
}

/// The probability that an iteration takes a direction, which is below 1 if centred updates or
/// exact recentrings do most of the direction's work. [`rounds_of_directions`] may lower the
/// probability further.
fn probability<const D: usize>(model: &Model<D>, moved_parameters: MovedParameters) -> f64 {
    let points = model.count_points() as f64;
    let exact = model.recentrings.iter().filter(|recentring| recentring.is_exact);
    // A recentring lists its levels as `([group, level], change)`. This counts one level's points.
    let points_of = |&([group, level], _): &([usize; 2], f64)| {
        let patterns = model.groups[group].levels[level].patterns.iter();
        patterns.map(|&index| model.patterns[index].all_types().len() as f64).sum::<f64>()
    };
    // The number of points to a level that the cheap updates move, or None if the direction must be
    // taken in every iteration.
    let points_per_level = match moved_parameters {
        MovedParameters::Group(GroupDirection::Spread { group }) => {
            Some(points / model.groups[group].levels.len() as f64)
        }
        MovedParameters::Group(GroupDirection::Mean { .. }) => {
            Some(points / model.patterns.len() as f64)
        }
        // If a group with more levels is nested in this level, an exact recentring moves this level
        // against those. The smallest of them counts.
        MovedParameters::Group(GroupDirection::Level { group, level }) => exact
            .filter(|recentring| recentring.values.is_empty())
            .filter(|recentring| {
                recentring.levels.iter().any(|weighted_level| weighted_level.0 == [group, level])
            })
            .flat_map(|recentring| &recentring.levels)
            .filter(|weighted_level| {
                model.groups[weighted_level.0[0]].levels.len() > model.groups[group].levels.len()
            })
            .map(points_of)
            .reduce(f64::min),
        MovedParameters::Group(GroupDirection::Recentring { .. }) => None,
        // A type's radius must also move relative to the other types' radii, which no recentring
        // does.
        MovedParameters::Value(_) if model.kernel.is_additive() => None,
        // A probability that moves with its radius has no direction of its own, so taking the
        // radius's direction less often could leave the probability stuck. With several patterns,
        // though, a `sole_prob` has another update.
        MovedParameters::Value(value_index)
            // `sole_prob` is set if the table's only kernel is a disc with one probability
            // throughout, at any age, and no events are modelled outside the window.
            if model.kernel.is_radius(value_index)
                && (model.patterns.len() == 1 || model.sole_prob().is_none()) =>
        {
            None
        }
        MovedParameters::Value(value_index) => exact
            .filter(|recentring| recentring.values.iter().any(|value| value.0 == value_index))
            .map(|recentring| points / recentring.levels.len() as f64)
            .reduce(f64::min),
    };
    points_per_level.map_or(1.0, |points| {
        (POINTS.capped(POINTS_PER_LEVEL) / points).clamp(LEAST_PROBABILITY, 1.0)
    })
}
